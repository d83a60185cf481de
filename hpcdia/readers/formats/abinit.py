"""ABINIT's _DOS and _DOS_AT files: in hartree, with one block for each spin.

The total DOS is followed by its integral and, with smearing, by the DOS at half and at twice the
smearing. An atom's file has the DOS of l = 0 to 4, and then their five integrals.
With smearing, the energies have three decimals only, which is 0.027 eV.
"""

from __future__ import annotations

import re
from dataclasses import replace

from hpcdia.errors import InputError
from hpcdia.readers.columns import Columns, read_columns
from hpcdia.readers.contents import Densities, spin_orbit
from hpcdia.readers.energy_mesh import with_even_mesh
from hpcdia.readers.formats import plain
from hpcdia.readers.text_table import Table

NAME = "an ABINIT DOS"

_ENDS = re.compile(r"between\s*(-?\d*\.\d+)\s*and\s*(-?\d*\.\d+)")


def recognises(table: Table) -> bool:
    return "ABINIT package" in table.header()


def read(table: Table) -> Densities:
    if re.search("spin component DOS|sigma_x", table.header()):
        raise spin_orbit("prtdos 5 gives the spin components of spinors")
    columns = read_columns(table)
    header = "\n".join(columns.header)
    ends = (float(found[1]), float(found[2])) if (found := _ENDS.search(header)) else None
    return with_even_mesh(_densities(columns, header), ends)


def _densities(columns: Columns, header: str) -> Densities:
    after_energy = [index for index in columns.others if index > columns.axis]
    if "l=0" in header:
        integrals = after_energy[5:10] if "integral" in header else []
        return replace(plain.densities(columns, integrals), unit="Ha")
    file = plain.densities(columns, integrals=after_energy[1:2])
    total = columns.axis + 2
    curves = [
        curve._replace(
            name=curve.name if curve.column == total else "",
            is_default=curve.column == total,
            states_per_band=1 if curve.part else 2,
        )
        for curve in file.curves
    ]
    if "nsppol = 2" in header and not all(curve.part for curve in curves):
        raise InputError("has two spins (nsppol = 2), but not two whole blocks; is it complete?")
    return replace(file, curves=curves, unit="Ha")
