"""The lattice and the interaction as a result file records them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice, Record
from hpcdia.model.interaction import KANAMORI


def band_record(lattice: Lattice, cluster: tuple[int, ...] = ()) -> Record:
    """Return the lattice's own record, with its unit and its cluster if it has them."""
    more = {"unit": lattice.unit, "cluster": "×".join(map(str, cluster))}
    return {**lattice.record(), **{key: value for key, value in more.items() if value}}


@dataclass(eq=False)
class StoredModel:
    """What all rows of a file share. The lattice is built when it is first needed."""

    record: Record
    physics: dict[str, str]

    @property
    def interaction(self) -> str:
        return self.physics.get("interaction", KANAMORI)

    @cached_property
    def lattice(self) -> Lattice:
        from hpcdia.lattice.restore import from_record

        try:
            lattice = from_record(self.record)
        except KeyError as error:
            raise InputError(
                f"the file does not hold all that defines its {self.record.get('name')} lattice"
            ) from error
        stored = self.physics.get("lattice", lattice.fingerprint())
        if lattice.fingerprint() != stored:
            raise InputError(
                f"the file was computed for {stored}, but its record gives {lattice.fingerprint()}"
            )
        return lattice
