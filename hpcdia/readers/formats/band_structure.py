"""Files that resolve k, and so hold no DOS, although they look like a table of one.

They are Wannier90's _band.dat and its like from other programs, with a distance along a path
and an energy in each row, and the k-resolved DOS of Quantum ESPRESSO's projwfc.x.
"""

from __future__ import annotations

import re
from typing import NoReturn

from hpcdia.errors import InputError
from hpcdia.readers.text_table import Line, Table, cell_number

NAME = "a band structure"

_K_RESOLVED = re.compile(r"^ik +E", re.M)
_K_FIRST = re.compile(r"^(k|k[-_ ]?(path|points?|dist\w*|length))\b.*\b(e|energ\w+)\b", re.I | re.M)
_FILE_NAME = re.compile(r"(.*[-_.])?bands?(_S\d+_A\d+)?\.(dat|out|dat\.gnu|gnu)", re.I)
_NAMES_DOS = re.compile(r"dos\b|densit|\brho\b|ρ|^(e|energy)\b", re.I | re.M)
_FEWEST = 6  # points on a path
_WANNIER90_ZERO = "0.00000000E+00"


def recognises(table: Table) -> bool:
    header = table.header()
    if _K_RESOLVED.search(header) or ".spaghetti_ene" in table.path.name:
        return True
    rows = [line for line in table.packed if _is_row(line)]
    if _NAMES_DOS.search(header) or len(rows) < _FEWEST or cell_number(rows[0].cells[0]) != 0:
        return False
    if _K_FIRST.search(header) or _FILE_NAME.fullmatch(table.path.name):
        return True
    # Wannier90 writes its DOS in the same style. That may start at 0 too, but vanishes at an end.
    values = [cell_number(row.cells[1]) or 0.0 for row in rows]
    is_like_dos = min(values) >= 0 and min(values[0], values[-1]) < 0.01 * max(values)
    return rows[0].cells[0] == _WANNIER90_ZERO and len(rows[0].cells) == 2 and not is_like_dos


def read(table: Table) -> NoReturn:
    if _K_RESOLVED.search(table.header()):
        raise InputError(
            "is a k-resolved DOS of Quantum ESPRESSO, not one DOS: run projwfc.x on a uniform mesh "
            "with kresolveddos = .false., or dos.x"
        )
    raise InputError(
        "holds energies along a path in k, as Wannier90's _band.dat does, and no DOS. Give the "
        "_hr.dat of the same run (write_hr = true), or a DOS. If this file is a DOS after all, "
        "add the header '# E DOS'"
    )


def _is_row(line: Line) -> bool:
    return len(line.cells) > 1 and cell_number(line.cells[0]) is not None
