"""Wannier90's seedname_hr.dat, in eV.

It holds a title, num_wann, nrpts, the degeneracy of each of the nrpts lattice vectors, and then
rows of R₁ R₂ R₃ m n Re H Im H. The Hamiltonian is H(k) = Σ exp(ik·R) H(R) / degeneracy(R).
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import Hamiltonian
from hpcdia.readers.text_table import Line, Table

NAME = "a Wannier90 _hr.dat"

_LONGEST = 1000  # component of a lattice vector


def recognises(table: Table) -> bool:
    lines = _body(table)
    has_name = table.path.name.lower().endswith("_hr.dat")
    if len(lines) > 3 and all(len(line.cells) == 1 for line in lines[:2]):
        return has_name or any(len(line.cells) == 7 for line in lines)
    return has_name and any(len(line.cells) > 4 for line in lines)


def read(table: Table) -> Hamiltonian:
    orbitals, degeneracies, rows = counts(table, _body(table))
    if len(rows) != (expected := len(degeneracies) * orbitals**2):
        raise table.error(
            table.packed[-1],
            f"num_wann and nrpts call for {expected} rows of hoppings, but {len(rows)} follow; "
            "is the file complete?",
        )
    return hamiltonian(table, table.rows(rows, 7, "R, m, n, H"), rows, degeneracies)


def _body(table: Table) -> list[Line]:
    """Return the lines from num_wann on. The title is free text, and may be blank or a number."""
    lines = table.packed
    candidates = range(min(len(lines) - 3, 10))
    starts = [i for i in candidates if lines[i].is_counts(1) and lines[i + 1].is_counts(1)]
    for start in starts:
        orbitals, vectors = (int(line.cells[0]) for line in lines[start : start + 2])
        if 1 <= len(lines) - start - 2 - vectors * orbitals**2 <= vectors:
            return lines[start:]
    return lines[starts[0] :] if starts else lines


def counts(table: Table, lines: list[Line]) -> tuple[int, list[int], list[Line]]:
    """Return num_wann, the degeneracies, and the lines that follow them."""
    if len(lines) < 4 or any(len(line.cells) != 1 for line in lines[:2]):
        raise InputError("needs num_wann and nrpts, each on a line, before the degeneracies")
    orbitals = table.whole(lines[0], 0, "num_wann", 1, 10**6)
    count = table.whole(lines[1], 0, "nrpts", 1, 10**6)
    degeneracies: list[int] = []
    rest = iter(lines[2:])
    for line in rest:
        if len(degeneracies) + len(line.cells) > count or "." in "".join(line.cells):
            break
        columns = range(len(line.cells))
        degeneracies += [table.whole(line, i, "a degeneracy", 1, 1000) for i in columns]
        if len(degeneracies) == count:
            return orbitals, degeneracies, list(rest)
    raise table.error(line, f"nrpts is {count}, but not as many degeneracies are listed")


def hamiltonian(
    table: Table, values: Real, rows: list[Line], degeneracies: list[int]
) -> Hamiltonian:
    """Sort rows of (R, m, n, Re H, Im H), which come one R after the other, into matrices."""
    size = len(rows) // len(degeneracies)
    orbitals = round(size**0.5)
    vectors = _whole(table, values[:, :3], rows, "R", -_LONGEST, _LONGEST)
    m, n = _whole(table, values[:, 3:5], rows, "an orbital's index", 1, orbitals).T - 1
    block = np.arange(len(rows)) // size
    if (strays := np.flatnonzero((vectors != vectors[block * size]).any(axis=1))).size:
        raise table.error(rows[strays[0]], f"each R needs its {size} rows one after the other")
    seen: dict[tuple[int, ...], int] = {}
    for key, row in zip(map(tuple, np.column_stack([vectors, m, n]).tolist()), rows):
        if seen.setdefault(key, row.number) != row.number:
            raise table.error(row, f"this element of R = {key[:3]} is also on line {seen[key]}")
    real, imaginary = values[:, 5:].T / np.array(degeneracies)[block]
    matrices = np.zeros((len(degeneracies), orbitals, orbitals), complex)
    matrices[block, m, n] = real + 1j * imaginary
    order = np.lexsort(vectors[::size].T[::-1])
    lines = np.array([row.number for row in rows[::size]])
    return Hamiltonian(matrices[order], lines[order], vectors=vectors[::size][order])


def _whole(table: Table, values: Real, rows: list[Line], name: str, low: int, high: int) -> Index:
    if (bad := np.flatnonzero((values != np.round(values).clip(low, high)).any(axis=1))).size:
        raise table.error(rows[bad[0]], f"{name} must be whole, and from {low} to {high}")
    return values.astype(int)
