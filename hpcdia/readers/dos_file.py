"""A file of energies and densities of states: plain columns, or Quantum ESPRESSO's dos.x."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.tabulated import MAX_ROWS, Tabulated, clean_rows, states_below
from hpcdia.readers.text import fold, quote, to_number
from hpcdia.readers.text_table import STARTS_AS_NUMBER, Line, Table, bare_name

_ENERGY = re.compile(r"e|en|energy|energies|energie|eps|epsilon|omega|w|ε|ω|e_+e_?f")
_SAME = 1e-3  # of the largest value: two spins that differ by less are equal
_ONE_BAND = 1.2  # at most this many states per spin and cell
# In a gap the DOS is below _EMPTY/spread for _GAP spreads, with _BAND of the states on each side.
_EMPTY, _GAP, _BAND = 1e-4, 0.01, 1e-3


def read_dos(table: Table, column: object, window: tuple[float, float] | None) -> Tabulated:
    """Return the one band that the file holds, or that `column` and `window` pick from it."""
    rows, filled = _data_rows(table)
    values = _numbers(table, rows, filled)
    names = _names(table, rows[0], filled)
    axis = next((index for index in filled if _is_energy(names.get(index, ""))), filled[0])
    others = [index for index in filled if index != axis and names.get(index) != ""]
    counted = len(others) > 1 and _is_integral(values[:, axis], values[:, others])
    spins = others[:-1] if counted else others
    chosen = _pick(table, column, spins, names, values)

    inside = _rows_for(window, values[:, axis])
    if window is not None and np.ptp(values[inside, axis]) == 0:
        low, high = values[:, axis].min(), values[:, axis].max()
        raise InputError(f"{table.path}: the window misses its energies, {low:g} to {high:g}")
    lines = np.array([row.number for row in rows])[inside]
    energies, dos, notes = clean_rows(
        values[inside, axis], values[inside, chosen], str(table.path), lambda i: f"line {lines[i]}"
    )
    try:
        if window is not None:
            energies, dos = _cut(energies, dos, *window)
            notes.append(f"window from {window[0]:g} to {window[1]:g}")
        if len(others) > 1:
            notes.append(f"column {chosen + 1}")
        band = Tabulated(energies, dos, source=table.path.name, notes=notes)
        if window is None:
            # Only a file that counts its states has a norm that means something.
            _refuse_several_bands(band, (2 if len(spins) == 1 else 1) if counted else None)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    return band


def _data_rows(table: Table) -> tuple[list[Line], list[int]]:
    """Return the lines between the titles and the last numbers, and the columns with numbers."""
    lines = table.content()
    layouts = [line.numeric_columns() for line in lines]
    usual = Counter(layout for layout in layouts if len(layout) > 1).most_common(1)
    if not usual:
        raise InputError(f"{table.path}: holds no rows of two numbers, an energy and its DOS")
    first = layouts.index(usual[0][0])
    width = len(lines[first].cells)
    if first and _is_damaged_row(above := lines[first - 1], width):
        raise table.error(
            above,
            f"{above.quoted()} is not a row of {len(usual[0][0])} numbers like the others; "
            "if it is a title, put # before it",
        )
    last = max(index for index, layout in enumerate(layouts) if layout)
    while last + 1 < len(lines) and STARTS_AS_NUMBER.match(lines[last + 1].packed().cells[0]):
        last += 1
    titles = {line.cells for line in lines[:first]}
    rows = [line for line in lines[first : last + 1] if line.cells not in titles]
    if len(rows) > MAX_ROWS:
        raise InputError(f"{table.path}: has too many rows: the limit is {MAX_ROWS:,}")
    return rows, list(usual[0][0])


def _is_damaged_row(line: Line, width: int) -> bool:
    """A mistyped first row must not pass for a title."""
    if len(line.cells) == 1 and line.cells[0].isdigit():  # a count of the rows
        return False
    numeric = [bool(STARTS_AS_NUMBER.match(cell)) for cell in line.cells]
    return all(numeric[-width:]) or (len(line.cells) == width and bool(line.numeric_columns()))


def _numbers(table: Table, rows: list[Line], filled: list[int]) -> Real:
    """Return the cells as numbers, with 0 in the columns that hold words or nothing."""
    if table.separator == "," and any(len(row.cells) > 2 for row in rows) and _no_decimals(rows):
        raise table.error(rows[0], "a comma cannot both separate columns and mark decimals")
    values = np.zeros((len(rows), filled[-1] + 1))
    for numbers, row in zip(values, rows):
        numbers[filled] = [table.number(row, index, f"column {index + 1}") for index in filled]
        for index, cell in enumerate(row.cells):
            if index not in filled and STARTS_AS_NUMBER.match(cell):
                table.number(row, index, f"column {index + 1}")
                raise table.error(row, f"has more than the {len(filled)} numbers of the other rows")
    first, *rest = values[:, filled[0]]
    in_order = len(rest) > 5 and rest == sorted(rest)
    if in_order and first > rest[0] and "".join(rows[0].cells).isdigit():
        raise table.error(rows[0], "looks like a header or a count, not like data; put # before it")
    return values


def _no_decimals(rows: list[Line]) -> bool:
    return not any(mark in cell for row in rows for cell in row.cells for mark in ".,")


def _is_energy(name: str) -> bool:
    return bool(_ENERGY.fullmatch(bare_name(name)))


def _names(table: Table, first: Line, filled: list[int]) -> dict[int, str]:
    """Return the columns' names, if a line above the numbers has one for the energy."""
    for line in reversed([line for line in table.lines if line.number < first.number]):
        names = line.names()
        if "Int" in names and "dos(E)" in names:  # dos.x: "Int dos(E)", then the Fermi energy
            names = names[: names.index("Int") + 1]
        named = dict(enumerate(names) if len(names) == len(first.cells) else zip(filled, names))
        fits = len(names) in (len(filled), len(first.cells)) and sum(map(bool, names)) > 1
        if fits and any(_is_energy(named[index]) for index in filled):
            return named
    return {}


