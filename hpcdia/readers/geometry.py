"""Where the Wannier functions and the atoms of a file lie, as far as any of its files tells."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import Hamiltonian, NamedAtom, Request
from hpcdia.readers.side_files import side_file
from hpcdia.readers.wannier_centres import read_centres
from hpcdia.readers.wannier_input import WannierInput

# The cells that are searched for the nearest image. Skewed cells need more than the next ones.
_SEARCHED = np.array(list(itertools.product(range(-3, 4), repeat=3)))
_CHUNK = 2000  # offsets at a time, which bounds the memory


class Geometry(NamedTuple):
    """Lengths are in Å."""

    source: str  # the name of the file with the centres
    centres: Real  # [function, axis]
    cell: Real | None  # [vector, axis]
    atoms: tuple[NamedAtom, ...]
    is_wrapped: bool  # the centres were moved into the home cell, but the functions were not


def geometry_of(
    path: Path, file: Hamiltonian, win: WannierInput, request: Request
) -> Geometry | None:
    """Return None without centres. Faulty ones are ignored if the atoms are known anyway."""
    cell = next((known for known in (file.cell, win.cell, request.cell) if known is not None), None)
    found, atoms = None, win.atoms
    if (xyz := side_file(path, "_centres.xyz")) and xyz.stat().st_size:
        try:
            centres, listed = read_centres(xyz, file.matrices.shape[1])
        except InputError:
            if file.centres is None and not (request.atoms or file.atoms):
                raise
        else:
            atoms = listed or atoms
            found = Geometry(xyz.name, centres, cell, atoms, win.wraps_centres)
    return found if file.centres is None else Geometry(path.name, file.centres, cell, atoms, False)


def nearest_images(offsets: Real, cell: Real, tolerance: float) -> tuple[Index, Index]:
    """Return each row i and whole vector T for which offsets[i] + T·cell is shortest.

    A row has several T if their lengths agree within the `tolerance`. The rows ascend.
    """
    rough = -np.rint(offsets @ np.linalg.inv(cell)).astype(int)
    reduced, steps = offsets + rough @ cell, _SEARCHED @ cell
    rows, images = [], []
    for start in range(0, len(offsets), _CHUNK):
        part = reduced[start : start + _CHUNK]
        squares = (part**2).sum(axis=1)[:, None] + 2 * part @ steps.T + (steps**2).sum(axis=1)
        lengths = np.sqrt(np.maximum(squares, 0))
        row, step = (lengths <= lengths.min(axis=1, keepdims=True) + tolerance).nonzero()
        rows.append(start + row)
        images.append(rough[start + row] + _SEARCHED[step])
    return np.concatenate(rows), np.concatenate(images)


def separations(starts: Real, ends: Real, cell: Real | None) -> tuple[Real, Index]:
    """Return the distance [start, end] to the nearest image of each end, and that image's cell."""
    offsets = ends - starts[:, None]
    if cell is None:
        return np.linalg.norm(offsets, axis=2), np.zeros(offsets.shape, int)
    rows, images = nearest_images(offsets.reshape(-1, 3), cell, 0.0)
    images = images[np.unique(rows, return_index=True)[1]].reshape(offsets.shape)
    return np.linalg.norm(offsets + images @ cell, axis=2), images
