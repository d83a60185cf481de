"""Charge order, orbital order and orders that coexist, against exact relations and limits."""

import numpy as np
import pytest
from crystals import assert_gradient, assert_same, chain_of, crystal
from physics import run_scan, slope
from scipy.integrate import quad
from scipy.optimize import brentq

import hpcdia
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.readers.factory import make_lattice

pytestmark = pytest.mark.filterwarnings("ignore:.*qualitative", "ignore:.*closer to another")

slow = pytest.mark.slow
THERMAL = "free_energy mu entropy double_occupancy"
TWO_ATOMS = crystal(chain_of([[0, -1], [-1, 0]], [[0, 0], [-1, 0]]), [[0], [1]])
WITH_LIGAND = crystal(chain_of([[0, 1], [1, -3]], [[0, 0], [1, 0]]), [[0]])


def eg_plane():
    """Two eg orbitals on a square lattice. 3x² − r² hops along x, and 3y² − r² along y."""
    lobes = np.array([[-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)]])
    matrices = -2 * lobes[:, :, None] * lobes[:, None] - 0.2 * np.eye(2) + 0j
    return crystal(Hoppings(np.eye(3, dtype=int)[:2], matrices).hermitian(), [[0, 1]])


@pytest.mark.parametrize(
    ("lattice", "sites", "T"),
    [("bethe", 2, 0.1), ("bethe", 4, 0), ("square", 4, 0.15), ("honeycomb", 2, 0.05)],
)
def test_charge_order_under_attraction_is_neel_order_under_repulsion(lattice, sites, T):
    point = {"lattice": lattice, "sites": sites, "T": T}
    neel, charge = (
        hpcdia.solve(U=U, order=o, **point) for U, o in ((6, "antiferromagnet"), (-6, "charge"))
    )
    assert charge.charge_order == pytest.approx(neel.staggered_magnetisation, abs=1e-5)
    assert charge.free_energy == pytest.approx(neel.free_energy - 3, abs=1e-7)
    assert charge.charge_gap == pytest.approx(neel.charge_gap, abs=1e-3)
    for sublattice, spin in ((charge, "up"), (charge.other_sublattice(), "down")):
        assert sublattice.green(0.4 + 0.5j) == pytest.approx(
            neel.green(0.4 + 0.5j, spin=spin), abs=1e-5
        )
    assert neel.other_sublattice().green(0.5j) == pytest.approx(neel.green(0.5j, spin="down"))


@slow
def test_the_two_orders_conduct_alike():
    point = {"sites": 2, "T": 0.15}
    neel, charge = (
        hpcdia.solve(U=U, order=order, **point).transport([3.0], scattering=0.2)
        for U, order in ((4, "antiferromagnet"), (-4, "charge"))
    )
    assert charge.conductivity == pytest.approx(neel.conductivity, rel=0.02)
    assert charge.optical_conductivity == pytest.approx(neel.optical_conductivity, rel=0.02)


@slow
@pytest.mark.parametrize(("density", "U", "T"), [(2, 6, 0.02), (1, 5, 0.05)])
def test_without_hunds_coupling_orbital_order_is_neel_order(density, U, T):
    point = {"orbitals": 2, "density": density, "U": U, "T": T, "sites": 2}
    neel, orbital = (hpcdia.solve(order=order, **point) for order in ("antiferromagnet", "orbital"))
    assert orbital.orbital_pattern == "staggered"
    assert orbital.orbital_order == pytest.approx(neel.staggered_magnetisation, abs=1e-5)
    assert_same(orbital, neel, "free_energy entropy", 1e-6)


def free_charge_order(W, T):
    def gap_equation(delta):
        def summand(eps):
            energy = np.hypot(eps, W * delta)
            return np.sqrt(4 - eps**2) / (2 * np.pi) * np.tanh(energy / (2 * T)) / energy

        return W * quad(summand, -2, 2, points=[0])[0] - 1

    return gap_equation


@pytest.mark.parametrize(("W", "T", "sites"), [(2, 0.1, 2), (0.9, 0.02, 4), (3, 1.2, 2)])
def test_without_U_the_order_solves_the_gap_equation(W, T, sites):
    found = hpcdia.solve(U=0, U_neighbour=W, T=T, sites=sites, order="charge")
    assert found.charge_order == pytest.approx(brentq(free_charge_order(W, T), 1e-3, 1), abs=1e-5)


def test_its_temperature_solves_that_equation_too():
    (row,) = run_scan("ordering", sites=2, U=0, U_neighbour=1.5, order="charge")["ordering"]
    expected = brentq(lambda T: free_charge_order(1.5, T)(1e-6), 0.05, 1)
    assert (row["T"], row["transition"]) == (pytest.approx(expected, rel=2e-3), "continuous")


