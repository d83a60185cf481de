"""Spin-orbit coupling in a lattice: its functional, its symmetries, its limits and its files."""

import numpy as np
import pytest
from crystals import assert_gradient, assert_same, chain_of, crystal
from physics import slope
from readers.writers import hermitian, hr
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation
from scipy.stats import unitary_group

import hpcdia
from hpcdia.lattice.angular import coupling, orbital_momentum
from hpcdia.lattice.harmonics import T2G

pytestmark = pytest.mark.filterwarnings("ignore:.*qualitative", "ignore:.*taken to be one atom")

SITE, X = (0, 0, 0), (1, 0, 0)
L_S = coupling(orbital_momentum(T2G))
ALTERNATING = np.arange(6).reshape(2, 3).T.ravel()
TETRAGONAL = {SITE: np.diag([0, 0, -0.2]), X: -np.diag([0.5, 0.5, 0.7])}
TILTED = {
    SITE: np.array([[0, 0.2, 0.1], [0.2, 0.3, -0.15], [0.1, -0.15, -0.2]]),
    X: -np.array([[0.5, 0.1, 0], [0.1, 0.6, 0.05], [0, 0.05, 0.7]]),
}
PAIR = {"orbitals": 2, "orbital_names": ["xz", "yz"]}
POINT = {"U": 1.5, "T": 0.2, "density": 1, "sites": 2}
RESULTS = "free_energy mu entropy double_occupancy spin_squared Z"


def written(folder, terms, name="model", **options):
    (path := folder / f"{name}_hr.dat").write_text(hr(hermitian(terms)))
    return {"file": path, **options}


def spinors(terms, strength, turn=None):
    """Return the terms on both spins with λ L·S, in the basis of the columns of `turn`."""
    turn = np.eye(6) if turn is None else turn
    both = {R: np.kron(np.eye(2), H) + strength * L_S * (R == SITE) for R, H in terms.items()}
    return {R: turn.conj().T @ H @ turn for R, H in both.items()}


@pytest.mark.parametrize(
    ("arguments", "omega"),
    [
        (
            {"orbitals": 3, "U": 2.3, "J": 0.4, "T": 0.05, "mu": 6.5, "spin_orbit": 0.4}
            | {"crystal_field": [0, 0, -0.1], "eps": [-0.3], "V": [0.7]},
            -19.1209604729,
        ),
        (
            {"orbitals": 5, "interaction": "slater", "U": 4, "J": 0.8, "T": 0.2, "mu": 24}
            | {"crystal_field": [1, 0, 0, 1, 0], "spin_orbit": 0.3, "eps": [], "V": []},
            -92.2440137122,
        ),
    ],
)
def test_the_functional_meets_an_independent_program(arguments, omega):
    assert hpcdia.functional(**arguments).omega == pytest.approx(omega, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "levels"),
    [
        ({**PAIR, "field": 0.1}, 1),
        ({**PAIR, "order": "antiferromagnet", "lattice": "square"}, 1),
        ({**PAIR, "lattice": {"name": "chain", "t": [1, 0.6]}, "interaction": "density"}, 1),
        ({"orbitals": 3, "lattice": {"name": "bethe", "t": [1, 0.6, 1]}}, 0),
        ({"lattice": crystal(chain_of(*TILTED.values()), [[0, 1, 2]])}, 0),
    ],
    ids=["field", "neel", "density", "no bath", "complex"],
)
def test_the_gradient_of_the_functional_meets_differences(model, levels):
    rng, flavours = np.random.default_rng(1), 2 * model.get("orbitals", 3)
    shapes = {"eps": (flavours, levels), "V": (flavours, levels), "eps_c": (flavours,)}
    bath = {name: rng.uniform(0.2, 0.7, shape) * bool(levels) for name, shape in shapes.items()}
    change = {name: rng.normal(size=shape) for name, shape in shapes.items()}

    def at(step):
        moved = {name: bath[name] + step * change[name] for name in bath}
        return hpcdia.functional(U=2, J=0.3, T=0.15, mu=1.2, spin_orbit=0.5, **model, **moved)

    expected = sum(np.vdot(getattr(at(0).gradient, name), change[name]) for name in bath)
    assert slope(lambda step: at(step).omega) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("order", "axis"),
    [("paramagnet", "spin_orbit"), ("ferromagnet", "U"), ("antiferromagnet", "T")],
)
def test_the_gradient_of_a_complex_bath_meets_differences(order, axis):
    """A level that mixes xz with yz, and hopping with other axes, leave no real frame."""
    H = chain_of([[0.2, 0.15], [0.15, -0.1]], [[-0.3, 0.1], [0.1, -0.15]])
    lattice = crystal(H, [[0, 1]]).with_orbital_names(("xz", "yz"))
    assert_gradient(lattice, 2, axis, 3, U=2, J=0.2, T=0.2, mu=1.5, spin_orbit=0.6, order=order)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"orbitals": 3, "density": 2},
        {**PAIR, "lattice": "chain", "U": 6, "density": 2, "order": "antiferromagnet"},
        {**PAIR, "field": 0.2},
    ],
    ids=["t2g", "neel", "field"],
)
def test_a_vanishing_coupling_gives_the_result_without_it(model):
    weak, none = (hpcdia.solve(**{**POINT, "J": 0.3, **model}, spin_orbit=s) for s in (1e-7, 0))
    assert_same(
        weak, none, f"{RESULTS} magnetisation staggered_magnetisation orbital_density", 2e-5
    )
    assert abs(weak.angular_momentum) < 1e-5 and none.angular_momentum is None


