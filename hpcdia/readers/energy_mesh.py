"""The even mesh of energies behind a column that a program has printed with too few digits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.readers.contents import Densities

_DECIMALS = range(3, 7)
_HARMLESS = 0.02  # of a step: rounding that is smaller is left as it is
_SLACK = 1.2  # a fitted mesh is not quite the true one


def with_even_mesh(file: Densities, ends: tuple[float, float] | None = None) -> Densities:
    """Return the file on its true energies. `ends` are the first and the last, if it states them.

    Only for programs that write an even mesh. Rows that fit none have been edited, and are kept.
    """
    meshes = [_even_mesh(curve.energies, ends) for curve in file.curves]
    if not (rebuilt := [mesh for mesh in meshes if mesh is not None]):
        return file
    curves = [c if m is None else c._replace(energies=m) for c, m in zip(file.curves, meshes)]
    step = rebuilt[0][1] - rebuilt[0][0]
    note = f"its rounded energies are put back on their mesh, with steps of {step:.4g}"
    return replace(file, curves=curves, notes=(*file.notes, note))


def _even_mesh(printed: Real, ends: tuple[float, float] | None) -> Real | None:
    decimals = next((n for n in _DECIMALS if (printed.round(n) == printed).all()), None)
    if decimals is None or printed.size < 3 or printed[-1] <= printed[0]:
        return None
    rounding, rows = 0.5 * 10.0**-decimals, np.arange(printed.size)
    if np.ptp(np.diff(printed)) < rounding:
        return None
    first, last = ends or (printed[0], printed[-1])
    mesh: Real = np.linspace(first, last, printed.size)
    if not ends or np.abs(mesh - printed).max() > 1.001 * rounding:
        mesh = np.polyval(np.polyfit(rows, printed, 1), rows).astype(float)
    moved = np.abs(mesh - printed).max()
    return mesh if _HARMLESS * (mesh[1] - mesh[0]) < moved <= _SLACK * rounding else None
