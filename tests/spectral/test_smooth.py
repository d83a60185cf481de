"""The smooth self-energy, against sum rules, perturbation theory and the finite bath's own."""

import numpy as np
import pytest
from crystals import FILES
from physics import BETHE
from real_axis import MODELS, integral, quietly, second_order, solved, spectrum
from running import ROOT

import hpcdia
from hpcdia.impurity.pole_sums import PoleSums
from hpcdia.spectral.fit import Data, fit
from hpcdia.spectral.mesh import FrequencyMesh
from hpcdia.spectral.moments import Moments
from hpcdia.spectral.prior import Scales, prior_of

EVERY_MODEL = pytest.mark.parametrize("name", MODELS)


@pytest.mark.slow
@EVERY_MODEL
def test_it_is_causal_and_keeps_the_weight(name):
    smooth, x = solved(name).smooth(), np.linspace(-30, 30, 1201)
    sigma = smooth.self_energy_matrix(x)
    assert np.isfinite(sigma).all()
    assert np.linalg.eigvalsh(sigma.imag).max() < 1e-12
    # The broadening takes 2η/30π of the weight beyond the range.
    assert integral(spectrum(smooth, x + 0.1j), x) == pytest.approx(0.998, abs=4e-3)


@EVERY_MODEL
def test_it_meets_the_solution_on_the_imaginary_axis(name):
    solution = solved(name)
    z = 1j * np.pi * (solution.T or 0.02) * np.array([1, 3, 11, 101])
    exact = solution.self_energy_matrix(z)
    change = np.abs(solution.smooth().self_energy_matrix(z) - exact).max(axis=(1, 2))
    assert np.all(change < 0.15 * np.abs(exact.imag).max(axis=(1, 2)))


@pytest.mark.slow
@pytest.mark.parametrize(("T", "density"), [(0.03, 1), (0.15, 1), (0.07, 0.6)])
def test_weak_coupling_meets_second_order(T, density):
    solution = hpcdia.solve(U=0.4, T=T, density=density, sites=6)
    x, expected = second_order(0.4, T, solution.mu - 0.2 * density)
    probes = np.array([-2, -1, -0.3, 0, 0.1, 0.5, 1, 3])
    found = -solution.smooth().self_energy(probes).imag
    assert found == pytest.approx(np.interp(probes, x, expected), rel=0.2)
    # Boltzmann's conductivity, with 1/τ = −2 Im Σ.
    near = np.abs(x) < 14 * T
    function = BETHE.transport_function(x + solution.mu - 0.2 * density)[near]
    window = 1 / (4 * T * np.cosh(x[near] / (2 * T)) ** 2)
    conductivity = integral(window * function / expected[near], x[near])
    assert solution.transport().resistivity[0, 0] == pytest.approx(1 / conductivity, rel=0.2)


@pytest.mark.parametrize(("T", "sites"), [(0, 4), (0.05, 4), (0.1, 6), (0.25, 4)])
def test_a_mott_insulator_has_one_band_on_each_side(T, sites):
    x = np.linspace(0, 8, 401)
    smooth = hpcdia.solve(U=7, T=T, sites=sites).smooth()
    A = spectrum(smooth, x)
    assert A == pytest.approx(spectrum(smooth, -x), abs=1e-6)
    assert np.count_nonzero((A[1:-1] > A[:-2]) & (A[1:-1] > A[2:]) & (A[1:-1] > 1e-3)) == 1
    assert integral(A * x, x) / integral(A, x) == pytest.approx(3.5, abs=0.15)
    assert A[x < 1].max() < max(T**2 / 2, 1e-12)


@pytest.mark.parametrize("name", ["superconductor", "neel"])
def test_an_order_keeps_its_gap(name):
    solution = hpcdia.solve(**{**MODELS[name], "T": 0.04})
    edge = solution.gap or solution.charge_gap / 2
    inside, outside = (edge * np.linspace(*ends, 50) for ends in ((-0.7, 0.7), (-1.5, -1.05)))
    assert spectrum(solution.smooth(), inside).max() < 5e-3
    assert spectrum(solution.smooth(), outside).min() > 0.05


def test_the_uncertainty_covers_a_larger_bath():
    x, small = np.linspace(-5, 5, 41), solved("metal").smooth()
    large = hpcdia.solve(**{**MODELS["metal"], "sites": 6}).smooth()
    error = np.abs((small.self_energy(x) - large.self_energy(x)).imag)
    uncertainty = small.self_energy_uncertainty(x).imag
    assert np.mean(error < 2 * uncertainty) > 0.6
    assert np.median(uncertainty) < 5 * np.median(error)


def test_free_electrons_keep_their_dos():
    x = np.linspace(-1.9, 1.9, 9)
    smooth = hpcdia.solve(U=0, T=0.1, sites=2).smooth()
    assert spectrum(smooth, x) == pytest.approx(BETHE.dos(x))
    assert not smooth.green_uncertainty(x).any()


@pytest.mark.parametrize(
    "file", ["format-1/finished.h5", "format-2/orbitals.h5", "format-3/finished.h5"]
)
def test_it_works_from_a_stored_row_of_any_format(file):
    rows = [row for row in hpcdia.load(ROOT / "tests" / file).points if row.status == "converged"]
    solution = max(rows, key=lambda row: row.U).solution()
    assert solution.smooth().self_energy(0.5j) == pytest.approx(solution.self_energy(0.5j), rel=0.1)


