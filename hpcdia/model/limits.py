"""Which physical input the solver accepts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from hpcdia.arrays import Real as Array
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice

MAX_SITES = 8
# In units of the band's spread. Beyond them, double precision cannot hold the stated accuracy.
MAX_ENERGY = 1e3
MIN_TEMPERATURE = 1e-6


def check_point(
    *,
    lattice: Lattice,
    sites: int,
    U: float | None,
    T: float | None,
    mu: float | None = None,
    density: float | None = None,
) -> None:
    """Raise InputError unless the solver covers this point. None stands for "not given"."""
    check_sites(sites)
    for name, value in {"U": U, "T": T, "mu": mu, "density": density}.items():
        if value is not None and not _is_finite_number(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")
    largest = MAX_ENERGY * lattice.spread
    offset = None if mu is None else mu - lattice.centre
    for name, value, distance in (("U", U, U), ("T", T, T), ("mu", mu, offset)):
        if distance is not None and abs(distance) > largest:
            raise InputError(
                f"{name} = {value:g} is out of range: the limit for this band is {largest:g}; "
                "are all energies in the same unit?"
            )
    if T is not None and T < 0:
        raise InputError(f"T = {T:g} is negative")
    if T is not None and 0 < T < MIN_TEMPERATURE * lattice.spread:
        raise InputError(
            f"T = {T:g} is too low to resolve: use T = 0, "
            f"or T of at least {MIN_TEMPERATURE * lattice.spread:g}"
        )
    if mu is not None and density is not None:
        raise InputError("give mu or density, not both")
    if density is not None and not 0 < density < 2:
        raise InputError(f"density = {density:g} must lie between 0 and 2, with 1 for half filling")
    if U is not None and U < 0:
        symmetric = offset is None or abs(offset - U / 2) <= 1e-13 * lattice.spread
        if density not in (None, 1) or not symmetric or (mu is not None and not lattice.symmetric):
            raise InputError(f"U = {U:g} is attractive, which is supported at half filling only")


def check_bath(lattice: Lattice, eps: Any, V: Any, eps_c: float) -> tuple[Array, Array]:
    """Return a star bath as two arrays, or raise InputError."""
    try:
        levels, couplings = list(eps), list(V)
    except TypeError:
        raise InputError("eps and V must be lists of numbers, one for each bath level") from None
    if len(levels) != len(couplings):
        raise InputError(f"eps has {len(levels)} values but V has {len(couplings)}")
    largest = MAX_ENERGY * lattice.spread
    for name, values in (("eps", levels), ("V", couplings), ("eps_c", [eps_c])):
        for value in values:
            if not _is_finite_number(value) or abs(value) > largest:
                raise InputError(f"{name} takes finite numbers up to ±{largest:g}, not {value!r}")
    return np.array(levels, float), np.array(couplings, float)


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    """Return one of the choices, in whichever letter case it was given, or raise InputError."""
    if str(value).lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value).lower()


def check_sites(sites: int) -> None:
    """Raise InputError unless a reference system of this size is supported."""
    if isinstance(sites, bool) or not isinstance(sites, Integral):
        raise InputError(f"sites must be a whole number, not {sites!r}")
    if sites < 2:
        raise InputError(
            f"sites = {sites} is too few: it counts the impurity and at least one level"
        )
    if sites > MAX_SITES:
        need = f"about {memory(sites, False) / 1e9:.3g} GB" if sites < 100 else "over 1e100 GB"
        raise InputError(
            f"sites = {sites} is not supported: the largest size is {MAX_SITES}, "
            f"and this one would need {need} of memory on each rank"
        )


def memory(sites: int, general: bool, T: float = 0.0) -> int:
    """Estimate the bytes that one rank needs at T, in spreads; `general` is without symmetry."""
    interpreter = 120e6
    # Measured at eight sites: cold, it is the eigenvectors; hot, the transitions from every level.
    cold, hot = (0.9e9, 15.5e9) if general else (0.3e9, 2.5e9)
    matrices = (cold + (hot - cold) * min(T / 0.3, 1) ** 2) * 12.0 ** (sites - 8)
    return int(interpreter + matrices)


def _is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
