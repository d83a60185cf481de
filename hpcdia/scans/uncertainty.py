"""Estimate how far a result lies from its value with an infinite bath.

`potential/bath_error.py` gives the leading effect of what the bath misses, up to factors of order
one. Those are the `Factors`, which `python -m benchmarks calibration` fits to larger baths.
`docs/accuracy.md` gives their coverage. Energies are in spreads.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from hpcdia.model.order import CHARGE, KNOWN, PARAMETERS
from hpcdia.potential.bath_error import BathError
from hpcdia.scans.doubt import excesses
from hpcdia.scans.limits import is_singlet
from hpcdia.scans.tables import UNCERTAIN
from hpcdia.scans.task import Row


class Factors(NamedTuple):
    """Every fitted constant. Each multiplies a scale that the solution itself gives."""

    # These multiply δΩ, and δΩ/U.
    potential: float = 3.7
    double_occupancy: float = 7.0
    # These multiply δΩ over the energy at which it arises.
    entropy: float = 1.8
    entropy_power: float = 0.82  # below one, since a large error saturates
    mu: float = 2.1
    response: float = 4.1  # for the specific heat it multiplies the entropy's uncertainty
    amplitude: float = 26.0
    # Of Z: the second order in the residual, and the first in an order and in a gap.
    weight_by_residual: float = 6.8
    weight_by_order: float = 24.0
    weight_in_gap: float = 0.92
    polarised: float = 0.14  # the share of R that enters δΩ through the static Σ of a moment
    critical: float = 20.0  # the amplification by the `gain` of a symmetric bath
    force: float = 0.77  # multiplies the force that is left on a fitted bath
    gap: float = 0.31  # the share of an insulator's gap by which μ can move
    # A line moves in first order of the residual, so these multiply √R.
    mott_line: float = 1.2
    mott_line_at_zero: float = 0.29  # where R leaves out the lowest frequencies, it multiplies R^¼
    critical_T: float = 27.0
    crossover: float = 2.0  # the Widom line, and the temperature of an order


FACTORS = Factors()

# The numerical errors: of Newton's method in a first derivative of Ω, its share of the force that
# is left, and the relative one of finite differences in a second derivative.
_LEFT, _LEFT_OF_FORCE, _LEFT_IN_RESPONSE = 1e-8, 0.01, 1e-3
_BANDWIDTH = 4.0
_GREEN_FUNCTIONS = 3  # of which Σ is a product in second order
# Results that agree so well are equal by symmetry, or by the model.
_EXACTLY = 1e-9


class Quality(NamedTuple):
    """What is known of a solution's bath, for one site. All but `spread` is in spreads."""

    spread: float
    T: float  # at which it was solved, which for a limit T → 0 is not zero
    U: float  # the largest coupling
    orbitals: int
    missed: BathError
    residual: float
    felt: float  # the part of the residual that Σ feels at its own frequency
    force: float  # that is left on a fitted bath
    error: float  # the numerical one of F
    gain: float  # how fast the bath moves with U, which diverges at a critical point
    amplitude: float  # of an order or of the moment in a field, from 0 to 1
    finds_mu: bool
    symmetric: bool  # so that μ and the density are exact
    binds_singlets: bool = False
    truncation: float = 0.0  # the error of an observable from a selection of determinants
    moment: float = 0.0  # the net one of a metal, from 0 to 1. A gap pins that of an insulator

    @property
    def coupled(self) -> float:
        """R of one orbital, as far as there is an interaction to feel it."""
        return self.residual / self.orbitals * min(self.U / _BANDWIDTH, 1)

    def amplification(self, factors: Factors) -> float:
        """Return the factor by which self-consistency amplifies the error of a derivative of Ω.

        Without symmetry the gain also holds the shift of the levels with U, which is harmless.
        """
        return 1 + self.gain * (factors.critical if self.symmetric else 1)

    def static(self, factors: Factors) -> float:
        """Return the part of δΩ that arises in the static Σ of a polarised state."""
        # An order can leave the impurity exactly empty or full, and its Σ then shows no error.
        is_static = self.felt <= _EXACTLY * self.residual
        return factors.polarised * self.coupled * (self.amplitude if is_static else self.moment)


def potential_uncertainty(quality: Quality, factors: Factors = FACTORS) -> float:
    """Return the uncertainty of F, in spreads."""
    return factors.potential * (quality.missed.omega + quality.static(factors)) + quality.error


