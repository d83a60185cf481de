"""Real-axis functions of a solution, straight from their poles."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.potential.real_axis import RealAxis
from hpcdia.scans.rows import place, reference_of
from hpcdia.scans.survey import Found
from hpcdia.scans.task import Rows, Target

_DEFAULT_POINTS = 2001


def spectrum_rows(target: Target, found: Found) -> Rows:
    broadening = float(target.options[1])
    lattice, reference = found.point.model.lattice, reference_of(found.point)
    omega: Real = np.array(target.options[2:], float)
    if len(omega) == 0:
        band = min(max(map(abs, lattice.edges)), 4 * lattice.spread)
        edge = (
            abs(reference.interaction.U) / 2
            + abs(float(reference.shifts[0]))
            + band
            + 2 * lattice.spread
        )
        omega = edge * np.arange(1 - _DEFAULT_POINTS, _DEFAULT_POINTS, 2) / (_DEFAULT_POINTS - 1)
    functions = RealAxis(lattice, reference)
    z = omega + 1j * broadening
    green, sigma = functions.impurity_green(z)[0], functions.self_energy(z)[0]
    columns = {
        "frequency": omega,
        "A": functions.spectral_function(z)[0],
        "G_real": green.real,
        "G_imag": green.imag,
        "Sigma_real": sigma.real,
        "Sigma_imag": sigma.imag,
    }
    where = place(target, found)
    # Exactly on a pole there is no value.
    cells = [np.where(np.isfinite(column), column, None).tolist() for column in columns.values()]  # type: ignore[call-overload]
    return {
        "spectra": [
            {**where, "broadening": broadening, **dict(zip(columns, values))}
            for values in zip(*cells)
        ],
        "poles": [
            {**where, "function": name, "position": position, "weight": weight}
            for name, poles in (
                ("G", functions.green_poles[0]),
                ("Sigma", functions.sigma_poles[0]),
            )
            for position, weight in zip(poles.positions.tolist(), poles.weights.tolist())
        ],
    }
