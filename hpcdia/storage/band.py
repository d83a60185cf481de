"""A lattice as a result file records it."""

from __future__ import annotations

from hpcdia.lattice.base import Lattice, Record


def band_record(lattice: Lattice) -> Record:
    """Return the lattice's own record, with its unit if that is known."""
    return {**lattice.record(), **({"unit": lattice.unit} if lattice.unit else {})}