@pytest.mark.parametrize("terms", [TETRAGONAL, TILTED], ids=["real", "complex"])
def test_without_a_field_all_levels_are_paired(tmp_path, terms):
    lattice = written(tmp_path, terms, atoms=[[1, 2, 3]])
    solution = hpcdia.solve(**{**POINT, "sites": 1}, J=0.2, spin_orbit=0.4, lattice=lattice)
    sigma, green = solution.self_energy_matrix(0.3j), solution.green_matrix(0.3j)
    for matrix in (solution.density_matrix, sigma + sigma.conj().T, 1j * (green - green.conj().T)):
        levels = np.linalg.eigvalsh(matrix)
        assert levels[::2] == pytest.approx(levels[1::2], abs=1e-9)
        assert np.diff(levels[::2]).min() > 1e-4
    assert np.abs(sigma - sigma.T).max() > 1e-3
    assert solution.density_matrix.trace() == pytest.approx(1, abs=1e-6)
    assert solution.green_matrix(-0.3j) == pytest.approx(green.conj().T)


@pytest.mark.parametrize(
    ("sites", "terms"),
    [(1, TILTED), (1, TETRAGONAL), pytest.param(2, TETRAGONAL, marks=pytest.mark.slow)],
)
def test_turning_the_orbitals_and_the_spins_changes_nothing(tmp_path, sites, terms):
    """Kanamori's interaction is the same after any rotation of either."""
    point = {**POINT, "sites": sites, "J": 0.2}
    plain = hpcdia.solve(**point, lattice=written(tmp_path, terms), spin_orbit=0.4)
    turn = np.kron(
        unitary_group.rvs(2, random_state=1), Rotation.random(random_state=2).as_matrix()
    )
    lattice = written(tmp_path, spinors(terms, 0.4, turn[:, ALTERNATING]), "turned")
    assert_same(hpcdia.solve(**point, lattice=lattice), plain, RESULTS, 2e-5)


def test_any_unitary_changes_nothing_if_the_interaction_has_that_symmetry(tmp_path):
    point = {**POINT, "sites": 1}
    plain = hpcdia.solve(**point, lattice=written(tmp_path, TILTED), spin_orbit=0.4)
    terms = spinors(TILTED, 0.4, unitary_group.rvs(6, random_state=4))
    with pytest.raises(hpcdia.InputError, match="the interaction cannot be guessed"):
        hpcdia.solve(**point, lattice=written(tmp_path, terms, "turned"))
    with pytest.warns(UserWarning, match="time reversal is broken"):
        turned = hpcdia.solve(**point, lattice=written(tmp_path, terms, "turned", spinors="blocks"))
    assert_same(turned, plain, "free_energy mu entropy", 2e-5)


