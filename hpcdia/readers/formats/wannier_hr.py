"""Wannier90's seedname_hr.dat, in eV.

It holds a title, num_wann, nrpts, the degeneracy of each of the nrpts lattice vectors, and then
rows of R₁ R₂ R₃ m n Re H Im H. The Hamiltonian is H(k) = Σ exp(ik·R) H(R) / degeneracy(R).
Converters may leave out the rows of zeros.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import Hamiltonian
from hpcdia.readers.text_table import Line, Table, cell_number

NAME = "a Wannier90 _hr.dat"

_LONGEST = 1000  # component of a lattice vector
_MOST_ELEMENTS = 10_000_000


def recognises(table: Table) -> bool:
    lines = _body(table)
    has_name = table.path.name.lower().endswith("_hr.dat")
    if len(lines) > 3 and all(len(line.cells) == 1 for line in lines[:2]):
        return has_name or any(len(line.cells) == 7 for line in lines)
    return has_name and any(len(line.cells) > 4 for line in lines)


def read(table: Table) -> Hamiltonian:
    orbitals, degeneracies, rows = counts(table, _body(table))
    if rows and _are_degeneracies(rows[0]):
        raise _too_many(table, rows[0], len(degeneracies), len(degeneracies))
    expected = len(degeneracies) * orbitals**2
    if not orbitals <= len(rows) <= expected:
        raise _incomplete(table, expected, len(rows))
    return hamiltonian(table, table.rows(rows, 7, "R, m, n, H"), rows, orbitals, degeneracies)


def _body(table: Table) -> list[Line]:
    """Return the lines from num_wann on. The title is free text, and may be blank or a number."""
    lines = table.packed
    candidates = range(min(len(lines) - 3, 10))
    starts = [i for i in candidates if lines[i].is_counts(1) and lines[i + 1].is_counts(1)]
    for start in starts:
        orbitals, vectors = (int(line.cells[0]) for line in lines[start : start + 2])
        if 1 <= len(lines) - start - 2 - vectors * orbitals**2 <= vectors:
            return lines[start:]
    # With rows left out, only the degeneracies tell num_wann from a number in the title.
    for start in starts:
        with suppress(InputError):
            if all(len(row.cells) == 7 for row in counts(table, lines[start:])[2][:1]):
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
        # Degeneracies may be written as 1.0, but only a row of hoppings mixes the two forms.
        is_hopping = len({cell.lstrip("+-").isdigit() for cell in line.cells}) > 1
        is_over = len(degeneracies) + len(line.cells) > count
        if is_over and _are_degeneracies(line):
            raise _too_many(table, line, count, len(degeneracies))
        if is_over or (is_hopping and len(line.cells) == 7):
            break
        columns = range(len(line.cells))
        degeneracies += [table.whole(line, i, "a degeneracy", 1, 1000) for i in columns]
        if len(degeneracies) == count:
            return orbitals, degeneracies, list(rest)
    raise table.error(line, f"nrpts is {count}, but not as many degeneracies are listed")


def _are_degeneracies(line: Line) -> bool:
    """Tell them from a row of hoppings, which has a zero, a sign or a fraction."""
    numbers = (cell_number(cell) or 0.0 for cell in line.cells)
    return all(number >= 1 and number.is_integer() for number in numbers)


def _too_many(table: Table, line: Line, count: int, before: int) -> InputError:
    listed = before + len(line.cells)
    return table.error(line, f"nrpts is {count}, but {listed} degeneracies are listed up to here")


def hamiltonian(
    table: Table, values: Real, rows: list[Line], orbitals: int, degeneracies: list[int]
) -> Hamiltonian:
    """Sort rows of (R, m, n, Re H, Im H), which come one R after the other, into matrices."""
    vectors = _whole(table, values[:, :3], rows, "R", -_LONGEST, _LONGEST)
    indices = _whole(table, values[:, 3:5], rows, "an orbital's index", 1, orbitals)
    seen: dict[tuple[int, ...], int] = {}
    for key, row in zip(map(tuple, np.column_stack([vectors, indices]).tolist()), rows):
        if seen.setdefault(key, row.number) != row.number:
            raise table.error(row, f"this element of R = {key[:3]} is also on line {seen[key]}")
    is_start = np.append(True, np.diff(vectors, axis=0).any(axis=1))
    starts, block = np.flatnonzero(is_start), np.cumsum(is_start) - 1
    first = np.unique(vectors[starts], axis=0, return_index=True)[1]
    if (strays := np.delete(starts, first)).size:
        raise table.error(rows[strays[0]], "each R needs its rows one after the other")
    if starts.size > len(degeneracies):
        count = len(degeneracies)
        raise table.error(rows[starts[count]], f"nrpts is {count}, but more vectors R follow")
    notes: tuple[str, ...] = ()
    if left_out := len(degeneracies) * orbitals**2 - len(rows):
        if not _is_whole(list(seen), vectors[starts], orbitals, len(degeneracies)):
            raise _incomplete(table, len(rows) + left_out, len(rows))
        notes = (f"the {left_out} elements that it does not list are taken as 0",)
    weights = _weights(vectors[starts], degeneracies)
    real, imaginary = values[:, 5:].T / weights[block]
    if starts.size * orbitals**2 > _MOST_ELEMENTS:
        raise InputError(f"is too large: the limit is {_MOST_ELEMENTS:,} elements, zeros included")
    matrices = np.zeros((starts.size, orbitals, orbitals), complex)
    matrices[block, indices[:, 0] - 1, indices[:, 1] - 1] = real + 1j * imaginary
    order = np.lexsort(vectors[starts].T[::-1])
    lines = np.array([rows[start].number for start in starts])
    return Hamiltonian(matrices[order], lines[order], vectors=vectors[starts][order], notes=notes)


def _incomplete(table: Table, expected: int, found: int) -> InputError:
    return table.error(
        table.packed[-1],
        f"num_wann and nrpts call for {expected} rows of hoppings, but {found} follow; "
        "is the file complete?",
    )


def _is_whole(elements: list[tuple[int, ...]], vectors: Index, orbitals: int, nrpts: int) -> bool:
    """Tell a file without its rows of zeros from one that was cut short.

    A cut leaves an element without its Hermitian partner, however small the two are. It does not
    if it falls behind a pair R, −R, or among the levels, so the file must not end there.
    """
    if {(-x, -y, -z, n, m) for x, y, z, m, n in elements} != set(elements):
        return False
    if {m for *_, m, _ in elements} != set(range(1, orbitals + 1)):
        return False
    if not vectors[-1].any() and elements[-1][3:] != (orbitals, orbitals):
        return False
    is_mirrored = (vectors == -vectors[::-1]).all() and (len(vectors) > 2 or nrpts == 3)
    return bool(len(vectors) == nrpts or is_mirrored)


def _weights(vectors: Index, degeneracies: list[int]) -> Index:
    """Return the degeneracy of each R that is listed. In a mirrored list, R = 0 is the middle."""
    if len(set(degeneracies)) == 1 or len(vectors) == len(degeneracies):
        return np.array(degeneracies[: len(vectors)])
    if len(vectors) + 1 == len(degeneracies) and vectors.any(axis=1).all():
        weights = np.delete(degeneracies, len(vectors) // 2)
        if (weights == weights[::-1]).all():
            return weights
    raise InputError(
        f"lists {len(vectors)} of its {len(degeneracies)} vectors R, so it is not known which "
        "degeneracy belongs to which: write at least one row for each R"
    )


def _whole(table: Table, values: Real, rows: list[Line], name: str, low: int, high: int) -> Index:
    if (bad := np.flatnonzero((values != np.round(values).clip(low, high)).any(axis=1))).size:
        raise table.error(rows[bad[0]], f"{name} must be whole, and from {low} to {high}")
    return values.astype(int)
