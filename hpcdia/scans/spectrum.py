"""Real-axis functions of a solution, straight from their poles."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from hpcdia.arrays import Real
from hpcdia.phases.labels import Found, model_of
from hpcdia.potential.real_axis import RealAxis
from hpcdia.scans.rows import place, reference_of
from hpcdia.scans.task import Rows, Target

_DEFAULT_POINTS = 2001


def spectrum_rows(target: Target, found: Found) -> Rows:
    broadening = float(target.options[1])
    lattice, reference = model_of(found.point).lattice, reference_of(found.point)
    omega: Real = np.array(target.options[2:], float)
    if len(omega) == 0:
        band = min(max(map(abs, lattice.edges)), 4 * lattice.spread)
        shift = float(np.abs(reference.shifts).max())
        edge = reference.strength / 2 + shift + band + 2 * lattice.spread
        omega = edge * np.arange(1 - _DEFAULT_POINTS, _DEFAULT_POINTS, 2) / (_DEFAULT_POINTS - 1)
    functions, z = RealAxis(lattice, reference), omega + 1j * broadening
    columns = {"A": functions.spectral_function(z)}
    for name, function in {
        "G": functions.impurity_green,
        "Sigma": functions.self_energy,
        "G_lattice": functions.green,
    }.items():
        values = function(z)
        columns.update({f"{name}_real": values.real, f"{name}_imag": values.imag})
    rows: Rows = {"spectra": [], "poles": []}
    spins = ("up", "down") if found.point.problem.polarised else ("both",)
    for orbital, (index, spin) in product(range(lattice.orbitals), enumerate(spins)):
        flavour = 2 * orbital + index
        where = {**place(target, found), "orbital": orbital, "spin": spin}
        shared = {**where, "broadening": broadening, "resolution": functions.resolution}
        cells = (_cells(column[flavour]) for column in columns.values())
        rows["spectra"] += [
            {**shared, "frequency": frequency, **dict(zip(columns, values))}
            for frequency, *values in zip(omega.tolist(), *cells)
        ]
        for name, poles in (("G", functions.green_poles), ("Sigma", functions.sigma_poles)):
            pairs = zip(poles[flavour].positions.tolist(), poles[flavour].weights.tolist())
            rows["poles"] += [
                {**where, "function": name, "position": position, "weight": weight}
                for position, weight in pairs
            ]
    return rows


def _cells(values: Real) -> list[float | None]:
    """Exactly on a pole there is no value."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
