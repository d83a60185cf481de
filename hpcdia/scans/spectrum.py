"""Real-axis functions of a solution, straight from their poles."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from hpcdia.arrays import Real
from hpcdia.phases.labels import Found
from hpcdia.potential.real_axis import RealAxis
from hpcdia.scans.rows import place
from hpcdia.scans.task import Rows, Target

_LEFT_OUT = 5e-3  # of the height of A, at each end of the default range


def spectrum_rows(target: Target, found: Found) -> Rows:
    broadening, state = float(target.options[1]), found.point.sample.details
    lattice = state.system.lattice(state.model)
    functions = RealAxis(lattice, state.reference)
    omega: Real = np.array(target.options[2:], float)
    if len(omega) == 0:
        omega = _fitting_range(functions, broadening)
    z = omega + 1j * broadening
    columns = {"A": functions.spectral_function(z)}
    for name, function in {
        "G": functions.impurity_green,
        "Sigma": functions.self_energy,
        "G_lattice": functions.green,
    }.items():
        values = function(z)
        columns.update({f"{name}_real": values.real, f"{name}_imag": values.imag})
    if state.system.order.paired:
        for name, values in zip(("F", "Sigma_anomalous"), functions.anomalous(z)):
            both = np.array([values, values])
            columns.update({f"{name}_real": both.real, f"{name}_imag": both.imag})
    rows: Rows = {"spectra": [], "poles": []}
    spins = ("up", "down") if found.point.problem.polarised else ("both",)
    for orbital, (index, spin) in product(range(lattice.functions), enumerate(spins)):
        flavour = 2 * orbital + index
        where = {**place(target, found), "orbital": orbital, "spin": spin}
        shared = {**where, "broadening": broadening, "resolution": functions.resolution}
        cells = (_cells(column[flavour]) for column in columns.values())
        rows["spectra"] += [
            {**shared, "frequency": frequency, **dict(zip(columns, values))}
            for frequency, *values in zip(omega.tolist(), *cells)
        ]
        for name, poles in (("G", functions.green_poles), ("Sigma", functions.sigma_poles)):
            if poles is None:
                continue
            pairs = zip(poles[flavour].positions.tolist(), poles[flavour].weights.tolist())
            rows["poles"] += [
                {**where, "function": name, "position": position, "weight": weight}
                for position, weight in pairs
            ]
    return rows


def _fitting_range(functions: RealAxis, broadening: float) -> Real:
    """Return an even mesh through 0."""
    (low, high), count = functions.filled_range(_LEFT_OUT), functions.host.frequencies
    step = (high - low + 10 * broadening) / (count - 1)
    return step * (np.arange(count) + round((low - 5 * broadening) / step))


def _cells(values: Real) -> list[float | None]:
    """Exactly on a pole there is no value."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
