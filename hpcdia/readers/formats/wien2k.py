"""WIEN2k's case.dos1 and case.dos1ev, as tetra writes them.

The first is in Ry. The second is in eV from the Fermi level, and so states EF = 0. A calculation
with spins writes one file for each, with up or dn at the end of its name.
"""

from __future__ import annotations

import re
from dataclasses import replace

from hpcdia.readers.contents import Densities
from hpcdia.readers.formats import plain
from hpcdia.readers.text_table import Table

NAME = "a WIEN2k DOS"

_HEADER = re.compile(r"EF ?=.*NDOS ?=.*NENRG ?=")
_SPIN = re.compile(r"\.dos\d+(?:ev)?(up|dn)\b", re.I)


def recognises(table: Table) -> bool:
    return bool(_HEADER.search(table.header()))


def read(table: Table) -> Densities:
    file = plain.read(table)
    if spin := _SPIN.search(table.path.name):
        note = f"holds only the spin {spin[1]} of a spin-polarised calculation, used for both spins"
        file = replace(file, notes=(*file.notes, note), warnings=(note,))
    if file.fermi_level is None:
        return file
    return replace(file, unit="eV" if file.fermi_level == 0 else "Ry")
