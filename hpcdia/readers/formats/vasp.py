"""VASP's DOSCAR, in eV.

Five lines of header are followed by blocks, each of a line with Emax, Emin, NEDOS and the Fermi
level, and NEDOS rows. The first block has the total DOS and its integral, for one spin or two.
Each further block has the DOS of one atom by l or by (l, m), with the spins side by side.
"""

from __future__ import annotations

import re

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import LARGEST
from hpcdia.readers.contents import SPINS, Curve, Densities, spin_orbit
from hpcdia.readers.energy_mesh import with_even_mesh
from hpcdia.readers.text_table import Line, Table, cell_number

NAME = "a VASP DOSCAR"

_LM = ("s", "py", "pz", "px", "dxy", "dyz", "dz2", "dxz", "dx2-y2")
_F = ("fy3x2", "fxyz", "fyz2", "fz3", "fxz2", "fzx2", "fx3")
_ORBITALS = {3: tuple("spd"), 4: tuple("spdf"), 9: _LM, 16: _LM + _F}
_NON_COLLINEAR = (12, 36, 64)  # each orbital has its DOS and three components of magnetisation
_SPDF_OR_LM = 16  # four such shells, or the orbitals up to f
_SMEARING_EXCESS = 0.02  # negative dips let a magnetisation exceed its DOS by this share
_NEDOS = re.compile(r"[2-9]|[1-9][0-9]+")
_RUN_TOGETHER = re.compile(r"(.*[.,]\d{8})(\d{5,})")  # Emin, and a NEDOS of 10,000 or more


def recognises(table: Table) -> bool:
    return bool(_from_first_block(table)) or ("CAR",) in (line.cells for line in table.packed[:8])


def read(table: Table) -> Densities:
    if not (lines := _from_first_block(table)):
        raise InputError(
            "line 6 must hold Emax, Emin, NEDOS and the Fermi level, with rows from Emin on below "
            "it. If this is EIGENVAL, give the DOSCAR of the same run"
        )
    if table.packed[0].is_counts(4) and table.packed[0].cells[3] == "4":
        raise spin_orbit("NCDIJ is 4")
    head = lines[0]
    count = table.whole(head, 2, "NEDOS", 2, 10**6)
    blocks = [lines[start + 1 :][:count] for start in range(0, len(lines), count + 1)]
    spins = SPINS if len(lines[1].cells) == 5 else ("",)
    atom_width = len(blocks[1][0].cells) - 1 if blocks[1:] and blocks[1] else 0
    if len(spins) == 1 and atom_width in _NON_COLLINEAR:
        raise spin_orbit("each orbital has four columns")
    curves = _total(table, blocks[0], spins)
    for atom, block in enumerate(blocks):
        if len(block) < count:
            cause = f"NEDOS is {count}, but the last block has {len(block)} rows; is it complete?"
            raise table.error(lines[-1], cause)
        if atom:
            curves += _projected(table, block, spins, atom)
    is_collinear = table.packed[0].is_counts(4) and table.packed[0].cells[3] == "1"
    if len(spins) == 1 and atom_width == _SPDF_OR_LM and not is_collinear:
        _refuse_magnetisations([curve.dos for curve in curves[1:]])
    file = Densities(curves, "eV", table.number(head, 3, "the Fermi level"), is_from_vasp=True)
    return with_even_mesh(file, (table.number(head, 1, "Emin"), table.number(head, 0, "Emax")))


def _refuse_magnetisations(columns: list[Real]) -> None:
    """Of four such columns, the last three are a vector that is no longer than the first.

    Among orbitals, p, d or f soon outweighs the column before it.
    """
    fours = np.abs(columns[: len(columns) // 4 * 4]).reshape(-1, 4, len(columns[0]))
    excess = np.maximum(np.linalg.norm(fours[:, 1:], axis=1) - fours[:, 0], 0)
    if excess.sum() < _SMEARING_EXCESS * fours[:, 0].sum():
        raise spin_orbit("its 16 columns are the DOS and the magnetisation of s, p, d and f")


def _from_first_block(table: Table) -> list[Line]:
    """Return the lines from the first that has a count, and an Emin that the next starts with."""
    lines = table.packed
    for index, (head, row) in enumerate(zip(lines[:12], lines[1:13])):
        cells = head.cells
        if len(cells) == 4 and (joined := _RUN_TOGETHER.fullmatch(cells[1])):
            cells = (cells[0], *joined.groups(), *cells[2:])
        if len(cells) == 5 and _NEDOS.fullmatch(cells[2]):
            top, bottom, first = np.array([*map(cell_number, (*cells[:2], row.cells[0]))], float)
            if top > first and np.isclose(first, bottom, rtol=0, atol=1e-3):
                return [head._replace(cells=cells), *lines[index + 1 :]]
    return []


def _total(table: Table, block: list[Line], spins: tuple[str, ...]) -> list[Curve]:
    values = _rows(table, block, 1 + 2 * len(spins), "E, the DOS and its integral")
    lines = np.array([line.number for line in block])
    return [
        Curve(values[:, 0], values[:, i], lines, i + 1, "total", spin, True, 2 // len(spins))
        for i, spin in enumerate(spins, 1)
    ]


def _projected(table: Table, block: list[Line], spins: tuple[str, ...], atom: int) -> list[Curve]:
    count = max((len(block[0].cells) - 1) // len(spins), 1)
    values = _rows(table, block, 1 + count * len(spins), "E and the DOS of each orbital")
    lines = np.array([line.number for line in block])
    orbitals = _ORBITALS.get(count) or range(1, count + 1)
    labels = [(f"{atom}:{orbital}", spin) for orbital in orbitals for spin in spins]
    return [
        Curve(values[:, 0], dos, lines, None, name, spin, is_default=False)
        for dos, (name, spin) in zip(values.T[1:], labels)
    ]


def _rows(table: Table, block: list[Line], width: int, meaning: str) -> Real:
    values = table.rows(block, width, meaning)
    if np.abs(values).max() > LARGEST:
        line = block[np.abs(values).max(axis=1).argmax()]
        raise table.error(line, "holds a number that is too large to be used")
    return values
