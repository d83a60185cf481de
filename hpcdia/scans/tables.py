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
# A status that starts with one of these is an answer, although the row is no stationary point.
SEPARATED = "phase separation"
NO_ORDER = "no order"


def is_failure(status: str) -> bool:
    return not status.startswith((CONVERGED, SEPARATED, NO_ORDER))


_SITES = Column("sites", int, "1", "N, the number of sites in one orbital with its bath levels")
_U = _energy("U", "interaction within an orbital")
_T = _energy("T", "temperature")
_MU = _energy("mu", "chemical potential")
_DENSITY = _number("density", "electrons per site")
_REQUESTED = _number("requested_density", "the density that was asked for, unless mu was given")
_DOUBLE = _number(
    "double_occupancy", "<n_up n_down> summed over the orbitals: dOmega/dU at fixed mu"
)
_BRANCH = Column(
    "branch", str, "", "which solution: metal, selective, insulator, unstable or crossover"
)
_STATUS = Column("status", str, "", f"{CONVERGED}, or the reason why not")
_PLACE = (_SITES, _U, _T, _MU, _BRANCH)
_ORDER = Column("order", str, "", "paramagnet, or the order, such as antiferromagnet or charge")
_MODEL = (
    _energy("field", "magnetic field h in -h (n_up - n_down)"),
    Column("orbitals", int, "1", "number of orbitals on a site"),
    _energy("J", "Hund's coupling"),
    _energy("U_prime", "interaction between orbitals"),
    _energy("t_prime", "next-neighbour hopping, if it was given apart from the lattice"),
    _number("J_over_U", "J/U, if it was given"),
    _energy("orbital_splitting", "level of the last orbital above the others, as it was given"),
)
_AUTO = (
    _number("size_change", "with sites auto: the largest change from the size before"),
    Column("tolerance_met", bool, "", "with sites auto: whether the result meets the tolerance"),
)
_FLAVOUR = (
    Column("orbital", int, "1", "the orbital, from 0"),
    Column("spin", str, "", "up, down, or both where they are equal"),
)
_TRANSITION = (
    *_MODEL,
    Column("transition", int, "1", "which transition of the model, from 1 at the lowest U"),
    Column("localised_orbitals", list, "1", "the orbitals that become insulating, from 0"),
)


def _with_error(column: Column) -> tuple[Column, Column]:
    name = column.name
    return column, column._replace(name=f"{name}_uncertainty", meaning=f"likely error of {name}")


_SIEMENS = "S/cm, or the model's"
_TRANSPORT = (
    Column("conductivity", float, _SIEMENS, "with transport: sigma_xx; missing if it is infinite"),
    Column(
        "resistivity",
        float,
        "uOhm cm, or the model's",
        "with transport: rho_xx; missing if it is infinite",
    ),
    Column("seebeck", float, "uV/K, or the model's", "with transport: the thermopower S_xx"),
    Column("thermal_conductivity", float, "W/(m K), or the model's", "with transport: kappa_xx"),
)
_GAP = _energy(
    "charge_gap", "gap of an insulator's spectrum; a small bath makes a Mott gap too wide"
)
_SUBLATTICE = Column(
    "sublattice", int, "1", "1 for the second one of charge or orbital order, or 0"
)
_FURTHER_MODEL = (
    _energy("spin_orbit", "lambda in lambda L.S, beside any that the band file has"),
    _energy("U_neighbour", "W, the repulsion with all neighbours of a site"),
)
# These stand after the uncertainties of the others.
_LAST = {
    "points": (
        *(entry for column in (_GAP, *_TRANSPORT) for entry in _with_error(column)),
        _energy("scattering", "with transport: what was subtracted from Im Sigma"),
        _number("smooth_misfit", "with transport or smooth: relative miss of Sigma(i omega)"),
        Column("orbital_sites", list, "1", "N of each orbital, if they differ"),
        Column(
            "atom_density",
            list,
            "1",
            "electrons in each orbital of each kind of atom, in its frame",
        ),
        _number("truncation", "with selected determinants: their part of each uncertainty"),
        _number(
            "angular_momentum", "with spin-orbit coupling: <L_z> along the spin moment or field"
        ),
        *_with_error(_number("charge_order", "|n_A - n_B|/2 of the two sublattices")),
        *_with_error(_number("orbital_order", "largest difference of equivalent density matrices")),
        Column("orbital_pattern", str, "", "with orbital order: uniform or staggered"),
    ),
    "ordering": (
        _number("charge_order", "jump of this order parameter at the transition"),
        _number("orbital_order", "jump of this order parameter at the transition"),
    ),
    "poles": (_SUBLATTICE,),
    "spectra": (
        _SUBLATTICE,
        Column(
            "A_lower_j",
            float,
            "1/energy",
            "with spin-orbit coupling: its share of j = 1/2, or 3/2 in a d shell",
        ),
        Column("A_higher_j", float, "1/energy", "the same for j = 3/2, or 5/2"),
    ),
}

