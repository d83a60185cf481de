"""The H(k) file of w2dynamics, taken to be in eV.

Its first line counts the k-points, the orbitals and the bands; an older one counts the k-points,
the atoms, and the d and p orbitals of each. Each k then has its three coordinates, and H row by
row as pairs of Re and Im.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import Hamiltonian
from hpcdia.readers.text_table import Table, line_of_each_cell

NAME = "a w2dynamics H(k)"


def recognises(table: Table) -> bool:
    lines = table.below_titles()
    if len(lines) < 3:
        return False
    widths = [len(line.cells) for line in lines[1:3]]
    has_name = table.path.suffix.lower() == ".hk"
    return has_name or (lines[0].is_counts(3, 4, 5) and widths[0] == 3 and widths[1] % 2 == 0)


def read(table: Table) -> Hamiltonian:
    head, *rows = table.below_titles()
    if not head.is_counts(3, 4, 5) or "VERSION" in table.header():
        raise InputError(
            "must start with the numbers of k-points, orbitals and bands, as in '8000 3 3', "
            "or else with the counts and shells of a TRIQS H(k)"
        )
    count, *sizes = map(int, head.cells)
    orbitals, is_one_shell, shells = sizes[0], True, None
    if len(sizes) > 2:
        atoms, d, p = sizes[:3]
        orbitals, is_one_shell = atoms * (d + p), atoms == 1 and not (d and p)
        # Each atom has its d orbitals first, and then its p orbitals.
        shells = tuple(tuple(range(a * (d + p), a * (d + p) + d)) for a in range(min(atoms, 1000)))
    size = 3 + 2 * orbitals**2
    values = table.numbers(rows)
    if not (count and orbitals and values.size == count * size):
        raise table.error(
            head,
            f"{count} k-points with {orbitals} orbitals call for {count * size} numbers, but "
            f"{values.size} follow; is the file complete?",
        )
    values = values.reshape(count, size)
    matrices = (values[:, 3::2] + 1j * values[:, 4::2]).reshape(count, orbitals, orbitals)
    lines = line_of_each_cell(rows)[::size]
    k_points = _reduced(values[:, :3])
    return Hamiltonian(matrices, lines, k_points=k_points, is_one_shell=is_one_shell, atoms=shells)


def _reduced(k_points: Real) -> Real:
    """Some writers give k in radians, so that a zone is 2π long, not 1."""
    return k_points / (2 * np.pi) if np.abs(k_points).max() > 2 else k_points
