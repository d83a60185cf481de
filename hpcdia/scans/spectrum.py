"""Real-axis functions of a solution, straight from their poles."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.base import Lattice
from hpcdia.phases.labels import Found, model_of
from hpcdia.potential.block_axis import BlockAxis
from hpcdia.potential.real_axis import RealAxis
from hpcdia.scans.rows import place, reference_of
from hpcdia.scans.task import Rows, Target
from hpcdia.systems.crystal import MeanAtom

_DEFAULT_POINTS, _BLOCK_POINTS = 2001, 801  # in blocks, each is a sum over k
_LEFT_OUT = 1e-3  # of the weight of G′, at each end of the default range


def spectrum_rows(target: Target, found: Found) -> Rows:
    broadening = float(target.options[1])
    lattice, reference = model_of(found.point).lattice, reference_of(found.point)
    lattice = lattice.crystal if isinstance(lattice, MeanAtom) else lattice
    omega: Real = np.array(target.options[2:], float)
    in_blocks = model_of(found.point).in_blocks
    functions = BlockAxis(lattice, reference) if in_blocks else RealAxis(lattice, reference)
    if len(omega) == 0:
        omega = _fitting_range(functions, lattice, broadening)
    z = omega + 1j * broadening
    columns = {"A": functions.spectral_function(z)}
    for name, function in {
        "G": functions.impurity_green,
        "Sigma": functions.self_energy,
        "G_lattice": functions.green,
    }.items():
        values = function(z)
        columns.update({f"{name}_real": values.real, f"{name}_imag": values.imag})
    if isinstance(functions, BlockAxis) and model_of(found.point).phase_order.paired:
        for name, values in zip(("F", "Sigma_anomalous"), functions.anomalous(z)):
            columns.update({f"{name}_real": values.real[None], f"{name}_imag": values.imag[None]})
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


def _fitting_range(functions: RealAxis | BlockAxis, lattice: Lattice, broadening: float) -> Real:
    """Return an even mesh through 0. The lattice widens each pole of G′ into a band."""
    if isinstance(functions, BlockAxis):
        low, high = functions.filled_range(5 * _LEFT_OUT)
        step = (high - low) / (_BLOCK_POINTS - 1)
        return step * (np.arange(_BLOCK_POINTS) + round(low / step))
    low = high = 0.0
    for poles in functions.green_poles:
        order = np.argsort(poles.positions)
        below = np.cumsum(poles.weights[order]) / poles.weights.sum()
        first, last = poles.positions[order][np.searchsorted(below, [_LEFT_OUT, 1 - _LEFT_OUT])]
        low, high = min(low, first), max(high, last)
    margin = min(np.ptp(lattice.edges) / 2, 4 * lattice.spread) + 5 * broadening
    step = (high - low + 2 * margin) / (_DEFAULT_POINTS - 1)
    return step * (np.arange(_DEFAULT_POINTS) + round((low - margin) / step))


def _cells(values: Real) -> list[float | None]:
    """Exactly on a pole there is no value."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