@pytest.mark.slow
def test_for_a_large_coupling_five_electrons_are_one_half_filled_band():
    """The four others add 8 U to the level of the fifth, and a constant to the energy."""
    shell = hpcdia.solve(U=2, T=0.05, sites=2, orbitals=3, density=5, spin_orbit=20)
    band = hpcdia.solve(U=2, T=0.05, sites=2)
    assert shell.mu == pytest.approx(band.mu + 4 * 2 + 20, abs=1e-5)
    assert shell.free_energy == pytest.approx(band.free_energy + 10 * 2 - 20, abs=1e-6)
    assert shell.entropy == pytest.approx(band.entropy, abs=1e-5)
    assert shell.atom_density == pytest.approx([2, 2, 1], abs=1e-6)
    z = np.array([-0.5, 0.3]) + 0.2j
    assert shell.spectra_by_j(z)[0.5] == pytest.approx(-2 * band.green(z).imag / np.pi, abs=1e-3)


@pytest.mark.slow
def test_the_neel_order_of_one_half_has_its_spin_and_orbital_moments():
    """A j = 1/2 state has 2 Sz = 1/3 and Lz = 2/3."""
    point = {"U": 6, "T": 0.05, "sites": 2, "order": "antiferromagnet"}
    shell, band = hpcdia.solve(**point, orbitals=3, density=5, spin_orbit=20), hpcdia.solve(**point)
    assert shell.staggered_magnetisation == pytest.approx(
        band.staggered_magnetisation / 3, abs=2e-3
    )
    assert shell.angular_momentum == pytest.approx(2 * shell.staggered_magnetisation, abs=2e-3)


@pytest.mark.parametrize("order", ["alternating", "blocks"])
def test_a_file_of_spinors_is_the_file_without_them_plus_the_coupling(tmp_path, order):
    """The cell has two atoms of three orbitals, and a ligand."""
    levels = block_diag(*[TETRAGONAL[SITE]] * 2, -2)
    levels[:3, 6] = levels[6, :3] = levels[3:6, 6] = levels[6, 3:6] = [0, 0, 0.4]
    levels[:3, 3:6] = levels[3:6, :3] = TETRAGONAL[X]
    forward = np.zeros((7, 7))
    forward[3:6, :3] = TETRAGONAL[X]
    L = np.array([block_diag(along, along, 0) for along in orbital_momentum(T2G)])
    rows = np.arange(14).reshape(2, 7).T.ravel() if order == "alternating" else np.arange(14)
    both = {SITE: np.kron(np.eye(2), levels) + 0.25 * coupling(L), X: np.kron(np.eye(2), forward)}
    both = {R: H[np.ix_(rows, rows)] for R, H in both.items()}
    atoms = [[1, 2, 3], [4, 5, 6]]
    point = {**POINT, "J": 0.2, "sites": 1, "density": 4, "double_counting": "fll"}
    with pytest.warns(UserWarning, match="along the same axes"):
        lattice = written(tmp_path, {SITE: levels, X: forward}, atoms=atoms)
        added = hpcdia.solve(**point, lattice=lattice, spin_orbit=0.25)
    read = hpcdia.solve(**point, lattice=written(tmp_path, both, "spinors", atoms=atoms))
    assert_same(read, added, f"{RESULTS} orbital_density atom_density", 1e-6)
    assert len(read.atom_density) == 3  # the atoms are equivalent
    assert read.green_matrix(0.5j) == pytest.approx(added.green_matrix(0.5j), abs=1e-6)


def test_the_axes_of_the_projections_turn_the_coupling(tmp_path):
    lattice = written(tmp_path, TETRAGONAL)
    point = {**POINT, "U": 0, "sites": 1, "spin_orbit": 0.4, "field": 0.1}
    along_z = hpcdia.solve(**point, lattice=lattice)
    win = "num_wann = 3\nbegin projections\nf=0,0,0:dxz;dyz;dxy:z=1,0,0:x=0,1,0\nend projections\n"
    (tmp_path / "turned.win").write_text(win)
    turned = hpcdia.solve(**point, lattice=written(tmp_path, TETRAGONAL, "turned"))
    cyclic = {R: np.diag(H.diagonal()[[1, 2, 0]]) for R, H in TETRAGONAL.items()}
    along_x = hpcdia.solve(**point, lattice=written(tmp_path, cyclic, "cyclic"))
    assert_same(turned, along_x, "free_energy magnetisation angular_momentum", 1e-8)
    assert abs(turned.magnetisation - along_z.magnetisation) > 1e-3


