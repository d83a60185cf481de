"""TDOS.OUT, PDOS_S01_A0001.OUT and IDOS.OUT of Elk and exciting.

They have no header, so only the name tells them from a plain table. Energies are in hartree from
the Fermi level. Each spin, and each (l, m), is a block of its own; the second spin is negative.
"""

from __future__ import annotations

import re
from dataclasses import replace

from hpcdia.readers.contents import Densities
from hpcdia.readers.formats import plain
from hpcdia.readers.text_table import Table

NAME = "an Elk or exciting DOS"

_FILE_NAME = re.compile(r"(?<![A-Za-z])([TI]DOS|PDOS_S\d+_A\d+)\.(OUT\b|out$)")


def recognises(table: Table) -> bool:
    return bool(_FILE_NAME.search(table.path.name))


def read(table: Table) -> Densities:
    file = plain.read(table)
    return replace(file, unit=file.unit or "Ha", fermi_level=file.fermi_level or 0.0)