def point_uncertainties(row: Row, quality: Quality) -> Row:
    """Return the columns NAME_uncertainty of a row of `points`. Inputs have no uncertainty."""
    found = point_errors(row, quality)
    for name, excess in excesses(row).items():
        found[name] = max(found[name], excess)
    found["omega"] = max(found["omega"], row["omega_error"] or 0)
    return {
        f"{name}_uncertainty": rounded(uncertainty + np.zeros(np.shape(row[name])))
        for name, uncertainty in found.items()
        if row.get(name) is not None
    }


def point_errors(row: Row, quality: Quality, factors: Factors = FACTORS) -> dict[str, Any]:
    """Return the likely error of each result, in its own unit."""
    spread, density, static = quality.spread, row["density"], quality.static(factors)
    gain = quality.amplification(factors)
    # δΩ over the energy at which it arises: the scale of the error in a derivative by μ or T.
    slow = gain * (quality.missed.slow + quality.felt + static)
    numerical = _LEFT + _LEFT_OF_FORCE * quality.error**0.5 + quality.truncation
    # A bath that is not stationary leaves an error of first order, which U suppresses in a density.
    left = numerical + factors.force * quality.force
    in_occupancy = numerical + factors.force * quality.force / (1 + quality.U)
    # Few carriers share the whole error.
    carriers = min(max(min(density, 2 * quality.orbitals - density), _EXACTLY), 1)
    # The band of the quasiparticles is narrower by Z, so that μ and the entropy respond more.
    narrowing = 1.0 if row["phase"] == "insulator" else max(row["Z"], slow, _EXACTLY)

    filling = slow + in_occupancy
    total = 0.0 if quality.finds_mu or quality.symmetric else filling
    mu = 0.0
    if quality.finds_mu and not quality.symmetric:
        mu = spread * (factors.mu * slow / (carriers * narrowing) + left)
        mu += factors.gap * _room_for_mu(row)
    potential = spread * potential_uncertainty(quality, factors)
    # The static Σ of any order changes the double occupancy, even where it leaves Ω.
    missed = quality.missed.omega + factors.polarised * quality.coupled * quality.amplitude
    double = factors.double_occupancy * gain * missed / (quality.U or 1) + in_occupancy
    double += total if density > 1 else 0.0
    thermal = factors.entropy * (slow / narrowing) ** factors.entropy_power
    entropy = _entropy(row, quality, thermal + left)
    Z, densities = _weight(row, quality, factors) + numerical, row["orbital_density"]
    heat = abs(row.get("specific_heat") or 0)
    found = {
        "omega": potential + density * mu,
        "free_energy": potential + abs(row["mu"]) * total,
        "energy": potential + row["T"] * entropy + abs(row["mu"]) * total,
        "entropy": entropy,
        "mu": mu,
        "density": total,
        "double_occupancy": double,
        "Z": Z,
        "spin_squared": 0.75 * total + 1.5 * quality.orbitals * double,
        "orbital_density": total / len(densities) if _are_equal(densities) else filling + double,
        "orbital_Z": Z * (np.abs(np.subtract(row["orbital_Z"], 1)) > _EXACTLY),
        "specific_heat": factors.response * entropy + _LEFT_IN_RESPONSE * heat,
        **_amplitudes(row, factors.amplitude * slow, left),
    }
    if row["phase"] == "insulator":  # only thermal excitations, with their entropy, move its moment
        found["magnetisation"] = min(found["magnetisation"], abs(row["entropy"]) + entropy + left)
    for name in ("compressibility", "spin_susceptibility"):
        # The bath shifts the inverse of a response, as a change of U would in Stoner's formula.
        size = abs(row.get(name) or 0) * spread
        shift = quality.coupled * size + factors.response * slow * (1 + size**2)
        found[name] = (shift / carriers + _LEFT_IN_RESPONSE * size + left) / spread
    if row["T"]:  # a free moment m has χ = (1 − m²)/T
        found["spin_susceptibility"] += (
            abs(row["magnetisation"]) * found["magnetisation"] / row["T"]
        )
    return found


def line_uncertainties(table: str, row: Row, spread: float, force: float = 0.0) -> Row:
    """Return the columns NAME_uncertainty of a line. `force` is that left on its bath."""
    found = line_errors(table, row, spread)
    if "T" in found:
        found["T"] += FACTORS.force * force * row["T"]
    return {f"{name}_uncertainty": rounded(uncertainty) for name, uncertainty in found.items()}