_RESULTS: dict[str, tuple[Column, ...]] = {
    "points": (
        *_PLACE,
        Column("stable", bool, "", "true if no other solution here has a lower potential"),
        _STATUS,
        _energy("omega", "grand potential per site, which includes -mu n"),
        _energy("energy", "internal energy per site, Omega + T S + mu n"),
        _number("entropy", "entropy per site, in units of k_B"),
        _DENSITY,
        _DOUBLE,
        _number("Z", "quasiparticle weight; at T > 0 from the first Matsubara frequency"),
        _energy("eps_c", "shift of the impurity level"),
        Column("eps", list, "energy", "bath levels, measured from mu, ascending"),
        Column("V", list, "energy", "coupling of each bath level"),
        Column("bath_unique", bool, "", "false if other baths give the same observables"),
        Column("dmft_residual", float, "1/energy", "max |G_loc - G'| over the frequencies"),
        _energy("omega_error", "estimated numerical error of omega"),
        Column("scan", str, "", "the kind of scan that gave the row"),
        _ORDER,
        *_MODEL,
        Column(
            "phase", str, "", "metal, bad metal, orbital-selective, insulator or superconductor"
        ),
        Column("stationary", bool, "", "false if the bath was fitted and its gradient is not zero"),
        _number("magnetisation", "n_up - n_down per site"),
        _number("staggered_magnetisation", "size of n_up - n_down on one sublattice"),
        _number("spin_squared", "<S^2> of a site"),
        Column("orbital_density", list, "1", "electrons in each orbital"),
        Column("orbital_Z", list, "1", "quasiparticle weight of each orbital"),
        Column("flavour_eps_c", list, "energy", "shift of the impurity level of each flavour"),
        Column("separation", list, "1", "the two densities into which this state would separate"),
        _number("specific_heat", "with responses: T dS/dT at fixed density"),
        Column("compressibility", float, "1/energy", "with responses: dn/dmu"),
        Column("spin_susceptibility", float, "1/energy", "with responses: d(n_up - n_down)/dh"),
        *_AUTO,
        _REQUESTED,
        _energy("free_energy", "Omega + mu n"),
        _number("pair_amplitude", "|<c_up c_down>| on a site; for a cluster, d-wave on a bond"),
        _energy("gap", "superconducting gap, from Sigma at the first Matsubara frequency"),
        Column("orbital_moment", list, "1", "n_up - n_down of each function of a crystal"),
        _number("spin_correlation", "<S_i . S_j> of neighbours within a cluster"),
        Column("momentum_Z", list, "1", "quasiparticle weight of each momentum of a cluster"),
        _energy("cluster_hopping", "hopping between neighbours in the reference cluster"),
        _energy("weiss_field", "staggered or d-wave field in the reference cluster"),
        Column(
            "block_reference",
            list,
            "",
            "packed reference system, from which row.solution() is built",
        ),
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
        _DENSITY,
        *_TRANSITION,
        *_AUTO,
        _REQUESTED,
    ),
    "mu_boundaries": (
        _SITES,
        _T,
        _U,
        _STATUS,
        Column("carriers", str, "", "holes or electrons"),
        _energy("mu_c1", "end of the insulator"),
        _energy("mu_c", "first-order transition"),
        _energy("mu_c2", "end of the metal"),
        _energy("mu_c1_error", "estimated numerical error of mu_c1"),
        _energy("mu_c_error", "estimated numerical error of mu_c"),
        _energy("mu_c2_error", "estimated numerical error of mu_c2"),
        _number("metal_density", "density of the metal at mu_c"),
        _number("insulator_density", "density of the insulator at mu_c"),
        _number("double_occupancy_jump", "insulator minus metal, at mu_c"),
        _number("entropy_jump", "insulator minus metal, at mu_c"),
        Column("listed", bool, "", "false for a step that was added toward the critical point"),
        *_MODEL,
        *_AUTO,
        _REQUESTED,
    ),
    "neel": (
        _SITES,
        _U,
        _energy("T", "Neel temperature"),
        _energy("T_error", "estimated numerical error of T"),
        _STATUS,
        Column("transition", str, "", "continuous or first order"),
        _number("staggered_magnetisation", "jump of this order parameter at the transition"),
        _MU,
        _DENSITY,
        *_MODEL,
        *_AUTO,
        _REQUESTED,
    ),
    "ordering": (
        _SITES,
        _U,
        _energy("T", "temperature at which the order ends"),
        _energy("T_error", "estimated numerical error of T"),
        _STATUS,
        _ORDER,
        Column("transition", str, "", "continuous or first order"),
        _number("staggered_magnetisation", "jump of this order parameter at the transition"),
        _number("magnetisation", "jump of this order parameter at the transition"),
        _number("pair_amplitude", "jump of this order parameter at the transition"),
        _MU,
        _DENSITY,
        *_MODEL,
        *_AUTO,
        _REQUESTED,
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
        _DENSITY,
        Column("along", str, "", "U or mu: the axis of the lines that end here"),
        _energy("mu_error", "estimated numerical error of mu, if the lines run along it"),
        *_TRANSITION,
        *_AUTO,
        _REQUESTED,
    ),
    "widom": (
        _SITES,
        _T,
        _energy("U", "where the double occupancy falls fastest with U, above Tc"),
        _energy("U_error", "estimated numerical error of U"),
        _energy("mu", "chemical potential, if the scan fixed it"),
        _STATUS,
        _DOUBLE,
        _DENSITY,
        *_TRANSITION,
        *_AUTO,
        _REQUESTED,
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
        Column("G_lattice_real", float, "1/energy", "Re G of the lattice"),
        Column("G_lattice_imag", float, "1/energy", "Im G of the lattice"),
        _energy("resolution", "narrower features cannot be trusted; 0 if the poles are exact"),
        *_FLAVOUR,
        _ORDER,
        *_MODEL,
        _REQUESTED,
        Column("F_real", float, "1/energy", "Re of a superconductor's anomalous G"),
        Column("F_imag", float, "1/energy", "Im of a superconductor's anomalous G"),
        _energy("Sigma_anomalous_real", "Re of a superconductor's anomalous Sigma"),
        _energy("Sigma_anomalous_imag", "Im of a superconductor's anomalous Sigma"),
        Column(
            "smooth",
            bool,
            "",
            "true if Sigma is the smooth one; G_real and G_imag are then missing",
        ),
        Column("A_uncertainty", float, "1/energy", "with smooth: likely error of A"),
        _energy("Sigma_real_uncertainty", "with smooth: likely error of Re Sigma"),
        _energy("Sigma_imag_uncertainty", "with smooth: likely error of Im Sigma"),
    ),
    "poles": (
        *_PLACE,
        Column("function", str, "", "G for the impurity's G', Sigma for the self-energy"),
        _energy("position", "position of the pole, from mu"),
        Column("weight", float, "1 or energy^2", "residue of the pole"),
        *_FLAVOUR,
        _ORDER,
        *_MODEL,
        _REQUESTED,
    ),
    "optics": (
        *_PLACE,
        _energy("frequency", "photon energy"),
        _energy("scattering", "what was subtracted from Im Sigma"),
        Column("optical_conductivity", float, _SIEMENS, "Re sigma_xx"),
        Column("optical_conductivity_uncertainty", float, _SIEMENS, "its likely error"),
        Column("tensor", list, _SIEMENS, "Re sigma along all pairs of axes: xx, xy, ..., zz"),
        _ORDER,
        *_MODEL,
        _REQUESTED,
    ),
    "landscape": (
        *_PLACE,
        Column("parameter", str, "", "the star parameter that this cut varies"),
        _energy("value", "value of the parameter"),
        _energy("stationary_value", "value of the parameter at the stationary point"),
        _energy("omega", "the functional"),
        _energy("omega_shift", "the functional minus its stationary value"),
        _ORDER,
        *_MODEL,
        _REQUESTED,
    ),
}