@pytest.mark.parametrize(("order", "U"), [("paramagnet", 4), ("superconductor", -3)])
def test_in_a_uniform_state_the_neighbours_only_move_mu(order, U):
    point, W, n = {"U": U, "T": 0.1, "sites": 2, "order": order, "responses": True}, 1.5, 0.8
    plain, repelled = (hpcdia.solve(**point, density=n, U_neighbour=w) for w in (0, W))
    assert repelled.mu == pytest.approx(plain.mu + W * n, abs=1e-6)
    assert repelled.free_energy == pytest.approx(plain.free_energy + W * n**2 / 2, abs=1e-7)
    assert 1 / repelled.compressibility == pytest.approx(1 / plain.compressibility + W, rel=5e-3)
    at_its_mu = hpcdia.solve(**point, mu=repelled.mu, U_neighbour=W)
    assert_same(at_its_mu, repelled, f"{THERMAL} omega density", 1e-5)


@pytest.mark.parametrize("axis", ["U", "T", "mu", "U_neighbour"])
@pytest.mark.parametrize("lattice", [make_lattice("bethe"), TWO_ATOMS], ids=["site", "crystal"])
def test_the_gradient_holds_both_hartree_fields(lattice, axis):
    assert_gradient(lattice, 3, axis, 1, U=1.5, T=0.2, mu=2.0, U_neighbour=2.5, order="charge")


def test_the_functional_is_stationary_in_the_hartree_field():
    def omega(step, W=1.0):
        return hpcdia.functional(U=2, T=0.1, mu=1.4, U_neighbour=W, eps=[0.2], V=[0.5 + step])

    density = omega(0).density_matrix.trace()
    assert omega(0).gradient.V[0] == pytest.approx(slope(lambda step: omega(step).omega), abs=1e-7)
    half = hpcdia.functional(U=2, T=0.1, U_neighbour=1, eps=[0], V=[0.5]).omega
    assert half == pytest.approx(hpcdia.functional(U=2, T=0.1, eps=[0], V=[0.5]).omega - 0.5)
    assert 0.5 < density < 0.9


def test_a_cell_of_two_atoms_has_the_charge_order_of_its_chain():
    point = {"U": 1, "U_neighbour": 3, "T": 0.3, "sites": 2, "order": "charge"}
    cell = hpcdia.solve(lattice=TWO_ATOMS, density=1.6, **point)
    chain = hpcdia.solve(lattice="chain", density=0.8, **point)
    assert_same(cell, chain, "charge_order mu", 1e-4)
    assert_same(cell, chain, "free_energy entropy", 1e-4, 2)


@slow
def test_a_crystal_with_ligands_orders_its_charge_under_attraction():
    """With one level, rounding decides whether DMFT ends with a static Σ."""
    lattice = make_lattice(WITH_LIGAND, double_counting="held")
    point = {"lattice": lattice, "U": -2, "T": 0.002, "sites": 4, "density": 3}
    ordered, uniform = (hpcdia.solve(order=order, **point) for order in ("charge", "paramagnet"))
    assert ordered.stable and ordered.free_energy < uniform.free_energy - 0.01
    full, empty = (side.density_matrix[0, 0] for side in (ordered, ordered.other_sublattice()))
    assert ordered.charge_order == pytest.approx(full - empty, abs=1e-6)


@slow
@pytest.mark.parametrize(("U", "T", "margin"), [(0.8, 0, 0.01), (3, 0, 0.035), (32, 0, 1e-4)])
def test_neel_order_gives_way_to_charge_order_near_W_equal_to_U(U, T, margin):
    for factor, order in ((1 - margin, "antiferromagnet"), (1 + margin, "charge")):
        found = hpcdia.solve(
            U=U,
            U_neighbour=factor * U,
            T=T,
            sites=4,
            lattice="square",
            order=["antiferromagnet", "charge"],
        )
        assert found.order == order
        assert found.staggered_magnetisation + found.charge_order > 0.04  # so it jumps


@slow
def test_two_orbitals_at_quarter_filling_are_a_ferromagnet_with_staggered_orbitals():
    found = hpcdia.solve(orbitals=2, density=1, U=10, J=2, T=0.01, sites=2, order="all")
    assert (found.order, found.orbital_pattern) == ("ferromagnet+orbital", "staggered")
    assert found.magnetisation > 0.99
    # Among equal spins the two orbitals are the two spins of one band, with U − 3J.
    band = hpcdia.solve(U=10 - 3 * 2, T=0.01, sites=2, order="antiferromagnet")
    assert found.orbital_order == pytest.approx(band.staggered_magnetisation, abs=5e-3)
    assert found.free_energy == pytest.approx(band.free_energy, abs=3e-4)
    first, second = (s.density_matrix.diagonal() for s in (found, found.other_sublattice()))
    assert first == pytest.approx(np.roll(second, 2), abs=1e-6)


