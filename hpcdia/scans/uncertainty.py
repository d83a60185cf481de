"""Estimate how far a result lies from its value with an infinite bath.

The error follows from the *felt* residual: the part of the bath's residual R that affects the
self-energy. (Free electrons are exact with any bath.) Each result's error is a power of it. The
powers and the factors are calibrated; `docs/accuracy.md` gives the method and its coverage.
Energies are in spreads.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcdia.model.order import FERROMAGNET, SUPERCONDUCTOR
from hpcdia.scans.doubt import excesses
from hpcdia.scans.limits import is_singlet
from hpcdia.scans.tables import UNCERTAIN
from hpcdia.scans.task import Row
from hpcdia.stationary.tolerances import POOR_RESIDUAL


class Law(NamedTuple):
    """An error of `factor` × residual^`power`, plus `by_force` times the force that is left."""

    factor: float
    power: float
    by_force: float = 0.0

    def __call__(self, residual: float, force: float = 0.0) -> float:
        return float(self.factor * residual**self.power + self.by_force * force)


_POTENTIAL = Law(2.8, 0.95)
_ENERGY = Law(6.0, 0.94, 0.2)
_DOUBLE = Law(3.3, 0.93, 0.05)
_DOUBLE_IF_DOPED = Law(0.3, 0.9, 0.03)  # double occupancy is rare in a doped Hubbard band
_ENTROPY = Law(14.0, 0.82, 0.5)
_WEIGHT = Law(9.5, 0.7, 0.5)
_WEIGHT_IF_POLARISED = Law(8.0, 0.5, 0.5)
# All of R affects the minority spin of a ferromagnet, and the electrons of a broken pair.
_WEIGHT_IF_ORDERED = Law(0.85, 0.38)
_MU = Law(10.0, 0.92, 0.7)
_DENSITY = Law(5.0, 1.0, 0.3)
_MOMENT = Law(10.0, 0.88, 1.0)
_RESPONSE = Law(8.0, 0.7, 2.0)  # relative
_MOMENT_IN_A_FIELD = Law(14.0, 0.85, 2.0)  # relative
# Through the Hartree field this share of R affects a polarised system, even with little scattering.
_FELT_IF_POLARISED = 0.2
# Z is a slope at ω = 0, where a cold metal also scatters little. This share of R, times Z, counts.
_FELT_BY_WEIGHT, _COLD = 0.05, 0.02

# The errors of lines depend on all of R: along U at U = 5, along μ, and relative in T. At T = 0 the
# metal ends with R near zero, so the insulator's R measures the quality of the bath.
_ALONG_U, _AT_ZERO, _WIDOM, _ALONG_MU = Law(11, 0.65), Law(2.5, 0.3), Law(4, 0.65), Law(6, 0.65)
_CRITICAL_T, _CRITICAL_DOUBLE, _ORDERING_T = Law(35, 0.65), Law(0.35, 0.65), Law(4, 0.65, 0.3)

# The numerical error from Newton's method in a first derivative of Ω, and from finite differences
# in a second one.
_LEFT, _LEFT_IN_RESPONSE = 1e-8, 3e-3
# Beyond this gain a critical point is near, and errors grow in proportion.
_USUAL_GAIN = 0.3
# Below this amplitude an order is near its end, and the error of its square is constant.
_WEAK_ORDER = 0.25
# One level can saturate a ferromagnet that more levels leave partly polarised.
_FALSE_SATURATION = 2.5
# A band is dilute below so many carriers.
_DILUTE = 0.3
# So far from a whole filling, and from this U on, the carriers are those of a Hubbard band.
_DOPED, _HUBBARD_BANDS = 0.015, 3.0
# Results that agree so well are equal by symmetry, or by the model.
_EXACTLY = 1e-9


class Quality(NamedTuple):
    """What is known of a solution's bath. All but `spread` is in spreads."""

    spread: float
    T: float  # at which it was solved, which for a limit T → 0 is not zero
    residual: float
    felt: float  # the part of the residual that affects Σ
    force: float  # that is left on a fitted bath
    error: float  # the numerical one of F
    gain: float  # how fast the bath moves with U, which diverges at a critical point
    polarised: float  # from 0 to 1, by a field or an order
    finds_mu: bool
    symmetric: bool  # so that μ and the density are exact
    binds_singlets: bool = False
    truncation: float = 0.0  # the error of an observable from a selection of determinants


