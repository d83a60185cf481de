"""The transport coefficients, in the units of the model or of the laboratory."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.base import Lattice
from hpcdia.readers.units import KELVIN, UNITS
from hpcdia.spectral.kubo import Estimate, Goal, Kubo

DIRECT = ("conductivity", "resistivity", "seebeck", "thermal_conductivity")
OPTICAL = "optical_conductivity"

_CONDUCTANCE = 1.602176634e-19**2 / 1.054571817e-34  # e²/ħ in siemens
# A budget of 1e9 takes about three seconds, with the variants of Σ.
_DIRECT, _PHOTON, _ALL_PHOTONS = Goal(7e-4, 1e10), Goal(1.5e-3, 1e9), 5e9
_NEGLIGIBLE = 0.02  # of the typical optical conductivity: in a gap no relative accuracy is sought


class Transport(NamedTuple):
    """The transport coefficients, as `Solution.transport` returns them.

    Tensors are [axis, axis]. An uncertainty holds that of the smooth Σ and that of the sum over k,
    but not the vertex corrections that are left out. A value is NaN where it has no meaning.

    Attributes
    ----------
    conductivity : ndarray
        σ for a direct current. It is infinite in a superconductor, and in a clean metal at T = 0.
    resistivity : ndarray
        Its inverse.
    seebeck : ndarray
        The thermopower S.
    thermal_conductivity : ndarray
        That of the electrons, at zero current.
    frequency : ndarray
        The photon energies Ω.
    optical_conductivity : ndarray
        Re σ(Ω) as [frequency, axis, axis], without the δ-function of an infinite `conductivity`.
    conductivity_uncertainty : ndarray
        The likely error of each entry.
    resistivity_uncertainty : ndarray
        The same.
    seebeck_uncertainty : ndarray
        The same.
    thermal_conductivity_uncertainty : ndarray
        The same.
    optical_conductivity_uncertainty : ndarray
        The same.
    units : dict
        The unit of each of the five results, by its name.
    """

    conductivity: Real
    resistivity: Real
    seebeck: Real
    thermal_conductivity: Real
    frequency: Real
    optical_conductivity: Real
    conductivity_uncertainty: Real
    resistivity_uncertainty: Real
    seebeck_uncertainty: Real
    thermal_conductivity_uncertainty: Real
    optical_conductivity_uncertainty: Real
    units: dict[str, str]


def unit_names(in_laboratory: bool) -> dict[str, str]:
    """Return the unit of each result. In those of a model, E is the energy and a the length."""
    names = ["e²/ħ a^(2−d)", "ħ/e² a^(d−2)", "k_B/e", "k_B E/ħ a^(2−d)"]
    if in_laboratory:
        names = ["S/cm", "µΩ cm", "µV/K", "W/(m K)"]
    return dict(zip((*DIRECT, OPTICAL), (*names, names[0])))


def transport_of(
    kubo: Kubo, lattice: Lattice, T: float, photons: Real, limit: str | None
) -> Transport:
    """Return the coefficients. `limit` is "conductor" or "insulator" if σ is known to be ∞ or 0."""
    conducting = kubo.conducting
    size = len(conducting)
    with np.errstate(all="ignore"):  # deep in an insulator σ underflows
        if limit:
            direct = _ideal(limit == "conductor", T, conducting)
        else:
            direct = kubo.estimate(0.0, partial(_direct, T, conducting), _DIRECT)
        budget = min(_ALL_PHOTONS / max(len(photons), 1), _PHOTON.budget)
        goal = _PHOTON._replace(budget=budget, floor=_NEGLIGIBLE * _typical(lattice))
        optical = np.zeros((len(photons), 2, size, size))
        for index, photon in enumerate(photons.tolist()):
            if photon:
                optical[index] = kubo.estimate(photon, _zeroth, goal)
            else:
                optical[index] = direct.value[0], direct.uncertainty[0]
    insulating = np.flatnonzero(np.linalg.norm(conducting, axis=1) < 1e-6)
    direct.value[1, insulating, insulating] = np.inf
    in_laboratory = lattice.cell is not None and lattice.unit is not None
    factors = _to_laboratory(str(lattice.unit)) if in_laboratory else np.ones(4)
    values, errors = (factors[:, None, None] * array for array in direct)
    optical *= factors[0]
    units = unit_names(in_laboratory)
    return Transport(*values, photons, optical[:, 0], *errors, optical[:, 1], units)  # type: ignore[call-arg]


def _typical(lattice: Lattice) -> float:
    """Return the σ of a bad metal, which is a tenth of e²/ħ for each lattice constant."""
    return 0.1 / (1 if lattice.cell is None else abs(np.linalg.det(lattice.cell)) ** (1 / 3))


def _zeroth(moments: Real) -> Real:
    return moments[..., 0, :, :]


def _direct(T: float, conducting: Real, moments: Real) -> Real:
    """Return σ, ρ, S and κ as [..., result, a, b], from L[..., m, a, b]."""
    zeroth, first, second = np.moveaxis(conducting.T @ moments @ conducting, -3, 0)
    values, axes = np.linalg.eigh(zeroth)
    resistivity = axes / np.maximum(values, 1e-300)[..., None, :] @ axes.swapaxes(-1, -2)
    heat = np.array([-resistivity @ first, second - first @ (resistivity @ first)]) / (T or np.inf)
    return conducting @ np.stack([zeroth, resistivity, *heat], axis=-3) @ conducting.T


def _ideal(conducts: bool, T: float, conducting: Real) -> Estimate:
    """A supercurrent shorts the thermopower. The heat that it leaves is not computed."""
    infinite = np.diag(np.where(np.linalg.norm(conducting, axis=1) > 1e-6, np.inf, 0.0))
    zero = np.zeros(infinite.shape)
    values = (
        [infinite, zero, zero, zero + np.nan] if conducts else [zero, infinite, zero + np.nan, zero]
    )
    return Estimate(np.array(values), np.zeros((4, *zero.shape)))


def _to_laboratory(unit: str) -> Real:
    """Return the factors on σ, ρ, S and κ, for lengths in Å and energies in this unit."""
    per_metre = 1e10 * _CONDUCTANCE
    return np.array(
        [per_metre / 100, 1e8 / per_metre, 1e6 * KELVIN, per_metre * KELVIN * UNITS[unit]]
    )
