"""Cuts of Ω through a stationary point, along each independent parameter of its baths."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import Found
from hpcdia.scans.rows import place
from hpcdia.scans.task import Row, Rows, Target
from hpcdia.systems.layers import Parameter
from hpcdia.systems.per_cell import per_cell

# A cut spans a fraction of its parameter. A level near μ counts as at least this large, in spreads.
_LEAST_LEVEL = 0.1
_LEAST_SQUARE = 1e-60  # the gradient divides by its root


def landscape_rows(target: Target, found: Found) -> Rows:
    point, where, rows = found.point, place(target, found), []
    fractions = float(target.options[1]) * np.linspace(-1, 1, int(target.options[2]))
    system, reference = point.problem.system, point.sample.details.reference
    for index, (_, ansatz, span) in enumerate(point.problem.parts):
        for parameter in ansatz.named(point.sample.x[span]):
            name = f"{parameter.name} {system.name_of(index)}".strip()
            # x holds the impurity's level from μ, and the column from the lattice's level.
            level = system.lattice_level(reference, index) if parameter.name == "eps_c" else 0.0
            origin = -level / point.problem.unit
            in_x = parameter._replace(name=name, place=span.start + parameter.place)
            rows += [{**where, **row} for row in _cut(point, in_x, origin, fractions)]
    return {"landscape": [per_cell(point.problem.model, row) for row in rows]}


def _cut(point: Point, parameter: Parameter, origin: float, fractions: Real) -> Iterator[Row]:
    """Yield Ω as a parameter changes by some fractions of its size."""
    problem, sample = point.problem, point.sample
    entry = sample.x[parameter.place]
    centre = entry**0.5 if parameter.is_squared else entry + origin
    values = centre + fractions * max(abs(centre), 0 if parameter.is_squared else _LEAST_LEVEL)
    moved = np.tile(sample.x, (len(values), 1))
    if parameter.is_squared:
        moved[:, parameter.place] = np.maximum(values**2, _LEAST_SQUARE)
    else:
        moved[:, parameter.place] = values - origin
    for value, shifted in zip(values, problem.samples([(x, sample.control) for x in moved])):
        yield {
            "parameter": parameter.name,
            "value": float(problem.unit * value),
            "stationary_value": float(problem.unit * centre),
            "omega": shifted.details.omega,
            "omega_shift": shifted.details.omega - sample.details.omega,
        }