def potential_uncertainty(quality: Quality) -> float:
    """Return the uncertainty of F, in spreads."""
    return _POTENTIAL(_felt(quality)) + quality.error


def point_uncertainties(row: Row, quality: Quality) -> Row:
    """Return the columns NAME_uncertainty of a row of `points`. Inputs have no uncertainty."""
    quality = quality._replace(felt=_felt_by_the_carriers(row, quality))
    spread, density, felt = quality.spread, row["density"], _felt(quality)
    critical = float(np.clip(quality.gain / _USUAL_GAIN, 1, 30))
    left = _LEFT + 0.01 * quality.error**0.5 + quality.truncation

    def derivative(law: Law) -> float:
        return critical * law(felt, quality.force) + left

    gapped, paired = row["phase"] == "insulator", row["phase"] == "insulator" and row["U"] < 0
    doped = row["U"] > _HUBBARD_BANDS * spread and abs(density - round(density)) > _DOPED
    filling = derivative(_DENSITY) * (4 if paired else 1)
    mu = derivative(_MU)
    if gapped and not paired:  # μ can lie anywhere in the gap
        mu += min(0.15 * row["U"], row.get("charge_gap") or math.inf) / spread
    if quality.finds_mu:
        total = 0.0
    else:
        mu, total = 0.0, 0.0 if quality.symmetric else filling
    potential, moment = potential_uncertainty(quality), derivative(_MOMENT)
    double = derivative(_DOUBLE_IF_DOPED if doped else _DOUBLE) + (total if density > 1 else 0.0)
    relative = derivative(_RESPONSE) + _LEFT_IN_RESPONSE
    entropy, Z = (
        _entropy(row, quality, derivative(_ENTROPY)),
        critical * _weight(row, quality) + left,
    )
    if row["order"] in (FERROMAGNET, SUPERCONDUCTOR):
        Z += _WEIGHT_IF_ORDERED(quality.residual)
    if row["order"] == FERROMAGNET and row["sites"] == 2:
        moment *= _FALSE_SATURATION
    heat, densities = abs(row.get("specific_heat") or 0), row["orbital_density"]
    found: dict[str, Any] = {
        "omega": spread * (potential + density * mu),
        "free_energy": spread * potential + abs(row["mu"]) * total,
        "energy": spread * (derivative(_ENERGY) + quality.error) + abs(row["mu"]) * total,
        "entropy": entropy,
        "mu": spread * mu,
        "density": total,
        "double_occupancy": double,
        "Z": Z,
        "spin_squared": 0.75 * total + (1.5 * double if row["orbitals"] == 1 else 3 * filling),
        "orbital_density": total / len(densities) if np.ptp(densities) < _EXACTLY else filling,
        "orbital_Z": Z * (np.abs(np.subtract(row["orbital_Z"], 1)) > _EXACTLY),
        "specific_heat": min(3 * entropy, max(entropy / 2, 1.2 * heat)) + _LEFT_IN_RESPONSE * heat,
        "compressibility": relative * (abs(row.get("compressibility") or 0) + 0.02 / spread),
        "spin_susceptibility": relative
        * (abs(row.get("spin_susceptibility") or 0) + 0.02 / spread),
    }
    if row["order"] != FERROMAGNET:
        found["magnetisation"] = min(
            moment, derivative(_MOMENT_IN_A_FIELD) * abs(row["magnetisation"])
        )
    for name in set(UNCERTAIN["points"]) - set(found):  # the amplitudes of the orders
        amplitude = row.get(name)
        found[name] = amplitude and moment * max(1, _WEAK_ORDER / abs(amplitude))
    for name, excess in excesses(row).items():
        found[name] = max(found[name], excess)
    found["omega"] = max(found["omega"], row["omega_error"] or 0)
    return {
        f"{name}_uncertainty": rounded(uncertainty + np.zeros(np.shape(row[name])))
        for name, uncertainty in found.items()
        if row.get(name) is not None
    }


