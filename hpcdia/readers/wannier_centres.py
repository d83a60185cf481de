"""Wannier90's seedname_centres.xyz: an X for each function, and then the atoms, all in Å."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import NamedAtom
from hpcdia.readers.text import error_at, fold, read_text, to_number
from hpcdia.readers.text_table import MAX_BYTES

_HEADER = 2  # lines: the count, and a free title


def read_centres(xyz: Path, functions: int) -> tuple[Real, tuple[NamedAtom, ...]]:
    """Return the centres of so many functions, and the atoms."""
    centres: list[Real] = []
    atoms = []
    for number, line in enumerate(read_text(xyz, MAX_BYTES).split("\n"), 1):
        label, *cells = line.split() or [""]
        place = np.array([to_number(cell) for cell in cells[:3]], float)
        is_complete = len(place) == 3 and np.isfinite(place).all()
        if fold(label) == "x":
            if not is_complete:
                raise error_at(xyz, number, "a centre needs three coordinates after its X")
            centres.append(place)
        elif is_complete and (centres or number > _HEADER):
            atoms.append(NamedAtom(label, place))
        elif centres and label[:1].isalpha() and len(label) <= 2:
            raise error_at(xyz, number, "an atom needs three coordinates after its symbol")
    if len(centres) != functions:
        raise InputError(
            f"has {functions} functions, but {xyz.name} beside it lists {len(centres)} centres "
            "as 'X x y z': remove that file, or give the lattice's atoms"
        )
    return np.array(centres), tuple(atoms)