def _is_integral(energies: Real, columns: Real) -> bool:
    """Tell whether the last column is the running integral of the others, as dos.x writes it."""
    if max(np.abs(energies).max(), np.abs(columns).max()) > 1e100:
        return False
    order = np.argsort(energies, kind="stable")
    total, last = np.abs(columns[order, :-1]).sum(axis=1), columns[order, -1]
    rise = last - last[0]
    # dos.x adds whole steps, which runs half a step ahead of the trapezoid rule.
    slack = 0.05 * rise[-1] + np.diff(energies[order]).max(initial=0) * total.max() / 2
    mismatch = np.abs(states_below(energies[order], total) - rise).max()
    return bool(rise[-1] > 0 and np.diff(last).min() > -1e-2 * rise[-1] and mismatch <= slack)


def _pick(
    table: Table, column: object, spins: list[int], names: dict[int, str], values: Real
) -> int:
    if not spins:
        raise InputError(f"{table.path}: has no column for the DOS")
    offer = ", ".join(f"{i + 1} ({names[i]})" if i in names else str(i + 1) for i in spins)
    if column is None:
        sizes = np.abs(values[:, spins])  # the second spin is often drawn downward
        if np.ptp(sizes, axis=1).max() > _SAME * sizes.max():
            raise InputError(
                f"{table.path}: columns {offer} differ, as for two unequal spins or several "
                "bands, and hpcdia treats one paramagnetic band. Pick a column and an energy "
                f"window: in a job, lattice: {{file: ..., column: {spins[0] + 1}, "
                "window: [low, high]}"
            )
        return spins[0]
    number = to_number(str(column))
    by_name = {bare_name(names[index]): index for index in reversed(spins) if index in names}
    by_name.update({fold(names[index]): index for index in spins if index in names})
    for index in (by_name.get(fold(str(column))), None if number is None else number - 1):
        if index in spins:
            return int(index)
    raise InputError(f"{table.path}: column {quote(column)} holds no DOS; choose from {offer}")


def _rows_for(window: tuple[float, float] | None, energies: Real) -> Index:
    """Select the rows in the window, and the nearest on each side for the interpolation."""
    low, high = window or (-np.inf, np.inf)
    below, above = energies[energies <= low], energies[energies >= high]
    low, high = below.max(initial=-np.inf), above.min(initial=np.inf)
    return np.flatnonzero((low <= energies) & (energies <= high))


def _cut(energies: Real, dos: Real, low: float, high: float) -> tuple[Real, Real]:
    cut = np.clip(energies, low, high)
    return cut, np.where(cut == energies, dos, np.interp(cut, energies, dos))


def _refuse_several_bands(band: Tabulated, states_of_one: int | None) -> None:
    advice = (
        "hpcdia treats one band. Pick it by an energy window: "
        "in a job, lattice: {file: ..., window: [low, high]}"
    )
    if states_of_one and band.norm > _ONE_BAND * states_of_one:
        raise InputError(
            f"holds several bands: {band.norm:.3g} states per cell, where one band has "
            f"{states_of_one}; {advice}"
        )
    energies = band.kinks
    middles = band.dos((energies[1:] + energies[:-1]) / 2)
    filled = np.flatnonzero(middles > _EMPTY / band.spread)
    below = np.cumsum(middles * np.diff(energies))[filled[:-1]]
    starts, ends = energies[filled[:-1] + 1], energies[filled[1:]]
    gaps = np.flatnonzero(
        (ends - starts > _GAP * band.spread) & (np.abs(below - 0.5) < 0.5 - _BAND)
    )
    if gaps.size:
        start, end = starts[gaps[0]] + band.centre, ends[gaps[0]] + band.centre
        raise InputError(f"holds several bands, with a gap from {start:.5g} to {end:.5g}; {advice}")
