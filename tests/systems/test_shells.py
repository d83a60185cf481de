"""Whole d shells in a lattice: their frame, their baths, their multiplets and their solutions."""

import numpy as np
import pytest
from crystals import assert_same, crystal
from physics import slope
from running import ROOT
from scipy.spatial.transform import Rotation
from shells import d_band, turned

import hpcdia
from hpcdia.lattice.equivalence import Frames
from hpcdia.lattice.harmonics import shell_rotation
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.readers.factory import make_lattice

pytestmark = pytest.mark.filterwarnings("ignore:.*qualitative")

OXIDE = {"file": ROOT / "jobs" / "oxide_hr.dat", "atoms": [[1, 2, 3, 4, 5]]}
NICKEL = {"interaction": "slater", "U": 8, "J": 1, "density": 14}
NOMINAL = {"formula": "fll", "occupation": 8}
CUBIC = np.diag([1.0, 0, 0, 1, 0])
FIELDS = {
    "cubic": (CUBIC, [2, 3]),
    "tetragonal": (CUBIC + np.diag([0.2, 0, 0, 0, 0.1]), [1, 1, 1, 2]),
}


def rotation(seed):
    return shell_rotation(Rotation.random(random_state=seed).as_matrix())


def shell(hoppings):
    given = Hoppings(np.array(list(hoppings)), np.array(list(hoppings.values()), complex))
    return crystal(given, [range(5)])


