"""Whether a band of quasiparticles crosses or touches μ anywhere in a cell.

The local spectral weight of the correlated orbitals cannot tell that: it vanishes at μ in a
semimetal too, and says nothing of the ligands.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.cell import Cell
from hpcdia.numerics.stacks import adjoint, hermitian_part

# A state is a quasiparticle if Z exceeds the first, or its width in spreads is below the second.
HEAVY, NARROW = 0.3, 0.5
# The search over k starts from the best of about so many points.
_MESH_POINTS = 200
# In spreads: a narrower gap is within the noise of a band file.
_NARROWEST_GAP = 1e-3
_FAR = 1e9


def has_fermi_surface(cell: Cell, A: Complex, omega: float) -> bool:
    """Tell whether G(k) = (A − H_k)⁻¹ has quasiparticles both just below and just above μ.

    A is the cell's iω + μ − Σ − levels for one block, at the first Matsubara frequency ω. "Just"
    means within the width of the state, which is ω/Z.
    """
    widths, axes = np.linalg.eigh(hermitian_part(-1j * A))
    widths = np.maximum(widths, omega)
    widest = max(omega / HEAVY, NARROW * cell.spread)
    if widths[0] > widest:
        return False
    scaled = axes / np.sqrt(widths)

    def distances(H: Complex) -> Real:
        """Return how many widths the nearest state below and above μ lie from it, as [side, k]."""
        energies, states = np.linalg.eigh(adjoint(scaled) @ (H - hermitian_part(A)) @ scaled)
        width = 1 / ((1 / widths) @ np.abs(states) ** 2)
        apart = np.abs(energies) * width / np.maximum(width, _NARROWEST_GAP * cell.spread / 2)
        sides = energies <= 1e-9, energies >= -1e-9
        return np.array([np.where(side & (width < widest), apart, _FAR).min(1) for side in sides])

    if not cell.axes.size:
        return bool(distances(cell.listed).min(axis=1).max() < 1)

    def at(k: Real) -> Real:
        full = np.zeros((len(k), 3))
        full[:, cell.axes] = k
        return distances(cell.at(full))

    # A mesh size divisible by six includes the k-points at which bands most often touch.
    dimension = len(cell.axes)
    count = 6 * round(_MESH_POINTS ** (1 / dimension) / 6)
    mesh = np.indices([count] * dimension).reshape(dimension, -1).T / count
    return all(
        _falls_below_one(lambda k, side=side: at(k[None])[side, 0], mesh, on_mesh, 1 / count)  # type: ignore[misc]
        for side, on_mesh in enumerate(at(mesh))
    )


def _falls_below_one(
    function: Callable[[Real], float], mesh: Real, values: Real, step: float
) -> bool:
    """Tell whether a function is below 1 on a mesh, or downhill from its least value there."""
    from scipy.optimize import minimize

    if not 1 <= values.min() < _FAR:
        return bool(values.min() < 1)
    start = mesh[values.argmin()]
    simplex = np.vstack([start, start + step / 2 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf}
    return bool(minimize(function, start, method="Nelder-Mead", options=options).fun < 1)