# Each of these results has a column NAME_uncertainty.
UNCERTAIN = {
    "points": (
        *("omega", "free_energy", "energy", "entropy", "mu", "density", "double_occupancy", "Z"),
        *("spin_squared", "magnetisation", "staggered_magnetisation", "pair_amplitude"),
        *("charge_order", "orbital_order"),
        *("orbital_density", "orbital_Z"),
        *("specific_heat", "compressibility", "spin_susceptibility"),
    ),
    "boundaries": ("Uc1", "Uc", "Uc2"),
    "mu_boundaries": ("mu_c1", "mu_c", "mu_c2"),
    "critical": ("T", "U", "mu", "double_occupancy"),
    "widom": ("U",),
    "neel": ("T",),
    "ordering": ("T",),
}


def _with_uncertainties(table: str) -> tuple[Column, ...]:
    if table not in UNCERTAIN:
        return _RESULTS[table]
    meaning = "likely distance of {} from its value with an infinite bath"
    return (
        *_RESULTS[table],
        Column(
            "doubt",
            str,
            "",
            "why the result is in doubt: qualitative, close, unstable, impossible or truncated",
        ),
        _number(
            "bath_residual", "R: the bath's distance from DMFT, in standard deviations of the DOS"
        ),
        *(
            column._replace(name=f"{column.name}_uncertainty", meaning=meaning.format(column.name))
            for column in _RESULTS[table]
            if column.name in UNCERTAIN[table]
        ),
    )


def _all_columns(table: str) -> tuple[Column, ...]:
    columns = _with_uncertainties(table) + _LAST.get(table, ())
    return columns + (_FURTHER_MODEL if _MODEL[-1] in columns else ())


TABLES = {table: _all_columns(table) for table in _RESULTS}
