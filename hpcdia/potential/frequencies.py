"""Compact rules for T Σ_n f(iω_n) over the positive Matsubara frequencies.

Every summand here is a superposition of 1/(ω² + x²) with |x| below some `reach`. A rule of about
3.5 ln(reach/T) nodes sums them all to rounding.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.model import Model

# A trapezoid rule in ln ω with this step errs by exp(−π²/step).
_LOG_STEP = 0.27
_E_FOLDS_AT_ZERO_T = 35
_LOWEST_IN_DMFT = 1e-10  # in spreads; lower frequencies have negligible weight


def frequency_rule(T: float, reach: float) -> tuple[Real, Real]:
    """Return ascending nodes ω and weights w with Σ w f(ω) = T Σ_{n ≥ 0} f((2n + 1)πT)."""
    unit, octaves = scale_of(T, reach)
    nodes, weights = _matsubara_rule(octaves) if octaves else _integral_rule()
    return unit * nodes, unit * weights


def scale_of(T: float, reach: float) -> tuple[float, int]:
    """Return the unit of a rule, and the octaves from that unit to the reach: none at T = 0."""
    if T == 0:
        return 2.0 ** math.ceil(math.log2(reach)), 0
    return T, max(math.ceil(math.log2(reach / T)), 2)


def model_rule(model: Model, level_shift: float = 0.0) -> tuple[Real, Real]:
    """Return the nodes and weights, in spreads, that sum a model's G for any bath.

    `level_shift` is how far a double counting moves any level out of the lattice's edges.
    """
    band = max(map(abs, model.lattice.edges)) + level_shift
    interaction = 2 * model.orbitals * (model.couplings.largest + model.U_neighbour)
    reach = 3 * band + interaction + abs(model.field) + 30 * model.T
    nodes, weights = np.array(frequency_rule(model.T, reach)) / model.base_lattice.spread
    return (nodes, weights) if model.T else starting_at(_LOWEST_IN_DMFT, nodes, weights)


def starting_at(lowest: float, nodes: Real, weights: Real) -> tuple[Real, Real]:
    """Return a rule at T = 0 without its lowest nodes, for a summand that is constant there."""
    first = nodes.searchsorted(lowest)
    return nodes[first:], np.append(weights[: first + 1].sum(), weights[first + 1 :])


@cache
def _integral_rule() -> tuple[Real, Real]:
    """The rule at T = 0 for |x| ≤ 1."""
    return _midpoint_rule(_LOG_STEP, _E_FOLDS_AT_ZERO_T)


def _midpoint_rule(step: float, e_folds: float) -> tuple[Real, Real]:
    """The midpoint rule for ∫dω/2π in ω = 1/sinh u: logarithmic below 1, with no tail left out."""
    u = step * (np.arange(int(e_folds / step))[::-1] + 0.5)
    nodes = 1 / np.sinh(u)
    return nodes, step * nodes / np.tanh(u) / (2 * np.pi)


@cache
def _matsubara_rule(octaves: int) -> tuple[Real, Real]:
    """The rational Gauss rule at T = 1 for |x| ≤ 2^octaves.

    The sum is bᵀ(1 + x² D²)⁻¹ b with D = 1/ω and b = √w/ω. Projecting D² on the solutions at a few
    x keeps the sum and its slope exact there, and leaves real nodes and positive weights.
    """
    reach = 2.0**octaves
    nodes, weights = _fine_rule(reach)
    count = max(2 * octaves + 2, math.ceil(3.5 * octaves - 9.5))
    # Even at small x, geometric in between and crowded at the end, like Zolotarev's points.
    spaced = 32 * np.sinh(np.arcsinh(reach / 20) * (np.arange(count - 1) + 0.5) / (count - 1))
    b = np.sqrt(weights) / nodes
    basis = np.empty((count, len(nodes)))
    basis[0] = b / np.linalg.norm(b)
    for k, x in enumerate(spaced / np.sqrt(1 + 0.6 * (spaced / reach) ** 2), start=1):
        vector = basis[k - 1] / (nodes**2 + x**2)
        for _ in range(2):
            vector -= (basis[:k] @ vector) @ basis[:k]
        basis[k] = vector / np.linalg.norm(vector)
    _, inverse_nodes, rotation = np.linalg.svd((basis / nodes).T, full_matrices=False)
    return 1 / inverse_nodes, (rotation[:, 0] * np.linalg.norm(b) / inverse_nodes) ** 2


def _fine_rule(reach: float) -> tuple[Real, Real]:
    """A rule at T = 1 that is exact but long.

    A Gaussian step hands over from the sum to an integral. It is two frequencies wide, so by
    Poisson's formula the two differ by exp(−4π²).
    """
    erfc = np.vectorize(math.erfc)
    middle, width = 32 * np.pi, 4 * np.pi
    low = (2 * np.arange(32) + 1) * np.pi
    top = 2 * max(reach, 4 * middle)
    high, steps = (top * part for part in _midpoint_rule(0.05, np.arcsinh(top / 15)))
    nodes = np.concatenate([low, high])
    weights = np.concatenate([erfc((low - middle) / width), steps * erfc((middle - high) / width)])
    order = np.argsort(nodes)
    return nodes[order], weights[order] / 2
