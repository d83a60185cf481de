"""Where in the U–T plane each phase of one band is certain, and on which side of Tc a T lies."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.branch import UnstableRange
from hpcdia.numerics.continuation.cusp import Cusp, find_cusp, steepest
from hpcdia.numerics.newton import CurvePoint
from hpcdia.numerics.tolerances import ROUGH
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.requests import Route
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import solve
from hpcdia.systems.seeds import Seed

# The transition scales with the kinetic energy K = ⟨|ε|⟩, which is at most one spread. For sizes
# from 2 to 8, Uc1 > 5 K, Uc2 < 7 K and Tc < 0.1 K. From 3 on, Tc > 0.035 K.
_METAL_BELOW = 4.7
INSULATOR_ABOVE = 7.2
_FAR_BELOW_TC = 0.025
_FAR_ABOVE_TC = 0.14
# If the extreme dU/dq of an isotherm exceeds this in size, T is at least Tc/6 away from Tc.
_CLEAR_TILT = 0.06

_cusps: dict[tuple[object, ...], Cusp] = {}


class Criticality(NamedTuple):
    """Whether a temperature is above Tc and, if it is close to Tc, where steps must be short."""

    above: bool
    unstable_range: UnstableRange | None = None


def kinetic_energy(problem: BathProblem) -> float:
    """Return K = ⟨|ε|⟩ of the widest free orbital, in spreads."""
    lattice = problem.model.lattice
    omega, weights = frequency_rule(0, max(map(abs, lattice.edges)))
    field = lattice.local(np.tile(1j * omega, (2 * lattice.orbitals, 1)))[0]
    return float((-4 * (field / (1j * omega - field)).real @ weights).max()) / problem.unit


def metal_below(problem: BathProblem) -> float:
    """Return a U up to which one half-filled band has no other solution than the metal."""
    return _METAL_BELOW * kinetic_energy(problem) * problem.system.mott_scale


def is_hot(problem: BathProblem) -> bool:
    """Tell whether T is above any Tc, which grows with the number of orbitals."""
    scale = problem.model.orbitals * (problem.system.mott_scale or 1)
    return problem.T >= _FAR_ABOVE_TC * scale * kinetic_energy(problem)


def criticality(problem: BathProblem) -> Criticality:
    """Tell on which side of Tc a half-filled band is, solving for Tc only if necessary."""
    if is_hot(problem):
        return Criticality(above=True)
    if problem.T <= _FAR_BELOW_TC * kinetic_energy(problem) / (4 if problem.sites == 2 else 1):
        return Criticality(above=False)
    with suppress(NotConverged):
        return _near_tc(problem.but(results_by=Route.MATSUBARA))
    return Criticality(above=False)  # both branches are then followed, and turn out to coincide


def critical_point(problem: BathProblem) -> Cusp:
    """Return the cusp at half filling. It depends only on the band and the size, and is cached."""
    lattice = problem.model.lattice
    # Two values of the transform tell bands apart, however each was made.
    band = lattice.local(lattice.spread * np.array([[0.1j, 1 + 0.1j]] * 2))[0].tobytes()
    sign = 1.0 if problem.symmetric else problem.axis.sign
    key = (band, problem.model.cluster, problem.symmetric, problem.sites, sign, problem.results_by)
    if key not in _cusps:
        T, start = 0.055 * kinetic_energy(problem) * problem.system.mott_scale, 0.0
        if problem.sites > 4:
            smaller = problem.resized(problem.sites - 2 + problem.sites % 2)
            cusp = critical_point(smaller.but(results_by=Route.MATSUBARA))
            # At weaker coupling so large a bath has redundant levels, which cannot be followed.
            T, start = 1.01 * cusp.T, 0.985 * cusp.control if problem.sites > 6 else 0.0
        _cusps[key] = _last_cusp(problem.but(axis=problem.axis._replace(sign=sign)), T, start)
    return _cusps[key]


def _steepest(
    problem: BathProblem, enough: float = np.inf, U: float = 0.0
) -> tuple[float, list[CurvePoint]]:
    """Return the largest dU/dq on the way from the metal, and the points near it."""
    start = solve(problem.moved(U or metal_below(problem)), Seed(), ROUGH)
    first, twice = 0.03 if U else 0.3, problem.effort == 2
    return steepest(
        problem, start, INSULATOR_ABOVE, enough, twice=twice, first_step=first, close=bool(U)
    )


def _near_tc(problem: BathProblem) -> Criticality:
    """Place T relative to Tc. From four sites on Tc moves by a few per cent, so try four first."""
    small = problem.resized(4) if problem.sites > 4 and problem.sites % 2 == 0 else problem
    clear = _CLEAR_TILT * (1 if small is problem else 1.7)
    tilt = _steepest(small, clear)[0]
    if abs(tilt) > clear:
        return Criticality(above=tilt < 0)
    # From six sites on, Tc moves by less than the error of a fold's position.
    cusp = critical_point(problem.resized(min(problem.sites, 6)))
    if problem.sites in (7, 8) and abs(problem.T / cusp.T - 1) < 0.04:
        cusp = critical_point(problem)
    return Criticality(problem.T >= cusp.T, cusp.unstable_range(problem.T))


def _last_cusp(problem: BathProblem, T: float, U: float) -> Cusp:
    """Two sites can have two S-shapes, and the critical point is where the second one closes."""
    cusp = find_cusp(problem, T, _steepest(problem.at(T), U=U)[1])
    if problem.effort == 2:
        tilt, near = _steepest(problem.at(T := 1.03 * cusp.T))
        if tilt > 0:
            return find_cusp(problem, T, near)
    return cusp
