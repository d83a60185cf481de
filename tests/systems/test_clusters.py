"""The search with a cluster as its reference system."""

import numpy as np
import pytest
from crystals import VALUES, assert_gradient

import hpcdia
from hpcdia.lattice.zone.tight_binding import from_hoppings
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.doubt import doubt_notice

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DIMER = {"lattice": "chain", "cluster": [2]}
PLAQUETTE = {"lattice": "square", "cluster": [2, 2]}


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(r, marks=[pytest.mark.slow] * ("order" in r and not r["T"]))
        for r in VALUES["clusters"]
    ],
)
def test_reference_clusters(row):
    names = ("lattice", "cluster", "sites", "U", "T", "order")
    found = hpcdia.solve(**{name: row[name] for name in names if name in row})
    assert found.omega == pytest.approx(row["omega"], abs=1e-6)
    assert found.cluster_hopping == pytest.approx(row["hopping"], abs=1e-4)
    assert [found.weiss_field] == pytest.approx(row.get("staggered_field") or [None], abs=1e-4)
    missing = [found.bath_residual, found.omega_uncertainty]
    assert [value is None for value in missing] == [row["sites"] == 1] * 2


@pytest.mark.parametrize(
    ("lattice", "cluster", "sites", "axis", "numbers"),
    [
        ("chain", (2,), 3, "U", {}),
        ("chain", (2,), 2, "field", {"density": 0.8, "field": 0.1}),
        ("chain", (4,), 1, "T", {"mu": 1.0}),
        ("square", (2, 2), 1, "t_prime", {"mu": 1.0, "t_prime": -0.3, "order": "antiferromagnet"}),
        ("square", (2, 2), 1, "mu", {"mu": 1.0, "order": "superconductor"}),
        pytest.param("chain", (4,), 2, "U", {"T": 0.01}, marks=pytest.mark.slow),
    ],
)
def test_the_gradient_meets_finite_differences(lattice, cluster, sites, axis, numbers):
    numbers = {"U": 4, "T": 0.25, "cluster": cluster, **numbers}
    assert_gradient(make_lattice(lattice), sites, axis, 2, **numbers)


def test_a_larger_cluster_comes_closer_to_the_chain_of_lieb_and_wu():
    energies = [
        hpcdia.solve(U=4, T=0, sites=sites, lattice="chain", cluster=cluster).energy
        for cluster, sites in ((None, 2), ([2], 1), ([4], 1))
    ]
    assert energies[0] > energies[1] > energies[2] > -0.573729


def test_neighbours_correlate_as_heisenbergs_spins_do_at_strong_coupling():
    """The dimer's two levels lie J = 4t²/U apart. When hot, ⟨S_i · S_j⟩ = −3J/16T."""
    U, T = 200, 0.4
    for cluster in (DIMER, PLAQUETTE):
        found = hpcdia.solve(U=U, T=T, sites=1, **cluster)
        assert found.spin_correlation == pytest.approx(-3 * 4 / U / 16 / T, rel=0.03)
        assert found.spin_squared == pytest.approx(0.75, abs=1e-3)


def test_the_periodised_spectrum_sums_to_the_local_one():
    found = hpcdia.solve(U=4, T=0.2, mu=1, sites=2, **DIMER)
    omega, path = np.array([-1, 0.3, 2]), [("a", (0,)), ("b", (1,))]
    A = found.bands(omega, path=path, points=101, broadening=0.3).A[0, :-1].mean(axis=0)
    assert A == pytest.approx(-found.green(omega + 0.3j).imag / np.pi, abs=1e-6)
    assert found.cluster_self_energy(0.5j).mean() == pytest.approx(found.self_energy(0.5j))


