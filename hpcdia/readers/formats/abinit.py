"""ABINIT's _DOS and _DOS_AT files: in hartree, with one block for each spin.

The total DOS is followed by its integral and, with smearing, by the DOS at half and at twice the
smearing. An atom's file has the DOS of l = 0 to 4, and then their five integrals.
"""

from __future__ import annotations

from dataclasses import replace

from hpcdia.errors import InputError
from hpcdia.readers.columns import read_columns
from hpcdia.readers.contents import Densities
from hpcdia.readers.formats import plain
from hpcdia.readers.text_table import Table

NAME = "an ABINIT DOS"


def recognises(table: Table) -> bool:
    return "ABINIT package" in table.header()


def read(table: Table) -> Densities:
    columns = read_columns(table)
    header = "\n".join(columns.header)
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
