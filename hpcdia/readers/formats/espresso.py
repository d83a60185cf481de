"""Quantum ESPRESSO's dos.x and projwfc.x.

Both write energies in eV below one line of names. dos.x adds the integrated DOS, and states the
Fermi level. projwfc.x writes the sum over a shell, and then one pdos(E) for each of its orbitals.
"""

from __future__ import annotations

import re
from dataclasses import replace

from hpcdia.readers.contents import DOWN, UP, Curve, Densities
from hpcdia.readers.energy_mesh import with_even_mesh
from hpcdia.readers.formats import plain
from hpcdia.readers.text_table import Table

NAME = "a Quantum ESPRESSO DOS"

_NAMES = re.compile(r"E ?\(eV\) +[lp]?dos(up|dw)? ?\(E\)")
_RESOLVED_BY_J = re.compile(r"wfc#\d+\([spdf]_j")


def recognises(table: Table) -> bool:
    return bool(_NAMES.search(table.header()))


def read(table: Table) -> Densities:
    file = with_even_mesh(plain.read(table))
    if _RESOLVED_BY_J.search(table.path.name):
        warning = "comes from a calculation with spin-orbit coupling, which hpcdia leaves out"
        file = replace(file, warnings=(warning,))
    return replace(file, curves=[_with_spin(curve) for curve in file.curves], unit="eV")


def _with_spin(curve: Curve) -> Curve:
    spin = UP if "dosup" in curve.name else DOWN if "dosdw" in curve.name else curve.part
    return curve._replace(part=spin)
