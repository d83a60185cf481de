"""The names and the axes of Wannier functions, from the block `projections` of a .win."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.lattice.harmonics import D_SHELL, Names
from hpcdia.readers.contents import NamedAtom
from hpcdia.readers.text import to_number

# Wannier90's functions for each l, in the order of its mr.
_SHELLS = {
    -5: [f"sp3d2-{number}" for number in range(1, 7)],
    -4: [f"sp3d-{number}" for number in range(1, 6)],
    -3: [f"sp3-{number}" for number in range(1, 5)],
    -2: [f"sp2-{number}" for number in range(1, 4)],
    -1: ["sp-1", "sp-2"],
    0: ["s"],
    1: ["pz", "px", "py"],
    2: [f"d{name}" for name in D_SHELL],
    3: ["fz3", "fxz2", "fyz2", "fz(x2-y2)", "fxyz", "fx(x2-3y2)", "fy(3x2-y2)"],
}
_WHOLE_SHELLS = dict(zip(("sp3d2", "sp3d", "sp3", "sp2", "sp", "s", "p", "d", "f"), _SHELLS))
_IN_ORDER = [name for shell in _SHELLS.values() for name in shell]
_BY_NUMBERS = re.compile(r"l=(-?\d)(?:,mr=([\d,]+))?")


class Projection(NamedTuple):
    name: str  # such as "Ni dxy"
    axes: Real  # its own x, y and z, as rows


def projections_of(lines: Sequence[str], atoms: Sequence[NamedAtom]) -> tuple[Projection, ...]:
    """Return them in the order of the functions, or none if a line is not understood.

    Wannier90 takes each line for every atom with its label, and sorts its functions by l and mr.
    """
    found: list[Projection] = []
    for line in lines:
        site, _, rest = "".join(line.split()).replace("(u,d)", "").partition(":")
        if not rest and site.lower() in ("", "ang", "bohr"):
            continue
        states = [_states(part) for part in rest.split(":")[0].lower().split(";")]
        labels = [""] if "=" in site else [n for n, _ in atoms if n.lower() == site.lower()]
        if not (all(states) and labels) or (axes := _axes(rest)) is None:
            return ()
        listed = sorted({name for some in states for name in some}, key=_IN_ORDER.index)
        found += [
            Projection(f"{label} {name}".strip(), axes) for label in labels for name in listed
        ]
    return tuple(found)


def shared_d_orbitals(names: Sequence[str], atoms: Sequence[Sequence[int] | Index]) -> Names:
    """Return the d orbitals of the largest atoms, if they are different ones and all agree."""
    size, known = max(map(len, atoms)), dict(zip(_SHELLS[2], D_SHELL))
    found = {
        tuple(known.get(names[function].split()[-1], "") for function in atom)
        for atom in atoms
        if len(atom) == size
    }
    first = min(found)
    return first if len(found) == 1 and len(set(first) - {""}) == size else ()


def _axes(options: str) -> Real | None:
    """As in Wannier90, x is made perpendicular to z."""
    given = {"z": "0,0,1", "x": "1,0,0", **dict(re.findall(r":([xz])=([^:]*)", options.lower()))}
    z, x = (np.array([to_number(word) for word in given[axis].split(",")], float) for axis in "zx")
    if z.shape != (3,) or x.shape != (3,) or not np.linalg.norm(y := np.cross(z, x)) > 0:
        return None
    axes = np.array([np.cross(y, z), y, z])
    return axes / np.linalg.norm(axes, axis=1)[:, None]


def _states(text: str) -> list[str]:
    if (numbers := _BY_NUMBERS.fullmatch(text)) is None:
        words = text.split(",")
        every = [
            n for w in words for n in (_SHELLS[_WHOLE_SHELLS[w]] if w in _WHOLE_SHELLS else [w])
        ]
        return every if set(every) <= set(_IN_ORDER) else []
    shell = _SHELLS.get(int(numbers[1]), [])
    picked = [int(word) for word in (numbers[2] or "").split(",") if word]
    if not all(1 <= number <= len(shell) for number in picked):
        return []
    return [shell[number - 1] for number in picked] or shell
