"""Wannier90's seedname_hr.dat.

It holds a title, num_wann, nrpts, the degeneracy of each of the nrpts lattice vectors, and then
rows of R₁ R₂ R₃ m n Re H Im H. The band is ε(k) = Σ exp(ik·R) H(R) / degeneracy(R).
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Index
from hpcdia.errors import InputError
from hpcdia.lattice.tabulated import Tabulated
from hpcdia.lattice.tetrahedra import tight_binding_dos
from hpcdia.readers.text_table import Line, Table

_LONGEST = 1000  # component of a lattice vector
_ROUNDING = 2e-6  # the file has six decimals


def is_wannier(table: Table) -> bool:
    """Tell the format by its content or, if that is damaged, by the file's name."""
    lines = _body(table)
    if len(lines) > 3 and all(len(line.cells) == 1 for line in lines[:2]):
        return any(len(line.cells) == 7 for line in lines) or _has_name(table)
    return _has_name(table) and any(len(line.cells) > 4 for line in lines)


def read_wannier(table: Table) -> Tabulated:
    """Return the band of a file with one Wannier function."""
    vectors, hoppings = _hoppings(table)
    on_site = ~vectors.any(axis=1)
    hops = ~on_site & (hoppings != 0)
    if not np.abs(hoppings[hops]).sum() > 1e-9:
        raise InputError(f"{table.path}: has no hopping, so the band has no width")
    energies, dos = tight_binding_dos(vectors[hops], hoppings[hops])
    return Tabulated(
        energies + hoppings[on_site].real.sum(),
        dos,
        source=table.path.name,
        notes=[f"DOS of {np.sum(hops)} Wannier90 hoppings, by linear tetrahedra"],
        parameters={"hoppings": np.column_stack([vectors, hoppings.real, hoppings.imag])},
    )


def _has_name(table: Table) -> bool:
    return table.path.name.lower().endswith("_hr.dat")


def _body(table: Table) -> list[Line]:
    """Return the lines from num_wann on. The title is free text, and may be blank or a number."""
    lines = [line.packed() for line in table.content()]
    for start in range(min(len(lines) - 3, 10)):
        if all(len(line.cells) == 1 and line.cells[0].isdigit() for line in lines[start:][:2]):
            numeric_title = len(lines[start + 2].cells) == 1 and len(lines[start + 3].cells) != 7
            return lines[start + (numeric_title and lines[start + 1].cells == ("1",)) :]
    return lines


def _whole(table: Table, line: Line, column: int, name: str, low: int, high: int) -> int:
    value = table.number(line, column, name)
    if not (value.is_integer() and low <= value <= high):
        raise table.error(line, f"{name} must be a whole number from {low} to {high}: {value:g}")
    return int(value)


def _degeneracies(table: Table) -> tuple[list[int], list[Line]]:
    """Return the degeneracies, and the rows that follow them."""
    lines = _body(table)
    if len(lines) < 4 or any(len(line.cells) != 1 for line in lines[:2]):
        raise InputError(f"{table.path}: an _hr.dat needs num_wann and nrpts on lines 2 and 3")
    if (bands := _whole(table, lines[0], 0, "num_wann", 1, 10**6)) > 1:
        raise table.error(
            lines[0],
            f"the model has {bands} bands, and hpcdia treats one: Wannierise that band alone, "
            "or give its DOS as a table",
        )
    count = _whole(table, lines[1], 0, "nrpts", 1, 10**6)
    degeneracies: list[int] = []
    rest = iter(lines[2:])
    for line in rest:
        if len(degeneracies) + len(line.cells) > count or "." in "".join(line.cells):
            raise table.error(line, f"nrpts is {count}, but not as many degeneracies are listed")
        columns = range(len(line.cells))
        degeneracies += [_whole(table, line, i, "a degeneracy", 1, 1000) for i in columns]
        if len(degeneracies) == count:
            break
    rows = list(rest)
    if len(rows) != count:
        cause = f"nrpts is {count}, but {len(rows)} rows of hoppings follow; is the file complete?"
        raise table.error(lines[-1], cause)
    return degeneracies, rows


def _hoppings(table: Table) -> tuple[Index, Complex]:
    found: dict[tuple[int, ...], tuple[complex, Line]] = {}
    for degeneracy, line in zip(*_degeneracies(table)):
        if len(line.cells) != 7:
            raise table.error(line, f"expected 7 numbers (R, m, n, H), found {len(line.cells)}")
        vector = tuple(_whole(table, line, i, "R", -_LONGEST, _LONGEST) for i in range(3))
        for column in (3, 4):
            _whole(table, line, column, "the orbital's index", 1, 1)
        hopping = complex(table.number(line, 5, "Re H"), table.number(line, 6, "Im H"))
        if max(abs(hopping.real), abs(hopping.imag)) > 1e12:
            raise table.error(line, "H is too large to be an energy")
        if vector in found:
            raise table.error(line, f"R = {vector} is also on line {found[vector][1].number}")
        found[vector] = (hopping / degeneracy, line)
    largest = max((abs(hopping) for R, (hopping, _) in found.items() if any(R)), default=0)
    for vector, (hopping, line) in found.items():
        back = found.get(tuple(-component for component in vector), (0j, line))[0]
        if abs(hopping - back.conjugate()) > min(_ROUNDING, 1e-2 * largest or _ROUNDING):
            raise table.error(line, f"H is not Hermitian: H(-R) is not H(R)* at R = {vector}")
    vectors = sorted(found)
    return np.array(vectors), np.array([found[vector][0] for vector in vectors])
