"""Two and three orbitals."""

import numpy as np
import pytest
from physics import REFERENCE, cases, pick, run_scan

import hpcdia

UNEQUAL = {"name": "bethe", "t": [0.5, 1]}


@cases("orbitals")
def test_reference_points(row):
    """At T = 0 the reference's frequency rule errs by up to 5e-7: see the next test."""
    model = pick(row, "lattice", "orbitals", "sites", "U", "J", "T", "branch", "density")
    solution = hpcdia.solve(**model)
    if row["T"]:
        assert solution.omega == pytest.approx(row["omega"], abs=1e-5 if "mu" in row else 3e-8)
    for name, expected in pick(row, "Z", "orbital_Z", "mu").items():
        assert getattr(solution, name) == pytest.approx(expected, abs=1e-5)
    if "V" in row:
        assert solution.V[::2] == pytest.approx(row["V"], abs=1e-5)


@cases("orbitals", only=lambda row: row["T"] == 0)
def test_zero_temperature_is_the_limit_of_the_warm_values(row):
    model = pick(row, "lattice", "orbitals", "sites", "U", "J")
    cold, warm, warmer = (hpcdia.solve(T=T, branch="metal", **model).omega for T in (0, 1e-4, 2e-4))
    assert cold == pytest.approx((4 * warm - warmer) / 3, abs=1e-10)
    assert cold == pytest.approx(row["omega"], abs=6e-7)


@pytest.mark.slow
def test_the_two_transitions_of_unequal_bands():
    """Inaba, Koga, Suga and Kawakami, cond-mat/0506151, give 2.24, 2.33 and 2.36 for the first."""
    (row,) = REFERENCE["orbital_boundaries"]
    tables = run_scan("boundaries", **pick(row, "lattice", "sites", "J_over_U", "T"))
    narrow, wide = (one for one in tables["boundaries"] if one["listed"])
    lines = [narrow[name] for name in ("Uc1", "Uc", "Uc2")]
    assert lines == pytest.approx([row[name] for name in ("Uc1", "Uc", "Uc2")], abs=1e-5)
    assert lines == pytest.approx([2.24, 2.33, 2.36], abs=0.006)
    assert (narrow["localised_orbitals"], wide["localised_orbitals"]) == ([0], [1])
    assert [one["transition"] for one in tables["critical"]] == [1, 2]


@cases("orbital_uc2_at_zero_temperature", slow=lambda row: True)
def test_the_end_of_the_cold_metal(row):
    found = run_scan("boundaries", T=0, **pick(row, "orbitals", "sites", "J"))["boundaries"][0]
    assert found["Uc2"] == pytest.approx(row["Uc2"], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("J", "expected", "noise"), [(0, -0.788, 0.004), (0.3, -0.751, 0.003), (0.6, -0.603, 0.009)]
)
def test_two_bands_agree_with_quantum_monte_carlo(J, expected, noise):
    """CT-HYB, from the data of TRIQS/tutorials."""
    solution = hpcdia.solve(U=3, J=J, T=0.1, orbitals=2, sites=3)
    assert solution.green(0.1j * np.pi).imag == pytest.approx(expected, abs=noise)


def test_without_coupling_the_bands_are_independent():
    both = hpcdia.solve(U=2, U_prime=0, J=0, T=0.05, sites=2, lattice=UNEQUAL)
    each = [hpcdia.solve(U=2, T=0.05, sites=2, lattice={"name": "bethe", "t": t}) for t in (0.5, 1)]
    assert both.omega == pytest.approx(sum(one.omega for one in each), abs=1e-10)
    assert both.orbital_Z == pytest.approx([one.Z for one in each], abs=1e-6)


def test_no_interaction_is_exact():
    both = hpcdia.solve(U=0, T=0.1, sites=2, orbitals=2, crystal_field=[0, 0.5], mu=0.1)
    each = [hpcdia.solve(U=0, T=0.1, sites=2, mu=mu) for mu in (0.1, -0.4)]
    assert both.omega == pytest.approx(sum(one.omega for one in each), abs=1e-11)
    assert both.orbital_density == pytest.approx([one.density for one in each], abs=1e-11)


