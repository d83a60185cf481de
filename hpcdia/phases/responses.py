"""Specific heat, compressibility and spin susceptibility: second derivatives of Ω."""

from __future__ import annotations

from hpcdia.numerics.continuation.response import curvature
from hpcdia.numerics.newton import Point
from hpcdia.numerics.tolerances import RESPONSE_STEP
from hpcdia.phases.labels import density_of, model_of, mu_of
from hpcdia.potential.requests import Route
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.start import recast

# At T = 0 a level at μ makes the gradient noisy. This T, times Z, changes a response by its square.
_NEARLY_ZERO = 5e-4


def specific_heat(point: Point) -> float:
    """Return T dS/dT at fixed density. With c = ln T, that is (F′ − F″)/T."""
    model, problem = model_of(point), point.problem
    if model.T == 0:
        return 0.0
    slope = point.sample.details.by_T * problem.T
    return (slope - _curvature(point, "T", RESPONSE_STEP, **_at_density(point))) / problem.T


def compressibility(point: Point) -> float:
    """Return dn/dμ."""
    given = {"mu": mu_of(point), "density": None}
    return -_curvature(point, "mu", _step(point), **given) / point.problem.unit


def spin_susceptibility(point: Point) -> float | None:
    """Return d(n↑ − n↓)/dh at fixed density.

    It is not defined here for an order with two sublattices, nor
    for a free moment at T = 0.
    """
    model = model_of(point)
    if (
        point.problem.system.doubled
        or model.phase_order.staggered
        or (model.T == 0 and point.sample.details.Z.min() == 0)
    ):
        return None
    fixed = _at_density(point) if point.problem.polarised else {}
    return -_curvature(point, "field", _step(point), **fixed) / point.problem.unit


def _at_density(point: Point) -> dict[str, float | None]:
    return {"mu": None, "density": model_of(point).filling or density_of(point)}


def _step(point: Point) -> float:
    """A free moment, or the edge of a band, responds on the scale of T."""
    return min(RESPONSE_STEP, 0.01 * point.problem.T or RESPONSE_STEP)


def _curvature(point: Point, axis: str, step: float, **changes: float | None) -> float:
    model = model_of(point).but(**changes)
    if model.T == 0 and point.sample.details.Z.min() > 0:
        model = model.but(T=_NEARLY_ZERO * point.problem.unit * point.sample.details.Z.min())
    problem = point.problem.but(
        model=model,
        axis=Axis(axis),
        route=Route.MATSUBARA,
        with_mismatch=not point.problem.system.needs_corrector,
    )
    return curvature(problem, recast(point, problem), problem.control, step)
