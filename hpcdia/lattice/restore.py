"""From the record in a result file back to the lattice, without its band file."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from hpcdia.lattice.bands.tabulated import Tabulated
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.built_in import BUILT_IN, built_in
from hpcdia.lattice.crystal import Crystal, DoubleCounting
from hpcdia.lattice.independent import IndependentBands
from hpcdia.lattice.zone.coupled import ListedPoints
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.path import Path
from hpcdia.lattice.zone.tight_binding import from_hoppings, from_rows


def from_record(record: Mapping[str, Any]) -> Lattice:
    """Return a lattice with the fingerprint of the one whose `record()` this is."""
    lattice = copy.copy(_bare(record))
    lattice.unit = record.get("unit", lattice.unit)
    lattice.cell, lattice.centres = record.get("cell"), record.get("centres")
    lattice.local_axes = record.get("local_axes")
    if (path := record.get("path")) is not None:
        lattice.given_path = Path(tuple(record["path_labels"].split(",")), path[:, :3], path[:, 3])
    for key in record.keys() & {"orbital_names", "function_names"}:
        setattr(lattice, key, tuple(record[key].split(",")))
    return lattice.with_crystal_field(record.get("crystal_field"))


def _bare(record: Mapping[str, Any]) -> Lattice:
    if "orbital_1_name" in record:
        numbers = range(1, int(record["orbitals"]) + 1)
        bands = [from_record(_under(f"orbital_{number}_", record)) for number in numbers]
        return IndependentBands(cast("list[Band]", bands))
    if (name := record["name"]) in BUILT_IN:
        return built_in(
            name, **{key: float(record[key]) for key in BUILT_IN[name] if key in record}
        )
    source = record["source"]
    if name == Crystal.name:
        return _crystal(record)
    if (rows := record.get("hoppings")) is not None:
        vectors, vector = rows[:, :3].astype(int), record.get("ordering_vector")
        return from_hoppings(vectors, from_rows(rows[:, 3:]), source=source, ordering_vector=vector)
    if (rows := record.get("hamiltonians")) is not None:
        return ListedPoints(from_rows(rows), {"hamiltonians": rows}, source, ())
    return Tabulated(record["energies"], record["dos"], source=source)


def _crystal(record: Mapping[str, Any]) -> Crystal:
    key = "hoppings" if "hoppings" in record else "hamiltonians"
    rows, owners = record[key], np.asarray(record["atoms"])
    H = Hoppings(rows[:, :3].astype(int), from_rows(rows[:, 3:])) if key == "hoppings" else None
    atoms = [np.flatnonzero(owners == n).tolist() for n in range(1, int(owners.max()) + 1)]
    crystal = Crystal(H or from_rows(rows), atoms, {key: rows}, record["source"], record["noise"])
    if (rows := record.get("spin_hoppings")) is not None:
        crystal = crystal.with_spinors(Hoppings(rows[:, :3].astype(int), from_rows(rows[:, 3:])))
    given = record.get("double_counting", 0.0)
    energy, formula = (0.0, given) if isinstance(given, str) else (float(given), "")
    crystal = crystal.with_double_counting(
        DoubleCounting(energy, formula, record.get("occupation"))
    )
    crystal = crystal.with_symmetry_tolerance(record.get("symmetry_tolerance"))
    return crystal.with_order(record.get("moments"), record.get("ordering_vector"))


def _under(prefix: str, record: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): item for key, item in record.items() if key.startswith(prefix)
    }