def test_free_electrons_keep_their_band():
    found = hpcdia.solve(U=0, T=0.3, mu=-0.5, sites=1, **PLAQUETTE)
    free = hpcdia.solve(U=0, T=0.3, mu=-0.5, sites=2, lattice="square")
    assert (found.omega, found.double_occupancy) == pytest.approx(
        (free.omega, free.double_occupancy)
    )
    options = {"frequency": [-1, 0.5], "points": 7}
    assert found.bands(**options).A == pytest.approx(free.bands(**options).A, abs=1e-8)


@pytest.mark.slow
def test_the_doped_plaquette_pairs_in_the_d_wave():
    model = {"U": 8, "T": 0.03, "mu": 1.3, "sites": 1, "t_prime": -0.3, **PLAQUETTE}
    found = hpcdia.solve(order="superconductor", **model)
    assert found.stable and found.pair_amplitude > 0.02
    assert found.omega < hpcdia.solve(**model).omega
    surface = found.fermi_surface(points=81, broadening=0.03).A[0]
    assert surface.diagonal().max() > 3 * surface[0].max()  # the gap has nodes on the diagonal


@pytest.mark.slow
def test_a_wannier_band_is_the_lattice_of_its_hoppings_and_needs_its_mirrors():
    def band(name):
        hoppings = make_lattice(name).hoppings()
        return from_hoppings(hoppings.vectors, hoppings.matrices, source=name)

    point = {"U": 8, "T": 0.2, "sites": 1, "cluster": [2, 2]}
    found, named = (hpcdia.solve(lattice=one, **point) for one in (band("square"), "square"))
    assert found.omega == pytest.approx(named.omega, abs=1e-7)
    with pytest.raises(hpcdia.InputError, match="even in each component"):
        hpcdia.solve(lattice=band("triangular"), **point)


def test_a_job_stores_a_cluster_and_says_what_its_errors_leave_out(tmp_path, caplog):
    scans = [{"kind": "grid", "U": 4, "T": 0.2, "sites": [1, 2], "density": 0.9}]
    results = hpcdia.run({**DIMER, "scans": scans}, tmp_path / "out.h5", progress=False)
    assert "Its size is a further error" in caplog.text
    row = results.points[-1]
    again = hpcdia.solve(U=4, T=0.2, sites=2, density=0.9, **DIMER)
    assert row.solution().green(0.4j) == pytest.approx(again.green(0.4j))
    with pytest.raises(hpcdia.InputError, match="cluster"):
        hpcdia.run({**DIMER, "cluster": [4], "scans": scans}, tmp_path / "out.h5", progress=False)


def test_the_advice_of_a_stored_cluster_is_its_next_size(tmp_path):
    scans = [{"kind": "grid", "U": 12, "T": 0.03, "sites": 2, "density": 0.8}]
    with pytest.warns(UserWarning, match="N = 3 would help"):
        hpcdia.run({**DIMER, "scans": scans}, tmp_path / "out.h5", progress=False)


