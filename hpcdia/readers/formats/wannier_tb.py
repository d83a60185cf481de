"""Wannier90's seedname_tb.dat, in eV.

It holds a title, three lattice vectors, and the counts of an _hr.dat. Each R then has a line of
its own, and rows of m n Re H Im H. The position operator follows in the same
way, and its diagonal at R = 0 holds the centres of the functions.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import Hamiltonian
from hpcdia.readers.formats.wannier_hr import counts, hamiltonian
from hpcdia.readers.text_table import Line, Table

NAME = "a Wannier90 _tb.dat"


def recognises(table: Table) -> bool:
    has_name = table.path.name.lower().endswith("_tb.dat")
    return bool(_body(table)) or (has_name and any(len(row.cells) == 8 for row in table.packed))


def read(table: Table) -> Hamiltonian:
    if not (body := _body(table)):
        raise InputError("needs three lattice vectors, num_wann and nrpts below its title")
    orbitals, degeneracies, rest = counts(table, body)
    size = orbitals**2
    if len(rest) < (expected := len(degeneracies) * (size + 1)):
        cause = f"num_wann and nrpts call for {expected} lines of hoppings; is the file complete?"
        raise table.error(body[-1], cause)
    vectors = table.rows(rest[: expected : size + 1], 3, "R")
    rows = [line for index, line in enumerate(rest[:expected]) if index % (size + 1)]
    values = np.hstack([vectors.repeat(size, axis=0), table.rows(rows, 4, "m, n, H")])
    file = hamiltonian(table, values, rows, orbitals, degeneracies)
    return replace(
        file, centres=_centres(table, rest[expected:], orbitals), cell=_cell(table, body)
    )


def _cell(table: Table, body: list[Line]) -> Real | None:
    """Return None if the vectors span no volume, as where a writer leaves them zero."""
    lines = table.packed[: -len(body)][-3:]
    numbers = (
        table.number(line, i, "a lattice vector") for line in lines for i in line.numeric_columns()
    )
    cell = np.fromiter(numbers, float).reshape(3, 3)
    return cell if np.linalg.matrix_rank(cell) == 3 else None


def _centres(table: Table, lines: list[Line], orbitals: int) -> Real | None:
    """Return None if the positions are cut off, or are all zero as some writers leave them."""
    size = orbitals**2
    for start in range(0, len(lines) - size, size + 1):
        if not table.rows([lines[start]], 3, "R").any():
            rows = table.rows(lines[start + 1 : start + 1 + size], 8, "m, n, and the position")
            diagonal = rows[rows[:, 0] == rows[:, 1]]
            centres = diagonal[diagonal[:, 0].argsort(), 2::2]
            return centres if len(centres) == orbitals and centres.any() else None
    return None


def _body(table: Table) -> list[Line]:
    """Return the lines from num_wann on, or none if three vectors do not stand before it."""
    widths = [len(line.numeric_columns()) for line in table.packed[:15]]
    for start in range(len(widths)):
        if widths[start : start + 5] == [3, 3, 3, 1, 1] and table.packed[start + 3].is_counts(1):
            return table.packed[start + 3 :]
    return []
