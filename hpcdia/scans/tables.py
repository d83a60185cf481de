"""The columns of every result table: the one place that names and explains them."""

from __future__ import annotations

from typing import NamedTuple


class Column(NamedTuple):
    """`kind` is int, float, bool, str, or list for a list of floats."""

    name: str
    kind: type
    unit: str
    meaning: str


def _energy(name: str, meaning: str) -> Column:
    return Column(name, float, "energy", meaning)


def _number(name: str, meaning: str) -> Column:
    return Column(name, float, "1", meaning)


CONVERGED = "converged"

_SITES = Column("sites", int, "1", "the impurity and its bath levels")
_U = _energy("U", "interaction")
_T = _energy("T", "temperature")
_MU = _energy("mu", "chemical potential")
_DENSITY = _number("density", "electrons per site")
_DOUBLE = _number("double_occupancy", "dOmega/dU at fixed mu")
_BRANCH = Column("branch", str, "", "metal, insulator, unstable or crossover")
_STATUS = Column("status", str, "", f"{CONVERGED}, or the reason why not")
_PLACE = (_SITES, _U, _T, _MU, _BRANCH)

TABLES: dict[str, tuple[Column, ...]] = {
    "points": (
        *_PLACE,
        Column("stable", bool, "", "no other solution here has a lower potential"),
        _STATUS,
        _energy("omega", "grand potential per site"),
        _energy("energy", "internal energy per site, Omega + T S + mu n"),
        _number("entropy", "entropy per site, in units of k_B"),
        _DENSITY,
        _DOUBLE,
        _number("Z", "quasiparticle weight; at T > 0 from the first Matsubara frequency"),
        _energy("eps_c", "shift of the impurity level"),
        Column("eps", list, "energy", "bath levels from mu, ascending"),
        Column("V", list, "energy", "coupling of each bath level"),
        Column("bath_unique", bool, "", "false if other baths give the same observables"),
        Column("dmft_residual", float, "1/energy", "max |G_loc - G'| over the frequencies"),
        _energy("omega_error", "estimated numerical error of omega"),
        Column("scan", str, "", "the kind of scan that gave the row"),
    ),
    "boundaries": (
        _SITES,
        _T,
        _energy("mu", "chemical potential, if the scan fixed it"),
        _STATUS,
        _energy("Uc1", "end of the insulator"),
        _energy("Uc", "first-order transition"),
        _energy("Uc2", "end of the metal"),
        _energy("Uc1_error", "estimated numerical error of Uc1"),
        _energy("Uc_error", "estimated numerical error of Uc"),
        _energy("Uc2_error", "estimated numerical error of Uc2"),
        _number("double_occupancy_jump", "insulator minus metal, at Uc"),
        _number("entropy_jump", "insulator minus metal, at Uc"),
        _energy("energy_jump", "insulator minus metal, at Uc"),
        _number("density_jump", "insulator minus metal, at Uc"),
        Column("listed", bool, "", "false for a step that was added toward the critical point"),
    ),
    "critical": (
        _SITES,
        _T,
        _U,
        _MU,
        _STATUS,
        _DOUBLE,
        _energy("T_error", "estimated numerical error of T"),
        _energy("U_error", "estimated numerical error of U"),
        _number("double_occupancy_error", "estimated numerical error of the double occupancy"),
    ),
    "spectra": (
        *_PLACE,
        _energy("broadening", "imaginary part added to the frequency"),
        _energy("frequency", "real frequency, from mu"),
        Column("A", float, "1/energy", "spectral function of the lattice, per spin"),
        Column("G_real", float, "1/energy", "Re G' of the impurity"),
        Column("G_imag", float, "1/energy", "Im G' of the impurity"),
        _energy("Sigma_real", "Re Sigma"),
        _energy("Sigma_imag", "Im Sigma"),
    ),
    "poles": (
        *_PLACE,
        Column("function", str, "", "G for the impurity's G', Sigma for the self-energy"),
        _energy("position", "position of the pole, from mu"),
        Column("weight", float, "1 or energy^2", "residue of the pole"),
    ),
    "landscape": (
        *_PLACE,
        Column("parameter", str, "", "the star parameter that this cut varies"),
        _energy("value", "value of the parameter"),
        _energy("stationary_value", "value of the parameter at the stationary point"),
        _energy("omega", "the functional"),
        _energy("omega_shift", "the functional minus its stationary value"),
    ),
}
