"""Wannier90's Wigner-Seitz shifts, which put each hopping between the nearest images.

A mesh of k fixes H(R) only up to a vector of the mesh's supercell. The choice leaves H(k) on the
mesh as it is, and decides it between the points.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcdia.arrays import Index
from hpcdia.errors import InputError
from hpcdia.lattice.origin import Origin
from hpcdia.readers.contents import Hamiltonian
from hpcdia.readers.geometry import Geometry, nearest_images
from hpcdia.readers.side_files import seedname, side_file
from hpcdia.readers.wannier_input import WannierInput
from hpcdia.readers.wannier_wsvec import read_shifts

_CELL_ROUNDING = 1e-2  # Å, in the length of a lattice vector


def with_shifts(
    path: Path, file: Hamiltonian, win: WannierInput, geometry: Geometry | None
) -> tuple[Hamiltonian, Origin, str | None]:
    """Apply the shifts of seedname_wsvec.dat, or else work them out.

    The last result is a warning if they are needed but unknown. It concerns only a cell with
    several sites, since the functions of one site have no shifts.
    """
    if file.vectors is None or not file.matrices.any():
        return file, Origin(), None
    if wsvec := side_file(path, "_wsvec.dat"):
        return *_from_file(path, wsvec, file, file.vectors), None
    if not win.needs_shifts or win.mesh is None:
        return file, Origin(), None
    name = f"{seedname(path)}_wsvec.dat"
    if geometry is None:
        obstacle = "the centres of the functions are not known"
    elif geometry.cell is None:
        obstacle = f"{win.name} has no unit_cell_cart"
    elif geometry.is_wrapped:
        obstacle = f"translate_home_cell has moved the centres in {geometry.source}"
    else:
        supercell, lengths = win.mesh[:, None] * geometry.cell, file.vectors @ geometry.cell
        rows, images = nearest_images(lengths, supercell, _CELL_ROUNDING)
        if len(rows[~images.any(axis=1)]) == len(lengths):
            R, m, n = file.matrices.nonzero()
            offsets = lengths[R] + geometry.centres[n] - geometry.centres[m]
            rows, images = nearest_images(offsets, supercell, win.shift_tolerance)
            note = f"without {name}, its shifts are worked out from the centres and {win.name}"
            return moved(file, rows, images * win.mesh), Origin(notes=(note,)), None
        obstacle = f"the vectors R reach beyond the Wigner-Seitz cell of mp_grid in {win.name}"
    warning = (
        f"{path.name}: {name} is missing, and its shifts cannot be worked out, because {obstacle}. "
        "Between the k-points of the DFT mesh the bands may then differ from Wannier90's. Put "
        f"that file beside this one, or confirm with use_ws_distance = false in {win.name}"
    )
    return file, Origin(), warning


def moved(file: Hamiltonian, rows: Index, steps: Index) -> Hamiltonian:
    """Add steps[i] to the R of element rows[i], as counted by `matrices.nonzero()`.

    An element that is listed several times is shared equally.
    """
    assert file.vectors is not None
    R, m, n = (index[rows] for index in file.matrices.nonzero())
    vectors, first, places = np.unique(
        file.vectors[R] + steps, axis=0, return_index=True, return_inverse=True
    )
    matrices = np.zeros((len(vectors), *file.matrices.shape[1:]), complex)
    np.add.at(matrices, (places.ravel(), m, n), file.matrices[R, m, n] / np.bincount(rows)[rows])
    return replace(file, matrices=matrices, vectors=vectors, lines=file.lines[R[first]])


def _from_file(
    path: Path, wsvec: Path, file: Hamiltonian, vectors: Index
) -> tuple[Hamiltonian, Origin]:
    if (shifts := read_shifts(wsvec)) is None:
        return file, Origin(notes=(f"{wsvec.name} says that its shifts are already applied",))
    advice = "use the one that Wannier90 wrote with this Hamiltonian, or remove it"
    functions = file.matrices.shape[1]
    if (listed := max((max(element[3:]) for element in shifts), default=0)) > functions:
        raise InputError(f"has {functions} functions, but {wsvec.name} has {listed}: {advice}")
    R, m, n = file.matrices.nonzero()
    rows, steps = [], []
    for row, (x, y, z, i, j) in enumerate(np.column_stack([vectors[R], m + 1, n + 1]).tolist()):
        element = f"R = {(x, y, z)}, m = {i}, n = {j}"
        if (found := shifts.get((x, y, z, i, j))) is None:
            raise InputError(f"{wsvec.name} has no shifts for {element}: {advice}")
        back = shifts.get((-x, -y, -z, j, i))
        if back and sorted(found) != sorted((-a, -b, -c) for a, b, c in back):
            raise InputError(
                f"the shifts in {wsvec.name} for {element} are not the opposite of those for the "
                f"reverse hopping, so H would not be Hermitian: {advice}"
            )
        rows += [row] * len(found)
        steps += found
    origin = Origin(notes=(f"the shifts of {wsvec.name} are applied",))
    if others := {element[:3] for element in shifts} - set(map(tuple, vectors.tolist())):
        warning = (
            f"{path.name}: {wsvec.name} lists {len(others)} vectors R that this file lacks. "
            "Unless small hoppings were cut from it, the two come from different runs"
        )
        origin = origin._replace(warnings=(warning,))
    return moved(file, np.array(rows), np.array(steps)), origin