@slow
def test_eg_orbitals_alternate_between_mixtures_of_the_two():
    point = {"lattice": eg_plane(), "density": 1, "U": 14, "J": 2, "T": 0.02, "sites": 2}
    found = hpcdia.solve(order="orbital+ferromagnet", **point)
    first, second = (s.density_matrix[::2, ::2] for s in (found, found.other_sublattice()))
    assert found.order == "ferromagnet+orbital" and found.stable
    assert first[0, 1] == pytest.approx(-second[0, 1], abs=1e-3) and abs(first[0, 1]) > 0.35
    assert first.diagonal() == pytest.approx(second.diagonal(), abs=1e-3)


@slow
def test_without_hunds_coupling_uniform_orbital_order_is_the_ferromagnet():
    point = {"lattice": {"name": "square", "t_prime": -0.5}, "orbitals": 2, "density": 0.5}
    magnet, orbital = (
        hpcdia.solve(U=12, T=0.03, sites=2, order=order, **point)
        for order in ("ferromagnet", "orbital")
    )
    assert (orbital.orbital_pattern, orbital.phase) == ("uniform", "metal")
    assert orbital.orbital_order == pytest.approx(magnet.magnetisation, abs=1e-3)
    assert orbital.free_energy == pytest.approx(
        magnet.free_energy, abs=3e-3
    )  # neither is stationary


@slow
def test_neel_order_and_pairing_coexist_on_the_lightly_doped_plaquette():
    point = {"lattice": {"name": "square", "t_prime": -0.3}, "cluster": [2, 2], "sites": 1}
    point.update(U=8, T=0.03, mu=5.9)
    with pytest.warns(UserWarning, match="those of the cluster"):
        both, neel, paired, undoped = (
            hpcdia.solve(**{**point, **changes})
            for changes in (
                {"order": "antiferromagnet+superconductor"},
                {"order": "antiferromagnet"},
                {"order": "superconductor"},
                {"order": "antiferromagnet+superconductor", "mu": 3.7},
            )
        )
    assert both.order == "antiferromagnet+superconductor"
    assert both.omega < min(neel.omega, paired.omega)
    assert 0.01 < both.pair_amplitude < paired.pair_amplitude
    assert both.staggered_magnetisation == pytest.approx(neel.staggered_magnetisation, abs=0.02)
    assert both.green(2j, spin="down") == pytest.approx(neel.green(2j, spin="down"), abs=0.01)
    assert (undoped.order, undoped.pair_amplitude) == ("antiferromagnet", 0)


@pytest.mark.parametrize("smooth", [False, True])
def test_a_spectrum_scan_has_both_sublattices(tmp_path, smooth):
    scan = {"kind": "spectrum", "U": 1, "T": 0.1, "omega": [-2.5, 2.5], "broadening": 0.1}
    job = {"sites": 2, "order": "charge", "U_neighbour": 3, "scans": [{**scan, "smooth": smooth}]}
    results = hpcdia.run(job, tmp_path / "out.h5", progress=False)
    assert list(results.spectra["sublattice"]) == [0, 0, 1, 1]
    below, above, other_below, other_above = results.spectra["A"]
    assert (below, above) == pytest.approx(
        (other_above, other_below), abs=1e-3
    ) and below > 5 * above
    assert results.points[0].solution().charge_order == results.points[0].charge_order
    assert hpcdia.plot(results, "spectra").axes[1].get_title("left").count("sublattice B")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"order": "orbital"}, "needs several orbitals"),
        ({"order": "charge", "lattice": "triangular"}, "sublattices of Néel order"),
        ({"order": "charge", "lattice": "chain", "cluster": [2]}, "and a cluster cannot"),
        ({"order": "orbital", "orbitals": 3, "spin_orbit": 0.1}, "spin-orbit coupling cannot"),
        ({"order": "antiferromagnet+superconductor"}, "only on the plaquette"),
        ({"order": "charge+orbital"}, "must be one of"),
        ({"U_neighbour": -1}, "must be a repulsion"),
        ({"U_neighbour": 1, "lattice": "chain", "cluster": [2]}, "within a cluster"),
        ({"U_neighbour": 1, "lattice": WITH_LIGAND}, "With ligands or unequal atoms"),
    ],
)
def test_what_cannot_order_is_refused(model, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        hpcdia.solve(U=2, T=0.1, sites=2, **model)