def test_the_gap_of_free_bands_is_exact():
    lattice = {"file": FILES / "ionic_hr.dat", "atoms": [[1], [2]]}
    solution = hpcdia.solve(lattice=lattice, U=0, T=0.01, sites=2)
    k = np.indices((60, 60)).reshape(2, -1).T / 60
    levels = np.linalg.eigvalsh(solution._lattice.hamiltonian(k))
    assert solution.charge_gap == pytest.approx(levels[:, 1].min() - levels[:, 0].max(), abs=1e-6)
    assert solution.charge_gap_uncertainty < 1e-6


def test_the_mott_gap_covers_that_of_strong_coupling():
    """The expansion in t/U gives U − 4t − t²/U − 3t³/U² on the Bethe lattice."""
    for U, sites in (7, 4), (7, 6), (30, 4):
        found = hpcdia.solve(U=U, T=0, sites=sites)
        excess = found.charge_gap - (U - 4 - 1 / U - 3 / U**2)
        assert 0 < excess < 1.3 * found.charge_gap_uncertainty < 3 * excess
    assert solved("metal").charge_gap is None


def test_a_slater_gap_is_where_the_spectrum_ends():
    solution = hpcdia.solve(U=3, T=0, sites=4, order="antiferromagnet")
    edge = solution.charge_gap / 2
    assert (
        spectrum(solution, 1e-9j - edge + 0.005) < 1e-4 < spectrum(solution, 1e-9j - edge - 0.005)
    )


@pytest.mark.parametrize("name", ["field", "neel", "orbitals", "superconductor", "ligands"])
def test_the_matrices_hold_the_diagonal_functions(name):
    solution, z = solved(name), np.array([[0.3j], [0.2 - 1j]])
    green, sigma, n = (
        solution.green_matrix(z),
        solution.self_energy_matrix(z),
        solution.density_matrix,
    )
    assert green.shape == sigma.shape == (2, 1, *n.shape)
    for flavour in range(len(n)):
        which = {"orbital": flavour // 2, "spin": ("up", "down")[flavour % 2]}
        assert green[..., flavour, flavour] == pytest.approx(solution.green(z, **which))
        assert sigma[..., flavour, flavour] == pytest.approx(solution.self_energy(z, **which))
    assert n.diagonal().reshape(-1, 2).sum(axis=1) == pytest.approx(
        solution.orbital_density, abs=1e-6
    )


def test_the_density_matrix_of_free_electrons():
    solution = hpcdia.solve(**{**MODELS["ligands"], "U": 0})
    lattice, k = solution._lattice, np.indices((80, 80)).reshape(2, -1).T / 80
    levels, states = np.linalg.eigh(lattice.hamiltonian(k))
    filled = 1 / (1 + np.exp((levels + lattice.centre - solution.mu) / solution.T))
    expected = np.einsum("kia,ka,kja->ij", states, filled, states.conj()).real / len(k)
    assert solution.density_matrix == pytest.approx(np.kron(expected, np.eye(2)), abs=1e-6)


def test_the_fit_recovers_a_matrix_whose_axes_turn():
    prior = prior_of(Scales(0.3, 1.0, None), Moments(np.zeros((2, 2)), np.eye(2), 0.0, 2.0))
    mesh, x = prior.mesh, prior.mesh.nodes
    turn = np.array([np.cos(x / 4), np.sin(x / 4)])
    density = prior.density[:, None, None] * (np.einsum("ax,bx->xab", turn, turn) + 0.3 * np.eye(2))
    root = np.linalg.inv(np.linalg.cholesky(np.tensordot(mesh.weights, density, 1)))
    density, omega = root @ density @ root.T, np.geomspace(0.5, 30, 25)
    values = np.tensordot(mesh.kernel(1j * omega), density, 1)
    (found,) = fit(Data(omega, values, 1e-5 / omega), prior, (1.0,))
    assert np.abs(found.function.density - density).max() < 0.03 * density.max()


def test_the_transform_of_a_semicircle():
    mesh, z = FrequencyMesh(1.0, 1.0, 2.5, 4001), np.array([0.3 + 0j, 3 + 0j, 1 + 0.5j, 40j])
    found = mesh.transform(BETHE.dos(mesh.nodes)[:, None], z)[:, 0]
    assert found == pytest.approx(BETHE.green(z), abs=2e-5)


def test_condensed_poles_have_the_same_sum():
    random = np.random.default_rng(0)
    sums = PoleSums([(random.normal(0, 3, 20_000), random.uniform(0, 1e-4, 20_000))])
    few, z = sums.condensed(0.1), np.array([0.1j, 5j, 50 + 20j, 2 + 0.06j])
    assert len(few.channels[0][0]) < 1500
    assert np.all(np.abs(few(z) - sums(z)) < [1e-12, 1e-12, 1e-12, 1e-4])


def test_a_smooth_spectrum_needs_no_broadening():
    smooth = quietly(solved, "doped").smooth()
    found = smooth.bands([-1.0, 0.0, 1.0], path=[("G", (0, 0)), ("X", (0.5, 0))], broadening=0)
    band = -2 * np.cos(2 * np.pi * found.k[:, :1]) - 2
    green = 1 / (found.frequency + solved("doped").mu - band - smooth.self_energy(found.frequency))
    assert found.A[0] == pytest.approx(-green.imag / np.pi)
