"""The bath that takes given values of Δ + ε_c at as many frequencies as it has levels.

Unlike a fit, interpolation has one answer, needs no guess and loses no level.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.bath import Bath
from hpcdia.stationary.fit import star

_SPARE_COUPLING = 1e-6
_FAR = 1e3


def interpolate(omega: Real, field: Complex, *, pinned: bool) -> tuple[Bath, float]:
    """Return the bath and ε_c. Either ε_c is zero or, if `pinned`, one level lies at μ.

    A level at μ closes the shell: μ then lies between two orbitals of the reference system, which
    so holds about as many electrons as the lattice, however cold it is.
    """
    if len(omega) == 0:
        return Bath(omega, omega), 0.0
    eps, weights, constant = _radau(omega, field) if pinned else (*_gauss(omega, field), 0.0)
    far = np.abs(eps) > _FAR * (1 + omega.max())  # these only add a constant
    constant -= float((weights[far] / eps[far]).sum())
    eps, weights = eps[~far], weights[~far]
    return padded(Bath(eps, np.maximum(np.sqrt(weights), _SPARE_COUPLING**2)), len(omega)), constant


def padded(bath: Bath, levels: int) -> Bath:
    """Park the levels that Δ has no use for outside the others, all but uncoupled."""
    count = np.arange(levels - len(bath.eps))
    spare = (np.abs(bath.eps).max(initial=0) + 1 + count // 2) * (-1.0) ** count
    return Bath(np.append(bath.eps, spare), np.append(bath.V, np.full(len(spare), _SPARE_COUPLING)))


def _gauss(omega: Real, values: Complex) -> tuple[Real, Real]:
    """Return the poles and weights of Σ weight/(iω − pole) through the values.

    The values give the overlaps, and the matrix of the true bath's H, between the states
    (iω − H)⁻¹|V⟩. The poles are those of H in that subspace, so they are real and their weights
    positive, even if the values are not quite causal.
    """
    z = 1j * omega
    overlaps, hamiltonian = (
        np.subtract.outer(f.conj(), f) / np.add.outer(z, z) for f in (values, z * values)
    )
    scale = 1 / np.sqrt(np.maximum(np.abs(overlaps.diagonal()), 1e-300))
    norms, states = np.linalg.eigh(overlaps * np.outer(scale, scale))
    resolved = norms > 1e-13 * abs(norms[-1])
    states = scale[:, None] * states[:, resolved] / np.sqrt(norms[resolved])
    poles, vectors = np.linalg.eigh(states.conj().T @ hamiltonian @ states)
    return poles, np.abs(values @ states @ vectors) ** 2


def _radau(omega: Real, field: Complex) -> tuple[Real, Real, float]:
    """In w = −1/z the level at μ is a term linear in w, so −1/field is a plain sum of poles."""
    poles, weights = _gauss(1 / omega, -1 / field)
    if len(poles) == 0:
        return np.zeros(1), np.array([_SPARE_COUPLING**2]), float(field.real.mean())
    # Turn that sum into a star: −1/field = norm/(w − centre − Σ coupling²/(w − inner)).
    norm = weights.sum()
    inner, centre = star(poles, weights)
    eps = -1 / np.where(np.abs(inner.eps) > 1e-6, inner.eps, 1e-6)
    residues = (inner.V * eps) ** 2 / norm
    constant = centre / norm + (residues / eps).sum()
    return np.append(0.0, eps), np.append(1 / norm, residues), float(constant)
