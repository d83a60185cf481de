"""A point without particle-hole symmetry, found from DMFT where only one solution exists.

When it is warm, a few levels fit Δ almost exactly, and F hardly depends on what freedom is left.
Continuation then follows rounding noise, but DMFT converges quickly, and ends beside the
stationary point.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.search.ansatz import General
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, Point, converge

# Forces that may be left along soft directions, tried in turn. The point's error shows them.
_LEFT_ALONE = (0.0, 1e-9, 2e-8, 3e-7, 3e-6)


def from_dmft(model: Model, control: float) -> Point:
    """Return the stationary point beside DMFT's fixed point."""
    x = _at_density(model, control) if model.finds_mu else _iterate(model, control, None)
    for force in _LEFT_ALONE:
        with suppress(NotConverged):
            return converge(model, x, control, precision=NORMAL._replace(negligible=force))
    raise NotConverged("no stationary point was found beside the DMFT solution")


def _at_density(model: Model, control: float) -> Real:
    from scipy.optimize import brentq

    U = model.interaction(control)
    at_mu = replace(model, U=U, density=1.0)
    baths: dict[float, tuple[Real, float]] = {}  # μ → the bath, and its excess of density

    def excess(mu: float) -> float:
        if mu not in baths:
            nearest = min(baths, key=lambda known: abs(known - mu), default=np.inf)
            x = _iterate(at_mu, mu, baths[nearest][0] if abs(nearest - mu) < 1 else None)
            baths[mu] = x, -at_mu.sample(x, mu).slope - model.density
        miss = baths[mu][1]
        return miss if abs(miss) > 1e-5 * min(model.density, 2 - model.density) else 0.0

    near = far = U / 2
    step = -np.sign(excess(near)) * (0.5 + model.T)
    while excess(near) * excess(far) > 0:
        near, far, step = far, far + step, 1.6 * step
    mu = brentq(excess, near, far, xtol=1e-5) if excess(far) else far
    return np.append(baths[mu][0], mu - U / 2)


def _iterate(model: Model, control: float, x: Real | None) -> Real:
    """Return the bath that meets DMFT's condition at as many frequencies as it has levels."""
    levels, shift = model.sites - 1, model.shift(np.zeros(0), control)
    reach = 2 + abs(model.interaction(control)) / 2
    omega = np.geomspace(np.clip(np.pi * model.T, 0.1, 1), reach, 2 * levels + 1)[1::2]
    if x is None:
        eps = np.linspace(-2, 2, levels + 2)[1:-1] - shift
        x = General.parameters(Bath(eps, np.full(levels, levels**-0.5)), -shift)
    for _ in range(30):
        wanted = model.dmft_field(x, control, omega)
        before = model.ansatz.bath(x)[0].hybridisation(1j * omega)
        x = General.parameters(_interpolate(omega, wanted), -shift)
        if np.abs(wanted / before - 1).max() < 1e-5:
            break
    return x


def _interpolate(omega: Real, field: Complex) -> Bath:
    """Return the bath that has these values of Δ(iω).

    They give the overlaps, and the matrix of the true bath's H, between the states (iω − H)⁻¹|V⟩.
    The bath is H in that subspace, so its levels are real and its V² positive.
    """
    z = 1j * omega
    overlaps, hamiltonian = (
        np.subtract.outer(f.conj(), f) / np.add.outer(z, z) for f in (field, z * field)
    )
    norms, states = np.linalg.eigh(overlaps)
    resolved = norms > 1e-13 * norms[-1]
    states = states[:, resolved] / np.sqrt(norms[resolved])
    eps, vectors = np.linalg.eigh(states.conj().T @ hamiltonian @ states)
    # Levels that Δ has no use for are parked above the others, all but uncoupled.
    spare = np.arange(1, len(omega) - len(eps) + 1)
    V = np.append(np.abs(field @ states @ vectors), 0 * spare + 1e-6)
    return Bath(np.append(eps, eps[-1] + spare), V)