@pytest.mark.parametrize(
    ("sites", "advice"), [(1, "a bath would help"), (2, "N = 3 would help"), (3, "no larger bath")]
)
def test_no_size_is_advised_beyond_a_clusters_limit(sites, advice):
    assert advice in doubt_notice([{"doubt": "close", "sites": sites, "orbitals": 1}], (2, 2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cluster": [3]}, "cluster must be"),
        ({"sites": 7}, "from 1 to 6"),
        ({"sites": 6, "T": 0.5}, "too hot"),
        ({"order": "antiferromagnet"}, "no Néel order"),
        ({"order": "superconductor"}, "d-wave of the plaquette"),
        ({"cluster": None, "sites": 0}, "too few"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(hpcdia.InputError, match=message):
        hpcdia.solve(**{"U": 4, "T": 0.001, "sites": 1, **DIMER, **changes})


def test_the_responses_of_a_cluster_are_the_slopes_of_its_results():
    model = {"U": 4, "lattice": "chain", "cluster": [2], "sites": 2}
    found = hpcdia.solve(T=0.2, responses=True, **model)
    moment = hpcdia.solve(T=0.2, field=0.01, **model).magnetisation
    warmer, colder = (hpcdia.solve(T=T, **model).energy for T in (0.202, 0.198))
    assert found.spin_susceptibility == pytest.approx(moment / 0.01, rel=2e-3)
    assert found.specific_heat == pytest.approx((warmer - colder) / 0.004, rel=2e-3)


CUPRATE = {"U": 8, "T": 0.03, "sites": 1, "t_prime": -0.3, **PLAQUETTE}


@pytest.mark.slow
@pytest.mark.parametrize("density", [0.97, 1.01, 1.08])
def test_a_doped_antiferromagnet_with_no_bath_is_found_at_its_density_as_at_its_mu(density):
    found = hpcdia.solve(order="antiferromagnet", density=density, **CUPRATE)
    again = hpcdia.solve(order="antiferromagnet", mu=found.mu, **CUPRATE)
    assert again.density == pytest.approx(density, abs=1e-5)
    assert again.staggered_magnetisation == pytest.approx(found.staggered_magnetisation, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "amplitude", "model"),
    [
        ("antiferromagnet", "staggered_magnetisation", {"U": 4}),
        ("superconductor", "pair_amplitude", {"U": 8, "mu": 1.6, "t_prime": -0.3}),
    ],
)
def test_an_order_with_no_bath_lasts_until_its_amplitude_vanishes(
    order, amplitude, model, tmp_path
):
    model = {"order": order, "sites": 1, **model}
    job = {**PLAQUETTE, "scans": [{"kind": "ordering", **model}]}
    (end,) = hpcdia.run(job, tmp_path / "out.h5", progress=False).ordering
    near, far = (hpcdia.solve(T=end.T * share, **model, **PLAQUETTE) for share in (0.995, 0.98))
    assert getattr(far, amplitude) / getattr(near, amplitude) == pytest.approx(2, rel=0.1)
    assert end.T_uncertainty is None


@pytest.mark.parametrize(
    ("model", "doubt"),
    [
        ({"U": 8, "T": 0.1, **DIMER}, None),
        ({"U": 4, "T": 0.1, "mu": 1, **DIMER}, "qualitative"),
        ({"U": 2, "T": 0.1, **PLAQUETTE}, "qualitative"),
    ],
)
def test_a_cluster_that_needs_a_bath_is_in_doubt_without_one(model, doubt):
    row = hpcdia.solve(sites=1, **model).as_dict()
    assert row["doubt"] == doubt
    assert {row[name] for name in row if name.endswith("_uncertainty")} == {None}


@pytest.mark.slow
def test_beyond_its_mott_line_the_plaquette_is_an_insulator_although_its_metal_is_light():
    """The lines of jobs/plaquette-mott.yaml cross at U = 5.76, and the metal lasts to 6.03."""
    found = hpcdia.solve(U=5.9, T=0.03, sites=2, **PLAQUETTE)
    assert (found.phase, found.stable) == ("insulator", True)
    assert "close" in found.doubt


@pytest.mark.parametrize(("U", "T"), [(6, 0.005), (8, 0.002), (6, 0)])
def test_a_singlet_has_no_entropy(U, T):
    """One level a site adds a small false peak to it, which two levels do not have."""
    small, large = (hpcdia.solve(U=U, T=T, sites=sites, **DIMER) for sites in (2, 3))
    assert large.entropy == pytest.approx(0, abs=1e-6)
    assert small.entropy == pytest.approx(0, abs=0.015)
    assert small.double_occupancy == pytest.approx(large.double_occupancy, abs=1e-3)


@pytest.mark.slow
def test_the_half_filled_chain_is_no_ferromagnet():
    """A uniform Weiss field has a false stationary point where the dimer's triplet comes down."""
    with pytest.raises(hpcdia.NoSuchBranch, match="T_C = 0,"):
        hpcdia.solve(U=8, T=0.03, sites=1, order="ferromagnet", **DIMER)
