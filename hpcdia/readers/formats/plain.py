"""A table of energies and densities of states, with whatever its header says about them.

Most programs write such a table. Their modules add what the program is known to mean by it.
"""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.lattice.bands.tabulated import states_below
from hpcdia.readers.columns import FROM_FERMI_LEVEL, INTEGRATED, Columns, read_columns
from hpcdia.readers.contents import SPINS, Curve, Densities
from hpcdia.readers.text import to_number
from hpcdia.readers.text_table import Table
from hpcdia.readers.units import SPELLINGS, conversion

NAME = "a table of the DOS"

_UNIT = rf"({'|'.join(SPELLINGS)})\b"
_AXIS_UNIT = re.compile(rf"(?<![a-z]){_UNIT}", re.I)
_STATED_UNIT = re.compile(
    rf"\b(?:e|energy|energies)(?: *[(\[/_ ]| (?:are |is )?\(?in| units? *[:=]) *{_UNIT}",
    re.I,
)
_FERMI_LEVEL = re.compile(
    rf"\b(?:e[-_ ]?fermi|e_?f|fermi[-_ ](?:energy|level))\s*(?:[(\[]{_UNIT}[)\]])?\s*(?:[:=]|is)\s*"
    rf"([-+−]?\d*[.,]?\d+(?:[ed][-+]?\d+)?)(?![.,]?\d| +-?\d) *\(?(?:{_UNIT})?",
    re.I,
)
_SHIFTED = re.compile(r"(?<!not )\b(shifted|relative|respect) to (the )?(fermi|e_?f\b)", re.I)


def recognises(table: Table) -> bool:
    return True


def read(table: Table) -> Densities:
    return densities(read_columns(table))


def densities(columns: Columns, integrals: Collection[int] = ()) -> Densities:
    """Return a curve for each column and block. `integrals` are columns known to hold no DOS."""
    blocks = _blocks(columns.values[:, columns.axis], columns.lines)
    parts = {1: [""], 2: list(SPINS)}.get(len(blocks))
    parts = parts or [f"block {number + 1}" for number in range(len(blocks))]
    found = _integrals(columns, blocks)
    curves = []
    for rows, part in zip(blocks, parts):
        for index in columns.others:
            if index in found or index in integrals:
                continue
            # Only a file that counts its states has a norm that means something.
            summed = [len(sources) for sources in found.values() if index in sources]
            states = None if not summed else 1 if max(summed) > 1 else 2
            energies, dos = columns.values[rows, columns.axis], columns.values[rows, index]
            name = columns.names.get(index, "")
            lines = columns.lines[rows]
            curves.append(Curve(energies, dos, lines, index + 1, name, part, True, states))
    unit = _unit(columns)
    left_out = ", ".join(str(index + 1) for index in sorted({*found, *integrals}))
    notes = (f"the integrated DOS in column {left_out} is left out",) if left_out else ()
    return Densities(curves, unit, _fermi_level(columns, unit), notes, _doubts(columns, curves))


def _blocks(energies: Real, lines: Index) -> list[Index]:
    """Return the rows of each block, if the table runs through its energies more than once."""
    rows: Index = np.arange(energies.size)
    steps = np.sign(np.diff(energies))
    starts = 1 + np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1))
    blocks = np.split(rows, starts)
    are_parted = (energies[starts] == energies[0]) | (lines[starts] > lines[starts - 1] + 1)
    are_whole = all(
        block.size > 2 and np.ptp(energies[block]) > 0.8 * np.ptp(energies) for block in blocks
    )
    return blocks if are_parted.all() and are_whole else [rows]


def _integrals(columns: Columns, blocks: list[Index]) -> dict[int, list[int]]:
    """Return the columns that hold an integrated DOS, each with those that it integrates."""
    found: dict[int, list[int]] = {}
    for index in reversed(columns.others):
        rest = [column for column in columns.others if column != index and column not in found]
        for rows in blocks:
            block = columns.values[rows[np.argsort(columns.values[rows, columns.axis])]]
            if sources := _integrated(block[:, columns.axis], block, index, rest):
                found[index] = sources
        if INTEGRATED.match(columns.names.get(index, "")):
            found.setdefault(index, [])
    return found


def _integrated(energies: Real, values: Real, index: int, rest: list[int]) -> list[int]:
    """Return the columns among `rest` whose sum has column `index` as its running integral."""
    rise = values[:, index] - values[0, index]
    rise = rise * np.sign(rise[-1])
    if not (rest and rise[-1] > 0 and np.diff(rise).min() > -5e-2 * rise[-1]):
        return []
    for factor in (1, 2, 0.5):  # one of the two may count a single spin
        for sources in (rest, *([column] for column in rest), *map(list, zip(rest, rest[1:]))):
            total = factor * np.abs(values[:, sources]).sum(axis=1)
            total[0] = min(total[:2])  # VASP's first row holds the states below it
            # dos.x adds whole steps, which runs half a step ahead of the trapezoid rule.
            lead = np.diff(energies).max() * total.max() / 2 if factor == 1 else 0
            if np.abs(states_below(energies, total) - rise).max() <= 0.05 * rise[-1] + lead:
                return sources
    return []


def _unit(columns: Columns) -> str | None:
    spelt = _AXIS_UNIT.findall(columns.names.get(columns.axis, ""))
    spelt = spelt or _STATED_UNIT.findall(_FERMI_LEVEL.sub("", "\n".join(columns.header)))
    units = {SPELLINGS[name.casefold()] for name in spelt}
    return units.pop() if len(units) == 1 else None


def _fermi_level(columns: Columns, unit: str | None) -> float | None:
    header = "\n".join(columns.header)
    if FROM_FERMI_LEVEL.search(header) or _SHIFTED.search(header):
        return 0.0
    levels = set()
    for before, number, after in _FERMI_LEVEL.findall(header):
        level = to_number(number.replace(",", "."))
        if level is not None and abs(level) < 1e30:
            levels.add(level * conversion(SPELLINGS.get((before or after).casefold()), unit))
    return levels.pop() if len(levels) == 1 else None


def _doubts(columns: Columns, curves: list[Curve]) -> tuple[str, ...]:
    """Two bare columns may be the distance along a path in k, and an energy."""
    if columns.names or len(curves) != 1 or curves[0].energies[0] != 0:
        return ()
    values = np.abs(curves[0].dos)
    if values.size > 8 and 0.1 * values.max() < values.min() < values.max():
        return (
            "is read as a DOS, but starts at 0 and nowhere vanishes, as a band along a path in k "
            "does. If it is one, give the _hr.dat instead; if not, add the header '# E DOS'",
        )
    return ()
