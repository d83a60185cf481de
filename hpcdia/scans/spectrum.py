"""The tables `spectra` and `poles`: a solution's local functions on the real axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.model.order import KNOWN
from hpcdia.phases.labels import Found
from hpcdia.potential.real_axis import RealAxis
from hpcdia.scans.rows import place
from hpcdia.scans.task import Row, Rows, Target

_LEFT_OUT = 5e-3  # of the height of A, at each end of the default range


def spectrum_rows(target: Target, found: Found) -> Rows:
    state = found.point.sample.details
    functions = RealAxis(state.system.lattice(state.model), state.reference)
    return rows_of(target, functions, place(target, found), found.point.problem.polarised)


def rows_of(
    target: Target,
    functions: RealAxis,
    solution: Row,
    polarised: bool,
    variants: Sequence[RealAxis] = (),
) -> Rows:
    """Return the rows of one solution. A smooth Σ has `variants`, and no poles."""
    rows = _of_sublattice(target, functions, {**solution, "sublattice": 0}, polarised, variants)
    if KNOWN[solution["order"]].moves_electrons and functions.host.reference.doubled:
        other, *others = (some.translated() for some in (functions, *variants))
        more = _of_sublattice(target, other, {**solution, "sublattice": 1}, polarised, others)
        rows = {table: rows[table] + more[table] for table in rows}
    return rows


def _of_sublattice(
    target: Target,
    functions: RealAxis,
    solution: Row,
    polarised: bool,
    variants: Sequence[RealAxis],
) -> Rows:
    broadening, omega = float(target.options[1]), np.array(target.options[2:], float)
    if len(omega) == 0:
        omega = _fitting_range(functions, broadening)
    z = omega + 1j * broadening
    columns = _columns(functions, z)
    if variants:
        others = [_columns(variant, z) for variant in variants]
        for name in ("A", "Sigma_real", "Sigma_imag"):
            changes = [np.abs(other[name] - columns[name]) for other in others]
            columns[f"{name}_uncertainty"] = np.max(changes, axis=0)
    else:
        columns.update(_parts("G", functions.impurity_green(z)))
    with suppress(InputError):  # the atoms may be no shell
        by_j = functions.spectra_by_j(z) if functions.host.reference.structure.spinors else {}
        columns.update(zip(("A_lower_j", "A_higher_j"), by_j.values()))
    if functions.host.reference.structure.has_holes:
        for name, values in zip(("F", "Sigma_anomalous"), functions.anomalous(z)):
            columns.update(_parts(name, np.array([values, values])))
    rows: Rows = {"spectra": [], "poles": []}
    spins = ("up", "down") if polarised else ("both",)
    for orbital, (index, spin) in product(range(len(columns["A"]) // 2), enumerate(spins)):
        flavour = 2 * orbital + index
        where = {**solution, "orbital": orbital, "spin": spin}
        shared = {**where, "broadening": broadening, "resolution": functions.resolution}
        shared["smooth"] = bool(variants)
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


def _columns(functions: RealAxis, z: Complex) -> dict[str, Real]:
    sigma, green = (
        _parts("Sigma", functions.self_energy(z)),
        _parts("G_lattice", functions.green(z)),
    )
    return {"A": functions.spectral_function(z), **sigma, **green}


def _parts(name: str, values: Complex) -> dict[str, Real]:
    return {f"{name}_real": values.real, f"{name}_imag": values.imag}


def _fitting_range(functions: RealAxis, broadening: float) -> Real:
    """Return an even mesh through 0."""
    (low, high), count = functions.filled_range(_LEFT_OUT), functions.host.frequencies
    step = (high - low + 10 * broadening) / (count - 1)
    return step * (np.arange(count) + round((low - 5 * broadening) / step))


def _cells(values: Real) -> list[float | None]:
    """Exactly on a pole there is no value."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