def line_errors(
    table: str, row: Row, spread: float, factors: Factors = FACTORS
) -> dict[str, float]:
    """Return the likely error of each result of a line, from its `bath_residual`.

    A phase ends where a soft mode of Σ gives way, so δΩ does not tell how far the line moves.
    """
    size = math.sqrt(row["bath_residual"])
    along = row.get("along") or ("mu" if table == "mu_boundaries" else "U")
    relative = factors.mott_line * size if row["T"] else factors.mott_line_at_zero * size**0.5
    U = max(abs(row["Uc" if table == "boundaries" else "U"]), _BANDWIDTH * spread)
    # The edge of a Hubbard band moves by half as much as U.
    found = dict.fromkeys(UNCERTAIN[table], relative * U / (1 if along == "U" else 2))
    if table == "critical":
        found.update({"mu": found["U"] / 2} if along == "U" else {"U": 0.0})
        found["T"] = factors.critical_T * size * row["T"]
        found["double_occupancy"] = relative * U / spread * row["double_occupancy"]
    elif table == "widom":
        found["U"] = factors.crossover * size * spread
    elif "T" in found:
        found["T"] = factors.crossover * size * row["T"]
    return {name: error + (row.get(f"{name}_error") or 0) for name, error in found.items()}


def _room_for_mu(row: Row) -> float:
    """Return the width of the gap in which μ lies. Bound pairs have none, unless they order."""
    if row["phase"] != "insulator" or (row["U"] < 0 and row["order"] != CHARGE):
        return 0.0
    return float(row.get("charge_gap") or abs(row["U"]) / 2)


def _entropy(row: Row, quality: Quality, usual: float) -> float:
    """Return the entropy's uncertainty.

    At T = 0 it only counts the ground states. A cluster's singlet has none, so any that it shows
    comes from weakly coupled bath levels at μ.
    """
    if row["phase"] != "insulator":
        return usual if row["T"] else min(usual, abs(row["entropy"]))
    is_locked = quality.binds_singlets and is_singlet(quality.T, row["U"] / quality.spread)
    return float(max(usual if quality.T else 0.0, abs(row["entropy"]) if is_locked else 0.0))


def _weight(row: Row, quality: Quality, factors: Factors) -> float:
    """Return the uncertainty of Z, which is no derivative of Ω and so errs in first order."""
    correlated = [Z for Z in row["orbital_Z"] if abs(Z - 1) > _EXACTLY] or [1.0]
    dynamic = _GREEN_FUNCTIONS * quality.missed.Z + factors.weight_by_residual * quality.coupled
    # With a gap or an order, Σ follows the bath's first moments more than G′(τ) shows.
    Z = sum(correlated) / len(correlated)
    share = factors.weight_by_order * quality.amplitude * Z**2
    share += factors.weight_in_gap * (row["phase"] == "insulator")
    missed = math.sqrt(quality.residual / quality.orbitals) * quality.U / _BANDWIDTH
    error = min((1 + quality.gain) * dynamic + share * abs(1 - Z) * missed, 1.0)
    if row["phase"] == "insulator" and quality.T and not row["T"]:
        return float(max(row["Z"], error))  # a slope at the first frequency has no limit in T
    return float(error)


def _amplitudes(row: Row, usual: float, left: float) -> dict[str, float]:
    """Return the errors of the order parameters, and of the moment in a field.

    The square of an amplitude is what vanishes smoothly where its order ends.
    """
    found = dict.fromkeys(PARAMETERS, 0.0)
    found["magnetisation"] = abs(row["magnetisation"]) and usual * abs(row["magnetisation"]) + left
    for order in (order for order in KNOWN.values() if order.parameter and not order.joined):
        size = abs(row.get(order.parameter) or 0.0) / order.scale
        if size and not (order.itinerant and row["field"]):
            found[order.parameter] = order.scale * (math.sqrt(size**2 + 2 * usual) - size + left)
    return found


def _are_equal(values: list[float]) -> bool:
    return max(values) - min(values) < _EXACTLY


def rounded(uncertainty: Any) -> Any:
    """Round an uncertainty up to two significant digits."""
    if np.ndim(uncertainty):
        return [rounded(entry) for entry in uncertainty]
    step = 10.0 ** (math.floor(math.log10(uncertainty or 1)) - 1)
    return float(f"{math.ceil(uncertainty / step - 1e-9) * step:.2g}")
