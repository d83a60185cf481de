"""The lattice's density for a given self-energy, and the μ that makes it the one asked for."""

from __future__ import annotations

from functools import cache
from typing import Callable

from hpcdia.arrays import Complex, Real
from hpcdia.errors import NotConverged
from hpcdia.model.model import ANTIFERROMAGNET, Model
from hpcdia.potential.frequencies import frequency_rule

# A smaller error of the density is rounding, so that in a gap μ stays where it is.
_EXACT = 1e-12


def density_rule(model: Model) -> tuple[Real, Real]:
    """Return frequencies and weights that sum the model's G."""
    band = max(map(abs, model.lattice.edges))
    interaction = 2 * model.orbitals * max(map(abs, model.couplings[:4]))
    return frequency_rule(model.T, 3 * band + interaction + abs(model.field) + 30 * model.T)


def lattice_densities(model: Model, zeta: Complex, weights: Real) -> Real:
    """Return n = ½ + 2T Σ_n Re G_loc(iω_n) of each flavour."""
    field = model.lattice.local(zeta, model.order == ANTIFERROMAGNET)[0]
    return 0.5 + 2 * (1 / (zeta - field)).real @ weights


def rising_root(function: Callable[[float], float], step: float, tolerance: float) -> float:
    """Return the root of a rising function, looking for it in growing steps from zero."""
    from scipy.optimize import brentq

    known = cache(function)
    if abs(known(0.0)) < _EXACT:
        return 0.0
    near, far = 0.0, step if known(0.0) < 0 else -step
    for _ in range(20):
        if known(near) * known(far) <= 0:
            return float(brentq(known, near, far, xtol=tolerance))
        near, far = far, 3 * far
    raise NotConverged("no chemical potential gives this density")