def line_uncertainties(table: str, row: Row, qualities: Sequence[Quality]) -> Row:
    """Return the columns NAME_uncertainty of a line, from the baths of the phases along it."""
    spread, residuals = qualities[0].spread, [quality.residual for quality in qualities]
    along, R = row.get("along") or ("mu" if table == "mu_boundaries" else "U"), max(residuals)
    law = _WIDOM if table == "widom" else _ALONG_U if along == "U" else _ALONG_MU
    place = law(R) if row["T"] else _AT_ZERO(min(residuals))
    place *= max(abs(row["U"]) / 5, spread) if along == "U" else spread
    found = dict.fromkeys(UNCERTAIN[table], place)
    if table == "critical":
        found.update({"mu": place / 2} if along == "U" else {"U": 0.0})
        found.update(T=_CRITICAL_T(R) * row["T"], double_occupancy=_CRITICAL_DOUBLE(R))
    elif "T" in found:
        found["T"] = _ORDERING_T(R, qualities[0].force) * row["T"]
    return {
        f"{name}_uncertainty": rounded(uncertainty + (row.get(f"{name}_error") or 0))
        for name, uncertainty in found.items()
    }


def _entropy(row: Row, quality: Quality, usual: float) -> float:
    """Return the entropy's uncertainty.

    A cold metal's entropy is small, and a cold insulator's is nearly that of the free spin. A
    cluster's singlet has none, so any that it shows comes from weakly coupled bath levels at μ.
    """
    if row["phase"] != "insulator":
        return float(min(usual, 2 * abs(row["entropy"])))
    is_locked = quality.binds_singlets and is_singlet(quality.T, row["U"] / quality.spread)
    spurious = abs(row["entropy"]) if is_locked else 0.0
    scaled = usual * min(1, 0.1 + quality.T / 0.06) if quality.T > 0 else 0.0
    return float(max(scaled, spurious))


def _weight(row: Row, quality: Quality) -> float:
    """Return the uncertainty of Z, which cannot much exceed the distance of Z from 1."""
    Z, gapped = max(min(row["orbital_Z"]), 0), row["phase"] == "insulator"
    if gapped and quality.T and not row["T"]:  # a slope at the first frequency has no limit in T
        return float(max(row["Z"], _WEIGHT(_felt(quality))))
    law = _WEIGHT_IF_POLARISED if quality.polarised and gapped else _WEIGHT
    felt = _felt(quality) + _FELT_BY_WEIGHT * quality.residual * Z / (1 + (quality.T / _COLD) ** 2)
    return float(min(law(felt, quality.force), 2 * (abs(1 - Z) + quality.polarised)))


def _felt_by_the_carriers(row: Row, quality: Quality) -> float:
    """Return the felt residual, raised for a dilute band and for a very poor bath.

    Few carriers scatter little in total, but the bath's error affects each of them. In a very poor
    bath the felt part may be underestimated.
    """
    orbitals, coupling = row["orbitals"], min(abs(row["U"]) / quality.spread / 4, 1)
    carriers = max(min(row["density"], 2 * orbitals - row["density"]), 1e-4)
    poor = coupling * max(quality.residual - POOR_RESIDUAL * orbitals, 0)
    return float(min(quality.felt * max(1, _DILUTE / carriers) + poor, quality.residual))


def _felt(quality: Quality) -> float:
    return quality.felt + _FELT_IF_POLARISED * quality.residual * quality.polarised


def rounded(uncertainty: Any) -> Any:
    """Round an uncertainty up to two significant digits."""
    if np.ndim(uncertainty):
        return [rounded(entry) for entry in uncertainty]
    step = 10.0 ** (math.floor(math.log10(uncertainty or 1)) - 1)
    return float(f"{math.ceil(uncertainty / step - 1e-9) * step:.2g}")