def test_permuting_the_orbitals_changes_nothing():
    def solve(order):
        lattice = {"name": "bethe", "t": [0.7, 1][::order]}
        model = {"U": 1.5, "J": 0.2, "T": 0.05, "density": 1.6, "sites": 2}
        return hpcdia.solve(lattice=lattice, crystal_field=[0.3, 0][::order], **model)

    one, other = solve(1), solve(-1)
    assert one.omega == pytest.approx(other.omega, abs=1e-7)
    assert one.orbital_Z == pytest.approx(other.orbital_Z[::-1], abs=1e-6)


@pytest.mark.parametrize(("J", "states", "spin"), [(1, 3, 2), (0, 6, 1)])
def test_the_insulator_has_the_entropy_and_the_spin_of_its_atom(J, states, spin):
    solution = hpcdia.solve(U=30, J=J, T=0, orbitals=2, sites=2)
    assert solution.entropy == pytest.approx(np.log(states), abs=1e-10)
    assert solution.spin_squared == pytest.approx(spin, abs=0.01)


def test_the_narrow_band_localises_first():
    solution = hpcdia.solve(U=2.8, J_over_U=0.25, T=0.002, sites=2, lattice=UNEQUAL)
    assert (solution.branch, solution.phase) == ("selective", "orbital-selective")


@pytest.mark.slow
def test_a_quarter_filled_pair_of_bands_has_a_mott_transition():
    weak, strong = (hpcdia.solve(U=U, T=0.01, density=1, orbitals=2, sites=2) for U in (3, 12))
    assert (weak.phase, strong.phase) == ("metal", "insulator")
    assert strong.entropy == pytest.approx(np.log(4), abs=0.02)


def test_several_orbitals_take_a_field_and_order():
    model = {"U": 3, "J": 0.5, "T": 0.05, "orbitals": 2, "sites": 2}
    assert 0.2 < hpcdia.solve(field=0.1, **model).magnetisation < 0.6
    assert 1.4 < hpcdia.solve(order="any", **model).staggered_magnetisation < 2


@pytest.mark.slow
def test_a_narrow_band_may_leave_its_bath():
    solution = hpcdia.solve(U=6.9, T=0.12, sites=2, lattice=UNEQUAL)
    assert (solution.phase, solution.stationary) == ("insulator", False)
    assert solution.omega_error < 1e-3


@pytest.mark.slow
def test_a_size_without_a_stationary_point_says_so_and_keeps_the_metal():
    """Newton's method leads from DMFT's bath of two levels to the insulator, which lies higher."""
    model = {"U": 3.824, "J": 0.456, "T": 0.0045, "orbitals": 2, "mu": 4.655}
    with pytest.warns(UserWarning, match="one result is only qualitative"):
        larger = hpcdia.solve(sites=3, **model)
    assert (larger.phase, larger.stationary) == ("metal", False)
    assert abs(larger.omega - hpcdia.solve(sites=2, **model).omega) < min(
        larger.omega_uncertainty, 0.02
    )


@pytest.mark.parametrize(("U", "Z"), [(2.5, 0.3012), (2.8, 0.1959)])
def test_the_selective_phase_at_zero_temperature_is_the_limit_of_the_cold_one(U, Z):
    solution = hpcdia.solve(U=U, J_over_U=0.25, T=0, sites=2, lattice=UNEQUAL)
    assert solution.orbital_Z == pytest.approx([0, Z], abs=2e-4)
    assert solution.entropy == pytest.approx(np.log(2), abs=0.02)


def test_a_full_orbital_may_leave_its_bath_at_zero_temperature():
    bands = {"lattice": {"name": "bethe", "t": [0.4575, 1]}, "crystal_field": [0, 0.3249]}
    solution = hpcdia.solve(U=8.547, T=0, density=3.361, sites=2, **bands)
    assert solution.orbital_density == pytest.approx([2, 1.361], abs=1e-4)
