"""Which results are in doubt, which are exact, and what the warning says of them."""

import numpy as np
import pytest
from running import ROOT
from scipy import integrate, optimize

import hpcdia
from hpcdia.model.model import Model
from hpcdia.readers.factory import make_lattice
from hpcdia.results.accuracy import accuracy_notice, least_certain_result
from hpcdia.scans.doubt import doubt_notice
from hpcdia.scans.limits import pair_binding

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = ROOT / "tests" / "systems" / "files"
DP_CHAIN = {"file": str(FILES / "dp_chain_hr.dat"), "atoms": [[1]]}


def notice_of(tmp_path, *scans):
    return accuracy_notice(hpcdia.run({"scans": list(scans)}, tmp_path / "out.h5", progress=False))


@pytest.mark.slow
def test_a_larger_size_replaces_a_doubtful_point_only_at_the_same_place(tmp_path):
    poor = {"kind": "grid", "sites": 2, "T": 0, "U": [3.8, 4]}
    assert notice_of(tmp_path, poor).startswith("2 results are only qualitative")
    one = notice_of(tmp_path, poor, {**poor, "sites": 4, "U": 4})
    assert one.startswith("one result is only qualitative")
    assert one.endswith("N = 4 would help")
    assert notice_of(tmp_path, poor, {**poor, "sites": 4}) is None


@pytest.mark.slow
def test_a_larger_size_replaces_a_line_between_its_own_temperatures(tmp_path):
    poor = {"kind": "boundaries", "sites": 2, "T": [0.011, 0.012]}
    assert "qualitative" in notice_of(tmp_path, poor)
    assert "qualitative" in notice_of(tmp_path, poor, {**poor, "sites": 4, "T": [0.02]})
    assert notice_of(tmp_path, poor, {**poor, "sites": 4, "T": [0.01, 0.02]}) is None


@pytest.mark.parametrize(
    ("cluster", "sites", "orbitals", "phase", "cold", "hot"),
    [
        ((2, 2), 2, 1, None, 0.002, 0.02),
        ((), 8, 1, "metal", 0.02, 0.1),
        ((), 3, 3, "metal", 0.04, 0.1),
    ],
)
def test_no_size_is_advised_where_it_is_too_hot(cluster, sites, orbitals, phase, cold, hot):
    row = {"doubt": "close", "sites": sites, "orbitals": orbitals, "phase": phase}
    assert "would help" in doubt_notice([{**row, "T": 2 * cold}], cluster, spread=2.0)
    assert "no larger bath" in doubt_notice([{**row, "T": 2 * hot}], cluster, spread=2.0)


def test_spin_orbit_coupling_lowers_the_size_that_is_advised():
    row = {"doubt": "close", "sites": 3, "orbitals": 3, "phase": "metal", "T": 0.02}
    assert "N = 4 would help" in doubt_notice([row], ())
    assert "no larger bath" in doubt_notice([{**row, "spin_orbit": 0.1}], ())
    assert "no larger bath" in doubt_notice([row], (), spinors=True)


def test_the_least_certain_result_is_not_one_that_a_larger_size_replaces(tmp_path):
    job = {"sites": [2, 4], "scans": [{"kind": "grid", "T": 0, "U": [1, 4]}]}
    worst = least_certain_result(hpcdia.run(job, tmp_path / "out.h5", progress=False))
    assert (worst.table, worst.name, worst.row.sites, worst.row.U) == ("points", "Z", 4, 4)


def test_equivalent_orbitals_share_a_given_density_exactly():
    model = {"U": 2, "J": 0.3, "T": 0.05, "orbitals": 2, "density": 1, "sites": 2}
    assert not any(hpcdia.solve(**model).orbital_density_uncertainty)
    assert all(hpcdia.solve(**model, crystal_field=[0, 0.1]).orbital_density_uncertainty)


def test_a_ligand_has_an_exact_weight_and_needs_more_than_one_bath_level():
    model = {"lattice": DP_CHAIN, "U": 2, "T": 0.1, "density": 2.6, "double_counting": 0}
    small, large = (hpcdia.solve(**model, sites=sites) for sites in (2, 4))
    assert (small.doubt, large.doubt) == ("qualitative", None)
    assert (large.orbital_Z[1], large.orbital_Z_uncertainty[1]) == (1, 0)
    assert large.orbital_Z_uncertainty[0] > 0


def test_the_chemical_potential_of_a_symmetric_crystal_is_exact():
    lattice = {"file": str(FILES / "anderson_hr.dat"), "atoms": [[1]]}
    model = {"lattice": lattice, "U": 4, "T": 0.1, "density": 2, "sites": 2}
    symmetric, shifted = (hpcdia.solve(**model, double_counting=shift) for shift in (0, 0.3))
    assert symmetric.mu == pytest.approx(0, abs=1e-6)
    assert symmetric.mu_uncertainty == 0 < shifted.mu_uncertainty


def test_the_chemical_potential_of_an_insulator_is_uncertain_by_less_than_its_gap():
    model = {"lattice": {"name": "square", "t_prime": -0.3}, "U": 16, "T": 0.01, "density": 1}
    small, large = (hpcdia.solve(**model, sites=sites) for sites in (2, 4))
    assert abs(small.mu - large.mu) < small.mu_uncertainty < small.charge_gap / 2


def test_the_false_entropy_of_a_cold_singlet_lies_within_its_uncertainty():
    model = {"lattice": "chain", "cluster": [2], "U": 6, "T": 0.005}
    small, large = (hpcdia.solve(**model, sites=sites) for sites in (2, 3))
    assert abs(large.entropy) < 1e-6
    assert 1e-3 < small.entropy <= small.entropy_uncertainty


def bound_pair(U):
    """Return μ at which two particles bind on one site of the Bethe lattice, from its real G."""

    def ladder(mu):
        def integrand(e):
            z = 2 * mu - e
            return np.sqrt(4 - e**2) / (2 * np.pi) * (z + np.sqrt(z**2 - 4)) / 2

        return U * integrate.quad(integrand, -2, 2)[0] - 1

    return optimize.brentq(ladder, U, -2.001)


@pytest.mark.parametrize("U", [-4.0, -8.0])
def test_pairs_bind_where_the_problem_of_two_particles_says(U):
    model, mu = Model(make_lattice("bethe"), U=U, T=0.0), bound_pair(U)
    assert pair_binding(model, mu, is_full=False) == pytest.approx(1, abs=1e-7)
    assert pair_binding(model, U - mu, is_full=True) == pytest.approx(1, abs=1e-7)


def test_an_empty_band_is_in_doubt_only_where_pairs_would_enter_it():
    below, above = (hpcdia.solve(U=-4, T=0, mu=bound_pair(-4) + d, sites=2) for d in (-0.3, 0.01))
    assert below.density < 1e-9
    assert below.doubt is None
    assert above.density > 1e-6 or "qualitative" in above.doubt
