"""Units of energy, temperatures in kelvin, the Fermi level, and common mistakes with them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.readers.advice import KEYWORD, setting
from hpcdia.readers.text import choose, finite_number, fold, quote

UNITS = {"eV": 1.0, "meV": 1e-3, "Ry": 13.605693122994, "Ha": 27.211386245988}  # in eV: CODATA 2018
KELVIN = 1.380649e-23 / 1.602176634e-19  # in eV: k_B / e, exact in the SI
SPELLINGS = {
    **{fold(unit): unit for unit in UNITS},
    **dict.fromkeys(("ryd", "rydberg", "rydbergs"), "Ry"),
    **dict.fromkeys(("hartree", "hartrees"), "Ha"),
}

_IN_KELVIN = re.compile(r"(.*[\d.])\s*(?:k|kelvin)", re.I)
_HOT = 2.0  # bandwidths: a higher T is probably a mistake
_THERMAL_TAIL = 4.0  # a band that is this many T from μ is empty or full to 2%
_FELT_BELOW = 10.0  # at this many times a splitting, T leaves a free orbital polarised by 5%
_LAST_DIGITS = 2e-5  # in spreads: what the six decimals of a file leave


def unit_named(name: object) -> str:
    """Return the key of UNITS that `name` spells, or raise InputError."""
    return SPELLINGS.get(fold(str(name))) or choose("unit", str(name), UNITS)


def conversion(source: str | None, target: str | None) -> float:
    """Return what an energy is multiplied by from one unit to another; 1 if either is unknown."""
    return UNITS[source] / UNITS[target] if source and target else 1.0


def temperature(value: str | float, lattice: Lattice) -> float:
    """Return T in the lattice's unit, from a number in that unit or from a text like "300 K"."""
    kelvins = _IN_KELVIN.fullmatch(str(value).strip())
    if not kelvins:
        return finite_number("T", value)
    number = finite_number("T", kelvins[1])
    if lattice.unit is None:
        raise InputError(
            f"T = {quote(value)} is in kelvin, but the band's unit of energy is not known: set "
            f"unit to one of {', '.join(UNITS)} (--unit eV, or unit: eV in a job)"
        )
    return number * KELVIN / UNITS[lattice.unit]


def density(value: str | float, lattice: Lattice) -> float:
    """Return electrons per site, from a number or from "fermi": those below the file's level."""
    if fold(str(value)) != "fermi":
        return finite_number("density", value)
    file, filling = lattice.origin.file, lattice.origin.fermi_filling
    if filling is None:
        lack = f"{file} states none" if file else "this band comes from no file"
        raise InputError(
            f"density fermi needs a band file's Fermi level, but {lack}: "
            "give the number of electrons per site"
        )
    if not 0 < filling < 2 * lattice.functions:
        raise InputError(
            f"the Fermi level of {file} leaves the band {'full' if filling else 'empty'}: choose "
            "a window that holds the Fermi level, or give the number of electrons per site"
        )
    return filling


def warnings_for(
    lattice: Lattice,
    *,
    U: Sequence[float],
    T: Sequence[float],
    mu: Sequence[float],
    syntax: str = KEYWORD,
) -> list[str]:
    """Return warnings of likely mistakes, with their causes. U, T and mu hold all values in use."""
    suspicions = (
        _atomic_unit(lattice, U, syntax),
        _too_hot(lattice, T, syntax),
        _outside_the_band(lattice, U, T, mu, syntax),
        _averaged(lattice, T),
    )
    return [*lattice.origin.warnings, *filter(None, suspicions)]


def _atomic_unit(lattice: Lattice, U: Sequence[float], syntax: str) -> str | None:
    origin, unit = lattice.origin, lattice.unit
    if unit not in ("Ry", "Ha") or not origin.unit_is_default:
        return None
    largest = max(U, key=abs, default=0.0)
    if origin.file_unit_is_given and abs(largest) <= 2 * _width(lattice):
        return None
    example = f" (U = {largest:g} {unit} is {largest * UNITS[unit]:.4g} eV)" if largest else ""
    return (
        f"{origin.file} is in {'hartree' if unit == 'Ha' else 'rydberg'}, so U, T and mu are "
        f"taken in {unit} too{example}. If they are in eV, add {setting(syntax, 'unit', 'eV')}; "
        f"{setting(syntax, 'unit', unit)} confirms {unit}"
    )


def _too_hot(lattice: Lattice, T: Sequence[float], syntax: str) -> str | None:
    hottest, unit = max(T, default=0.0), lattice.unit
    if hottest <= _HOT * _width(lattice):
        return None
    remedy = setting(syntax, "T", f"{hottest:g}K")
    if unit:
        given = f"{hottest:g} {unit}, or {hottest * UNITS[unit] / KELVIN:.3g} K,"
    else:
        given, remedy = f"{hottest:g}", f"{remedy} with {setting(syntax, 'unit', 'eV')}"
    return (
        f"T = {given} is far above the band's width of {_width(lattice):.4g}. T is an energy: "
        f"if you meant kelvin, write {remedy}"
    )


def _outside_the_band(
    lattice: Lattice, U: Sequence[float], T: Sequence[float], mu: Sequence[float], syntax: str
) -> str | None:
    bottom, top = (lattice.centre + edge for edge in lattice.edges)
    others = 2 * lattice.orbitals - 1  # the electrons that the last one on a site meets
    tail = _THERMAL_TAIL * min(T, default=0.0)
    if min(mu, default=bottom) < bottom + others * min([0.0, *U]) - tail:
        value, state = min(mu), "empty"
    elif max(mu, default=top) > top + others * max([0.0, *U]) + tail:
        value, state = max(mu), "full"
    else:
        return None
    filling = lattice.functions if lattice.origin.fermi_filling is None else "fermi"
    return (
        f"mu = {value:g} leaves the band {state}: the band runs from {bottom:.5g} to {top:.5g}, "
        "and mu is on that scale, not measured from the Fermi level or the band's centre. "
        f"To fix the filling instead, replace mu by {setting(syntax, 'density', filling)}"
    )


def _averaged(lattice: Lattice, T: Sequence[float]) -> str | None:
    averaged, coldest = lattice.averaged, min(T, default=float("inf"))
    if averaged < _LAST_DIGITS * lattice.spread or coldest > _FELT_BELOW * averaged:
        return None
    return (
        f"the file's atoms or orbitals differ by up to {averaged:.2g}, which is averaged away as "
        f"noise. T = {coldest:g} is low enough to feel such a difference: if it is real, give it "
        "as a crystal_field, which is never averaged, or lower a crystal's symmetry_tolerance"
    )


def _width(lattice: Lattice) -> float:
    return lattice.edges[1] - lattice.edges[0]
