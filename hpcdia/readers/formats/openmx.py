"""The DOS and PDOS files of OpenMX's DosMain.

They have no header, so only the name tells them from a plain table. Energies are in eV from the
chemical potential. The columns are the DOS and its integral, or those of two spins: up, down
with a minus sign, and the two integrals.
"""

from __future__ import annotations

import re
from dataclasses import replace

from hpcdia.readers.columns import read_columns
from hpcdia.readers.contents import SPINS, Densities
from hpcdia.readers.formats import plain
from hpcdia.readers.text_table import Table

NAME = "an OpenMX DOS"

_FILE_NAME = re.compile(r"\.P?DOS\.(Gaussian|Tetrahedron)\b", re.I)


def recognises(table: Table) -> bool:
    return bool(_FILE_NAME.search(table.path.name))


def read(table: Table) -> Densities:
    columns = read_columns(table)
    has_spins = len(columns.others) == 4
    file = plain.densities(columns, integrals=columns.others[2:] if has_spins else ())
    if has_spins and len(file.curves) == 2:
        spins = zip(file.curves, SPINS)
        file = replace(file, curves=[c._replace(part=s, states_per_band=1) for c, s in spins])
    return replace(file, unit=file.unit or "eV", fermi_level=file.fermi_level or 0.0)