def test_free_electrons_have_the_bands_and_the_conductivity_of_their_hamiltonian(tmp_path):
    """The velocity does not depend on the spin, so σ(0) follows from the bands of H(k)."""
    lattice, T, width = written(tmp_path, spinors(TILTED, 0.4), spinors="blocks"), 0.1, 0.15
    solution = hpcdia.solve(U=0, T=T, mu=0.1, sites=1, lattice=lattice)
    terms, k = spinors(TILTED, 0.4), 2 * np.pi * np.arange(400) / 400
    H = terms[SITE] + 2 * np.multiply.outer(np.cos(k), terms[X])
    velocity, omega = -2 * np.multiply.outer(np.sin(k), terms[X]), np.linspace(-1.2, 1.2, 121)
    green = np.linalg.inv(np.multiply.outer(omega + 0.1 + 1j * width, np.eye(6))[:, None] - H)
    A = (green - green.conj().swapaxes(2, 3)) * 0.5j / np.pi
    bubble = np.einsum("wkab,wkba->w", velocity @ A, velocity @ A).real * np.pi / len(k)
    expected = bubble @ (0.02 / (4 * T * np.cosh(omega / 2 / T) ** 2))
    with pytest.warns(UserWarning, match="no cell"):
        assert solution.transport(scattering=width).conductivity[0, 0] == pytest.approx(
            expected, rel=5e-3
        )
    bands = solution.bands([0.0], path=[("G", [0]), ("X", [0.5])], points=3, broadening=width)
    assert bands.A[:, 0, 0] == pytest.approx(A[60, 0].diagonal().real[ALTERNATING], abs=1e-4)


@pytest.mark.parametrize(
    "mixing", [0, pytest.param(0.15, marks=pytest.mark.slow)], ids=["real", "complex"]
)
def test_the_smooth_self_energy_is_causal_and_meets_the_solution(mixing):
    H = chain_of([[0.2, mixing], [mixing, -0.1]], [[-0.3, 0], [0, -0.15]])
    lattice = crystal(H, [[0, 1]]).with_orbital_names(("xz", "yz"))
    solution = hpcdia.solve(**{**POINT, "U": 1}, lattice=lattice, spin_orbit=0.6)
    smooth, z = solution.smooth(), 0.2j * np.pi
    assert smooth.self_energy_matrix(z) == pytest.approx(solution.self_energy_matrix(z), abs=0.02)
    sigma = smooth.self_energy_matrix(np.linspace(-2, 2, 9))
    assert np.linalg.eigvalsh(1j * (sigma - sigma.conj().swapaxes(1, 2))).min() > -1e-10


def test_a_stored_row_gives_the_solution_again(tmp_path):
    lattice = written(tmp_path, spinors(TILTED, 0.4))
    scan = {"kind": "spectrum", "U": 1.5, "T": 0.2, "spin_orbit": [0, 0.1], "broadening": 0.1}
    scan["omega"] = [-1, 0, 1]
    job = {"lattice": {"file": str(lattice["file"])}, "sites": 1, "density": 1, "scans": [scan]}
    results = hpcdia.run(job, output=tmp_path / "out.h5", ranks=1)
    lattice["file"].unlink()
    assert list(results.points["spin_orbit"]) == [0, 0.1]
    spectra = results.spectra
    assert spectra["A_lower_j"].sum() + spectra["A_higher_j"].sum() == pytest.approx(
        spectra["A"].sum()
    )
    again = results.points[1].solution()
    assert -again.green(-1 + 0.1j).imag / np.pi == pytest.approx(spectra["A"][9], abs=1e-9)


def test_the_multiplets_are_those_of_the_true_spin():
    point = {"orbitals": 3, "U": 4, "J": 0.6, "T": 0.05, "density": 2, "sites": 1}
    weak, none = (hpcdia.solve(**point, spin_orbit=s).multiplets() for s in (1e-6, 0))
    assert weak.probability == pytest.approx(none.probability, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({}, "acts between orbitals"),
        ({"orbitals": 2}, "give orbital_names"),
        ({"orbitals": 2, "orbital_names": ["z2", "x2-y2"]}, "L vanishes"),
        ({"orbitals": 3, "orbital_sites": [2, 2, 3]}, "not orbital_sites"),
        ({"orbitals": 3, "method": "poles"}, "comes in blocks"),
        ({"orbitals": 3, "sites": 4, "density": 1.5}, "too hot for 12 sites"),
        ({"lattice": {"name": "bethe", "t": [1, 1, 2], "t_prime": 0.1}}, "needs their H"),
    ],
)
def test_what_cannot_be_solved_is_refused(model, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        hpcdia.solve(**{**POINT, **model}, spin_orbit=0.2)
