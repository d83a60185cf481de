"""Where in the U–T plane each phase is certain, and on which side of Tc a temperature lies."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.requests import Route
from hpcdia.search.branch import Narrows
from hpcdia.search.cusp import Cusp, find_cusp, steepest
from hpcdia.search.model import Model
from hpcdia.search.newton import ROUGH, Knot
from hpcdia.search.seed import seed

# The transition scales with the kinetic energy K = ⟨|ε|⟩, which is at most one spread. For sizes
# from 2 to 8, Uc1 > 5 K, Uc2 < 7 K and Tc < 0.1 K. From 3 on, Tc > 0.035 K.
_METAL_BELOW = 4.7
INSULATOR_ABOVE = 7.2
_FAR_BELOW_TC = 0.025
_FAR_ABOVE_TC = 0.14
# An isotherm whose steepest dU/dq exceeds this is a sixth of Tc away from it.
_CLEAR_TILT = 0.06

_cusps: dict[tuple[object, ...], Cusp] = {}


class Regime(NamedTuple):
    """Whether a temperature is above Tc and, if it is close to Tc, where steps must be short."""

    crossover: bool
    narrows: Narrows | None = None


def kinetic_energy(model: Model) -> float:
    """Return K = ⟨|ε|⟩ of the free band."""
    lattice = model.lattice
    omega, weights = frequency_rule(0, max(map(abs, lattice.edges)))
    hybridisation = lattice.transform(1j * omega)[0]
    return (
        float(-4 * weights @ (hybridisation / (1j * omega - hybridisation)).real) / lattice.spread
    )


def metal_below(model: Model) -> float:
    """Return a U up to which the half-filled band has no other solution than the metal."""
    return _METAL_BELOW * kinetic_energy(model)


def is_hot(model: Model) -> bool:
    """Tell whether T is above Tc, whatever the band and the size."""
    return model.T >= _FAR_ABOVE_TC * kinetic_energy(model)


def regime(model: Model) -> Regime:
    """Place a model's temperature, solving for Tc only if it has to."""
    if model.has_broken_metal:
        model = replace(model, skew=0.0)  # it has no cusp of its own
    if is_hot(model):
        return Regime(crossover=True)
    if model.T <= _FAR_BELOW_TC * kinetic_energy(model) / (4 if model.sites == 2 else 1):
        return Regime(crossover=False)
    with suppress(NotConverged):
        return _regime_near_tc(replace(model, results_by=Route.MATSUBARA))
    return Regime(crossover=False)  # both branches are then followed, and found to be one


def _regime_near_tc(model: Model) -> Regime:
    """From four sites on Tc moves by a few per cent, so a smaller size can often answer."""
    small = replace(model, sites=4) if model.sites in (6, 8) else model
    clear = _CLEAR_TILT * (1 if small is model else 1.7)
    tilt = steepest(small, _weak_metal(small), INSULATOR_ABOVE, enough=clear)[0]
    if abs(tilt) > clear:
        return Regime(crossover=tilt < 0)
    cusp = critical_point(replace(model, sites=6) if model.sites == 8 else model)
    if abs(model.T / cusp.T - 1) < 0.04:
        cusp = critical_point(model)
    return Regime(model.T >= cusp.T, cusp.narrows(model.T))


def critical_point(model: Model) -> Cusp:
    """Return the cusp at half filling. It is a pure function of the band and the size, and kept."""
    # Two values of the transform tell bands apart, however each was made.
    band = model.lattice.transform(model.lattice.spread * np.array([0.1j, 1 + 0.1j]))[0]
    sign = 1.0 if model.symmetric else model.sign
    key = (band.tobytes(), model.symmetric, model.sites, sign, model.results_by)
    if key not in _cusps:
        if model.sites > 4:
            smaller = replace(
                model, sites=model.sites - 2 + model.sites % 2, results_by=Route.MATSUBARA
            )
            T = critical_point(smaller).T * 1.01
        else:
            T = 0.055 * kinetic_energy(model)
        _cusps[key] = _last_cusp(replace(model, T=T, sign=sign))
    return _cusps[key]


def _last_cusp(model: Model) -> Cusp:
    """Two sites can have two S-shapes, and the critical point is where the second one closes."""
    cusp = find_cusp(_weak_metal(model), model, INSULATOR_ABOVE)
    above = model.at(1.03 * cusp.T)
    if model.sites == 2 and steepest(above, start := _weak_metal(above), INSULATOR_ABOVE)[0] > 0:
        return find_cusp(start, above, INSULATOR_ABOVE)
    return cusp


def _weak_metal(model: Model) -> Knot:
    return seed(model, metal_below(model), insulating=False, precision=ROUGH)