def turned_oxide(seed):
    hoppings = make_lattice(OXIDE, double_counting=0).whole()
    return shell(turned(dict(zip(map(tuple, hoppings.vectors), hoppings.matrices)), rotation(seed)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("field", FIELDS)
def test_the_frame_of_the_crystal_field_is_found_in_any_axes(field, seed):
    levels, sizes = FIELDS[field]
    lattice = shell(turned(d_band(levels), rotation(seed)))
    ((_, frame, _),), (classes,), _ = lattice.layout(Frames.SHELL)
    assert sorted(map(len, classes)) == sizes
    assert {len(group) for members in classes for group in members} == {1}
    in_frame = frame.T @ lattice.whole().on_site.real @ frame
    assert sorted(in_frame.diagonal()) == pytest.approx(sorted(levels.diagonal()), abs=1e-6)


def test_an_orthorhombic_field_mixes_the_eg_orbitals_through_the_interaction():
    lattice = shell(
        {R: np.diag(H.diagonal()) for R, H in d_band(np.diag([1, 0.2, 0, 0.7, 0.1])).items()}
    )
    assert not lattice.mixes_orbitals(Frames.ANY)
    assert [[0, 3]] in lattice.layout(Frames.SHELL).groups[0]


@pytest.mark.slow
@pytest.mark.parametrize("interaction", ["slater", "slater-density", "kanamori"])
def test_rotating_the_axes_of_a_file_changes_nothing(interaction):
    model = {"interaction": interaction, "U": 5, "J": 0.8, "T": 0.3, "mu": 9.0, "sites": 1}
    hoppings = d_band(FIELDS["tetragonal"][0])
    usual, other = (
        hpcdia.solve(lattice=shell(turned(hoppings, frame)), **model)
        for frame in (np.eye(5), rotation(7))
    )
    assert_same(usual, other, "omega density double_occupancy entropy spin_squared Z", 1e-6)
    assert sorted(usual.atom_density) == pytest.approx(sorted(other.atom_density), abs=1e-6)


def test_the_frame_does_not_change_the_functional():
    """`functional` stays in the file's axes, where all five orbitals mix."""
    model = {"interaction": "slater", "U": 5, "J": 0.8, "T": 0.3, "mu": 9.0}
    lattice = shell(turned(d_band(CUBIC), rotation(3)))
    in_file = hpcdia.functional(lattice=lattice, eps=[], V=[], **model)
    assert hpcdia.solve(lattice=lattice, sites=1, **model).omega == pytest.approx(in_file.omega)


def test_the_oxide_has_its_names_and_its_type_two_order():
    lattice = make_lattice(OXIDE, double_counting=0)
    assert lattice.orbital_names == ("z2", "xz", "yz", "x2-y2", "xy")
    assert lattice.function_names[4:6] == ("Ni dxy", "O pz")
    second_neighbours = np.array([[-1, 1, 1], [1, -1, 1], [1, 1, -1]])
    assert (second_neighbours @ lattice.neel_order[1] % 1 == 0.5).all()


@pytest.mark.slow
def test_the_oxide_is_an_insulator_with_spin_one_in_any_axes():
    model = {**NICKEL, "double_counting": NOMINAL, "T": 0.025, "orbital_sites": [4, 3, 3, 4, 3]}
    usual, other = (hpcdia.solve(lattice=band, **model) for band in (OXIDE, turned_oxide(1)))
    assert (usual.phase, usual.doubt) == ("insulator", None)
    assert usual.entropy == pytest.approx(np.log(3), abs=2e-3)
    assert_same(usual, other, "free_energy double_occupancy spin_squared atom_density", 1e-3)
    electrons, spin, probability, _ = usual.multiplets()
    assert (electrons[probability.argmax()], spin[probability.argmax()]) == (8, 1)
    assert probability @ electrons == pytest.approx(sum(usual.atom_density), abs=3e-3)
    assert probability @ (spin * (spin + 1)) == pytest.approx(usual.spin_squared, abs=5e-3)


@pytest.mark.slow
def test_the_oxides_neel_order_saturates_its_spin_and_lowers_its_energy():
    model = {**NICKEL, "lattice": OXIDE, "double_counting": NOMINAL, "T": 0}
    model["orbital_sites"] = [4, 2, 2, 4, 2]
    ordered, free = (hpcdia.solve(**model, order=o) for o in ("antiferromagnet", "paramagnet"))
    holes = 10 - sum(ordered.atom_density)
    assert (ordered.order, ordered.phase) == ("antiferromagnet", "insulator")
    assert 0.95 * holes < abs(ordered.staggered_magnetisation) < holes
    assert -0.2 < ordered.free_energy - free.free_energy < 0


@pytest.mark.slow
def test_five_orbitals_beyond_the_end_of_their_metal_have_spin_five_halves():
    solution = hpcdia.solve(orbitals=5, U=4, J=0.4, T=0, sites=2)
    assert solution.phase == "insulator"
    assert solution.entropy == pytest.approx(np.log(6), abs=1e-3)


@pytest.mark.slow
def test_eighteen_sites_continue_the_smaller_sizes():
    model = {"orbitals": 3, "U": 4, "J": 0.6, "T": 0, "density": 1}
    exact, four, six = (hpcdia.solve(**model, sites=sites) for sites in (2, 4, 6))
    assert (exact.truncation, six.phase) == (None, "metal")
    assert 0 < six.truncation < 3e-3
    for name in ("free_energy", "double_occupancy", "Z"):
        first, second, third = (getattr(solution, name) for solution in (exact, four, six))
        assert abs(third - second) < abs(second - first) / 2, name


def test_a_selection_keeps_particle_hole_symmetry():
    bath = {"eps": [-1, -0.3, 0.3, 1], "V": [0.5, 0.3, 0.3, 0.5]}
    with pytest.warns(UserWarning, match="memory had no room"):
        result = hpcdia.functional(orbitals=3, U=3, J=0.5, T=0, memory=0.4, **bath)
    assert result.self_energy(0.3j).real == pytest.approx(3 * 5 / 2 - 0.5 * 5, abs=1e-12)


def test_without_a_bath_sigma_is_the_atoms():
    U, T, mu, z = 4.0, 0.2, 0.3, 0.7j
    solution = hpcdia.solve(U=U, T=T, mu=mu, sites=1)
    weights = np.exp(-np.array([0, -mu, U - 2 * mu]) / T) * [1, 2, 1]
    n = weights @ [0, 0.5, 1] / weights.sum()
    hubbard_one = U * n + U**2 * n * (1 - n) / (z + mu - U * (1 - n))
    assert solution.self_energy(z) == pytest.approx(hubbard_one, abs=1e-10)
    assert solution.multiplets().probability == pytest.approx(weights / weights.sum())
    by_U = slope(lambda step: hpcdia.solve(U=U + step, T=T, mu=mu, sites=1).omega)
    assert solution.double_occupancy == pytest.approx(by_U, abs=1e-7)
    assert solution.doubt == "qualitative"


def test_without_a_bath_a_density_and_its_mu_give_one_answer():
    model = {"orbitals": 2, "U": 3, "J": 0.4, "T": 0.2, "sites": 1}
    by_density = hpcdia.solve(**model, density=1.4)
    assert_same(hpcdia.solve(**model, mu=by_density.mu), by_density, "density omega Z", 1e-7)


def test_each_orbital_has_its_own_size():
    """Without U′ and J the orbitals are independent, so each is the single band of its size."""
    model = {"U": 2, "T": 0.1}
    both = hpcdia.solve(**model, orbitals=2, U_prime=0, orbital_sites=[4, 2])
    bands = [hpcdia.solve(**model, sites=sites) for sites in (4, 2)]
    assert (both.sites, both.orbital_sites) == (4, [4, 2])
    assert both.omega == pytest.approx(sum(band.omega for band in bands), abs=1e-7)
    assert both.orbital_Z == pytest.approx([band.Z for band in bands], abs=1e-4)
    assert both.self_energy(1j, orbital=1) == pytest.approx(bands[1].self_energy(1j), abs=1e-4)


@pytest.mark.slow
def test_with_sites_auto_an_empty_orbital_keeps_one_level():
    model = {"orbitals": 2, "U": 1.5, "J": 0.2, "T": 0, "density": 1, "crystal_field": [0, 6]}
    solution = hpcdia.solve(**model, sites="auto", tolerance=0.01)
    assert solution.orbital_sites == [4, 2]
    assert solution.double_occupancy == pytest.approx(
        hpcdia.solve(U=1.5, T=0, sites=4).double_occupancy, abs=1e-3
    )


def test_the_multiplets_of_a_hund_insulator():
    result = hpcdia.solve(orbitals=2, U=8, J=2, T=0.05, sites=2).multiplets()
    pairs = list(zip(result.electrons.tolist(), result.spin.tolist()))
    assert pairs == [(0, 0), (1, 0.5), (2, 0), (2, 1), (3, 0.5), (4, 0)]
    assert result.probability[3] > 0.95
    assert result.probability[1] == pytest.approx(result.probability[4])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sites": 7}, "limit is 32 in all"),
        ({"sites": 4, "T": 0.05}, "too hot for 20 sites.*T = 0, or sites = 2"),
        ({"sites": 4, "responses": True}, "not smooth enough"),
        ({"sites": 1, "order": "antiferromagnet"}, "cannot order"),
        ({"orbital_sites": [4, 2]}, "each of an atom's 5 orbitals"),
        ({"orbital_sites": [9, 9, 9, 9, 9]}, "add up to 45"),
        ({"sites": 2, "memory": 0.01}, "memory is the GB"),
        ({}, "give sites"),
    ],
)
def test_what_is_out_of_reach_is_refused_at_once(changes, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        hpcdia.solve(**{"orbitals": 5, "U": 2, "J": 0.3, "T": 0, **changes})
