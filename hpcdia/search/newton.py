"""From a guess to the stationary point beside it, be it a minimum or a saddle."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.ansatz import General
from hpcdia.search.chart import Chart
from hpcdia.search.curvature import Curvature, measure
from hpcdia.search.model import Model, Sample
from hpcdia.search.step import Hold, Step


class Precision(NamedTuple):
    """A search ends with a step shorter than `length` in u, or than `reach` in bath sizes."""

    length: float
    reach: float = 0.0
    negligible: float = 0.0  # a force along a flat mode that is left alone from the start


NORMAL = Precision(2e-8)  # F errs by the square of this, and an observable by less than it
ROUGH = Precision(2e-8, reach=5e-3)  # enough to predict the next point
FINE = Precision(5e-10)  # for a control that is itself the result

# The force along a flat mode that is left alone. A mode that will not settle is given more room.
_NEGLIGIBLE = (1e-13, 3e-12, 3e-11, 1e-10)


@dataclass(frozen=True, eq=False)
class Knot:
    """What continuation keeps of a stationary point."""

    x: Real
    control: float
    order: float
    slope: float  # ∂F/∂c
    curvature: Curvature


@dataclass(frozen=True, eq=False)
class Point(Knot):
    """A stationary point. Its knot lies one last, unevaluated Newton step beyond `sample`."""

    model: Model
    sample: Sample
    error: float  # of F
    unique: bool  # every parameter is determined


def converge(
    model: Model,
    x: Real,
    control: float,
    curvature: Curvature | None = None,
    *,
    hold: Hold | None = None,
    downhill: bool = False,
    patience: int = 14,
    precision: Precision = NORMAL,
) -> Point:
    """Solve ∂F/∂x = 0, from x, at a fixed control unless something else is held.

    Where F is concave, Newton's method runs from a poor guess toward an uncoupled level.
    `downhill` leaves such a region the other way, and so finds no saddle. It is ignored
    without particle-hole symmetry, where every solution is a saddle.
    """
    hold = hold or Hold(np.array([1.0, 0.0]), control)
    sample = model.sample(x, control)
    if len(x) == 0:  # the atom
        return replace(settled(model, sample, 0.0), unique=True)
    chart = Chart(model, x, control)
    fresh = curvature is None
    curvature = measure(chart, sample) if curvature is None else curvature.carried_to(chart)
    # Without symmetry, a weak level's position amplifies what is left of the stiff errors.
    reach = precision.reach * (1 if model.symmetric else 0.1)
    lengths: list[float] = []
    for iteration in range(patience):
        negligible = max(_NEGLIGIBLE[min(iteration // 4, 3)], precision.negligible)
        step = Step(chart, sample, curvature, hold, negligible)
        if (
            not fresh
            and len(lengths) >= 2
            and step.length > max(0.3 * lengths[-2], precision.length)
        ):
            chart = Chart(model, sample.x, sample.control)
            curvature, lengths = measure(chart, sample), []
            step = Step(chart, sample, curvature, hold, negligible)
        if step.length < precision.length or step.reach < reach:
            if not _has_the_carriers(model, sample):
                break
            return _point(step, curvature)
        lengths.append(step.length)
        guess = step.take(downhill and model.symmetric)
        if guess is None or model.has_run_away(*guess):
            break
        sample, fresh = model.sample(*guess), False
        u, tangents = chart.place(sample.x)
        moved = np.append(u - step.u, sample.control - step.sample.control)
        if np.any(moved):
            curvature = curvature.updated(moved, tangents.T @ sample.gradient - step.residual)
        if np.abs((sample.x - chart.origin) / chart.sizes).max() > 0.15:
            chart = Chart(model, sample.x, sample.control)
            curvature = curvature.carried_to(chart)
    raise NotConverged("Newton's method found no stationary point")


def transfer(point: Point, model: Model, control: float, precision: Precision = NORMAL) -> Point:
    """Return the same solution as a point of a model without particle-hole symmetry."""
    bath, level = point.model.ansatz.bath(point.model.bath_part(point.x))
    x = General.parameters(bath, level)
    x = np.append(x, point.model.shift(point.x, point.control)) if model.finds_mu else x
    return converge(model, x, control, patience=25, precision=precision)


def settled(model: Model, sample: Sample, error: float) -> Point:
    """Return a sample as a point, where nothing is left to vary."""
    nothing = Curvature(np.zeros(0), np.zeros(0))
    knot = (sample.x, sample.control, 0.0, sample.slope, nothing)
    return Point(*knot, model, sample, error, unique=False)


def _has_the_carriers(model: Model, sample: Sample) -> bool:
    """Tell whether the impurity is about as full as the lattice.

    If it is all empty or all full, Σ is a constant that no parameter moves: F is then flat, and
    stationary only in name.
    """
    if model.symmetric or model.interaction(sample.control) == 0:
        return True
    densities = np.array([-sample.potential.by_shift, sample.potential.impurity_density]).sum(
        axis=1
    )
    carriers = densities if densities[0] < 1 else 2 - densities
    return bool(carriers.max() < 2 * carriers.min() + 1e-6)


def _point(step: Step, curvature: Curvature) -> Point:
    chart, sample = step.chart, step.sample
    return Point(
        x=step.next_x(),
        control=sample.control + float(step.newton[-1]),
        order=step.next_order,
        slope=sample.slope,
        curvature=curvature,
        model=chart.model,
        sample=sample,
        error=float(step.error + 3 * chart.leftover(sample)),
        unique=chart.dimension == len(sample.x) and step.determined,
    )
