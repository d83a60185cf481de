"""Transport, against direct sums, the f-sum rule, larger cells and NRG."""

import numpy as np
import pytest
from crystals import EMERY, FILES
from real_axis import DOPED, MODELS, integral, quietly, solved
from running import ROOT
from scipy.special import expit

import hpcdia
from hpcdia.readers.factory import make_lattice
from hpcdia.readers.units import KELVIN
from hpcdia.spectral.velocity import inferred_centres

T2G = ROOT / "jobs" / "t2g_hr.dat"
HEXAGONAL = np.array([[1, 0], [-0.5, 0.75**0.5]])


def direct_sum(lattice, cell, centres, mu, T, scattering, photon, points):
    """Return σ, S, κ and σ(Ω) of free bands. The velocities are differences of H(k)."""
    k = (np.indices((points,) * len(cell)).reshape(len(cell), -1).T + 0.3) / points

    def hamiltonian(k):
        phases = np.exp(2j * np.pi * k @ np.transpose(centres))
        H = (
            lattice.hamiltonian(k)
            if len(centres) == lattice.functions
            else lattice.hoppings().at(k)
        )
        return phases[:, :, None].conj() * H * phases[:, None]

    levels, states = np.linalg.eigh(hamiltonian(k))
    steps = 1e-5 * cell.T / (2 * np.pi)
    v = np.array([hamiltonian(k + step) - hamiltonian(k - step) for step in steps]) / 2e-5
    v = states.conj().swapaxes(1, 2) @ v @ states
    products = np.einsum("akij,bkij->kijab", v, v.conj()).real
    x, step = np.linspace(-photon - 14 * T, 14 * T, 150, retstep=True)

    def gamma(shift):
        first, second = (
            scattering
            / np.pi
            / (np.subtract.outer(x + s + mu - lattice.centre, levels) ** 2 + scattering**2)
            for s in (0, shift)
        )
        pairs = (first[..., None] * second[..., None, :]).reshape(len(x), -1)
        total = np.tensordot(pairs, products.reshape(-1, len(cell), len(cell)), 1)
        return 2 * np.pi * step * total / len(k) / abs(np.linalg.det(cell))

    window = expit(x / T) * expit(-x / T) / T
    L0, L1, L2 = np.tensordot([window, window * x, window * x**2], gamma(0), 1)
    optical = np.tensordot((expit(-x / T) - expit(-(x + photon) / T)) / photon, gamma(photon), 1)
    return L0, -np.linalg.solve(L0, L1) / T, (L2 - L1 @ np.linalg.solve(L0, L1)) / T, optical


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lattice", "cell", "centres", "mu", "points"),
    [
        ("chain", np.eye(1), [[0]], -0.7, 400),
        ({"name": "square", "t_prime": -0.3}, np.eye(2), [[0, 0]], -1.5, 100),
        ("triangular", HEXAGONAL, [[0, 0]], 0.5, 100),
        ("honeycomb", HEXAGONAL, [[0, 0], [-1 / 3, 1 / 3]], 0.4, 60),
        ("kagome", HEXAGONAL, [[0, 0], [-0.5, 0], [-0.5, -0.5]], 1.5, 48),
        (EMERY, np.eye(2), None, 3.0, 60),
    ],
)
def test_free_bands_meet_a_direct_sum(lattice, cell, centres, mu, points):
    more = {"double_counting": 0} if centres is None else {}
    solution = hpcdia.solve(lattice=lattice, U=0, T=0.2, mu=mu, sites=2, **more)
    found = quietly(solution.transport, [1.5], scattering=0.3)
    if centres is None:
        centres = inferred_centres(solution._lattice)[:, :2]
        assert np.sort(np.abs(centres[1:] - centres[0]).ravel()) == pytest.approx([0, 0, 0.5, 0.5])
    expected = direct_sum(solution._lattice, cell, centres, mu, 0.2, 0.3, 1.5, points)
    results = found.conductivity, found.seebeck, found.thermal_conductivity
    for value, wanted in zip((*results, found.optical_conductivity[0]), expected):
        assert value == pytest.approx(wanted, abs=0.008 * np.abs(wanted).max())
    assert found.resistivity @ found.conductivity == pytest.approx(np.eye(len(cell)))


def kinetic_energy(solution):
    """Return ⟨H_k⟩ of one site with the smooth Σ, from the sum of ζG − 1 over frequencies."""
    smooth, T, total = solution.smooth(), solution.T, 0.0
    z = 1j * np.pi * T * (2 * np.arange(4000) + 1)
    for orbital in range(solution.orbitals):
        for spin, sign in (("up", 1), ("down", -1)):
            which = {"orbital": orbital, "spin": spin}
            zeta = z + solution.mu + sign * solution.field - smooth.self_energy(z, **which)
            terms = (zeta * smooth.green(z, **which) - 1).real
            total += 2 * T * (terms.sum() + terms[-1] * len(z))
    return total


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "factor"),
    [
        *[("mott", 1.0), ("doped", 0.5)],
        *[(n, 1.0) for n in ("metal", "field", "orbitals")],
        ("neel", 0.5),
        ("honeycomb", 2 / 0.75**0.5 / 6),
    ],
)
def test_the_f_sum_rule(name, factor):
    """⟨∂²H/∂k²⟩ is the kinetic energy times the squared bond along x, over the volume of a site."""
    photons = 32 * np.linspace(0, 1, 100) ** 2.5
    found = solved(name).transport(photons).optical_conductivity[:, 0, 0]
    weight = integral(found * 80 * np.linspace(0, 1, 100) ** 1.5, np.linspace(0, 1, 100))
    assert weight == pytest.approx(-np.pi / 2 * factor * kinetic_energy(solved(name)), rel=0.01)


def assert_same_transport(first, second, scale=1.0, **keywords):
    found, expected = (quietly(s.transport, [1.0], **keywords) for s in (first, second))
    for name in ("conductivity", "optical_conductivity"):
        wanted = scale * getattr(expected, name)
        assert getattr(found, name) == pytest.approx(wanted, abs=0.01 * np.abs(wanted).max())
    assert found.seebeck[0, 0] == pytest.approx(expected.seebeck[0, 0], rel=0.01, abs=0.01)


@pytest.mark.slow
def test_a_supercell_has_the_conductivity_of_the_primitive_cell(tmp_path):
    """The first is solved as a crystal, and summed over k. The second has a transport function."""
    hoppings = make_lattice({"name": "square", "t_prime": -0.2}).hoppings()
    solutions = []
    for cells, H in ((2, hoppings.supercell([2])), (1, hoppings.supercell([1]))):
        lines = [
            f"{x} {y} {z} {m + 1} {n + 1} {matrix[m, n].real} 0"
            for (x, y, z), matrix in zip(H.vectors, H.matrices)
            for n, m in np.ndindex(cells, cells)
        ]
        file = tmp_path / f"cells{cells}_hr.dat"
        file.write_text(
            "\n".join(["", str(cells), str(len(H.vectors)), "1 " * len(H.vectors), *lines])
        )
        lattice = {"file": file, "cell": np.diag([3 * cells, 3, 5]), "atoms": [[1], [2]][:cells]}
        solutions.append(hpcdia.solve(lattice=lattice, U=4, T=0.3, density=0.8 * cells, sites=3))
    assert_same_transport(*solutions)


def test_a_cluster_of_free_electrons_is_the_lattice():
    model = {"lattice": "square", "U": 0, "T": 0.2, "mu": -1}
    cluster = quietly(hpcdia.solve, cluster=[2, 2], sites=1, **model)
    assert_same_transport(cluster, hpcdia.solve(sites=2, **model), scattering=0.2)


@pytest.mark.slow
def test_neel_order_by_the_sum_over_k_meets_that_by_the_transport_function():
    frustrated = hpcdia.solve(**MODELS["neel"], t_prime=1e-6)
    assert_same_transport(frustrated, solved("neel"), scattering=0.05)


@pytest.mark.slow
def test_a_cold_clean_metal_obeys_boltzmann_and_wiedemann_and_franz():
    solution = hpcdia.solve(lattice="honeycomb", U=0, T=1e-3, mu=0.5, sites=2)
    clean, dirty = (solution.transport(scattering=rate) for rate in (1e-7, 1e-3))
    assert clean.conductivity[0, 0] == pytest.approx(1e4 * dirty.conductivity[0, 0], rel=0.01)
    lorenz = clean.thermal_conductivity[0, 0] / (1e-3 * clean.conductivity[0, 0])
    assert lorenz == pytest.approx(np.pi**2 / 3, rel=0.01)


@pytest.mark.parametrize("rate", [1e-3, 1e-5, 1e-8])
def test_a_band_of_any_lifetime_is_resolved(rate):
    found = hpcdia.solve(U=0, T=1e-3, mu=0.5, sites=2).transport(scattering=rate)
    assert rate * found.conductivity[0, 0] == pytest.approx(3.75**1.5 / (6 * np.pi), rel=0.002)


@pytest.mark.slow
def test_laboratory_units():
    model = {
        "lattice": {"file": T2G, "orbitals": [1]},
        "U": 0,
        "T": 0.05,
        "density": 0.4,
        "sites": 2,
    }
    with pytest.warns(UserWarning, match="comes with no cell"):
        plain = quietly(hpcdia.solve, **model).transport(scattering=0.05)
    model["lattice"]["cell"] = 4 * np.eye(3)
    found = quietly(hpcdia.solve, **model).transport(scattering=0.05)
    sigma = found.conductivity[0, 0]
    assert sigma == pytest.approx(plain.conductivity[0, 0] / 4e-8 / 4108.236, rel=1e-6)
    assert found.resistivity[0, 0] == pytest.approx(1e6 / sigma, rel=1e-5)
    assert found.seebeck[0, 0] == pytest.approx(86.1733 * plain.seebeck[0, 0], rel=1e-5)
    lorenz = found.thermal_conductivity[0, 0] / (100 * sigma * 0.05 / KELVIN)
    assert lorenz == pytest.approx(2.443e-8, rel=0.05)
    assert list(found.units.values()) == ["S/cm", "µΩ cm", "µV/K", "W/(m K)", "S/cm"]
    in_meV = quietly(hpcdia.solve, **{**model, "T": 50}, unit="meV").transport(scattering=50)
    assert in_meV.thermal_conductivity == pytest.approx(
        found.thermal_conductivity, rel=1e-4, abs=1e-6
    )


def test_the_resistivity_of_a_mott_insulator_is_activated():
    T = np.array([0.04, 0.06, 0.09, 0.13])
    found = [hpcdia.solve(U=7, T=value, sites=4).transport().resistivity[0, 0] for value in T]
    assert np.diff(np.log(found)) / np.diff(1 / T) == pytest.approx(1.45, abs=0.2)


def test_the_limits_of_no_resistance_and_of_no_current():
    for name in ("cold", "superconductor"):
        found = solved(name).transport([0.2, 3.0])
        assert (found.resistivity[0, 0], found.conductivity[0, 0]) == (0, np.inf)
        assert found.optical_conductivity[1, 0, 0] > 1e-4
    assert found.optical_conductivity[0, 0, 0] < 1e-5  # below the superconductor's gap
    assert hpcdia.solve(U=8, T=0, sites=2).transport().resistivity[0, 0] == np.inf


# β, and ρ, S, σ(0.1) and σ(0.5) from the NRG self-energy of Deng et al., PRL 110, 086401 (2013).
NRG = [(20, 0.958, -0.53, 0.597, 0.177), (100, 0.0682, -0.13, 0.215, 0.161)]


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "resistivity", "seebeck", "near", "far"), NRG)
def test_the_doped_mott_insulator_meets_nrg(beta, resistivity, seebeck, near, far):
    found = hpcdia.solve(T=1 / beta, sites=6, **DOPED).transport([0.1, 0.5])
    assert found.resistivity[0, 0] == pytest.approx(resistivity, rel=0.25)
    assert found.optical_conductivity[:, 0, 0] == pytest.approx([near, far], rel=0.2)
    assert found.seebeck[0, 0] == pytest.approx(seebeck, rel=0.3)
    small = hpcdia.solve(T=1 / beta, sites=4, **DOPED).transport([0.1, 0.5])
    assert abs(small.resistivity[0, 0] - resistivity) < small.resistivity_uncertainty[0, 0]
    assert abs(small.seebeck[0, 0] - seebeck) < small.seebeck_uncertainty[0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "sigma"), [(20, 0.4793 - 0.3787j), (100, 0.6479 - 0.1110j)])
def test_the_doped_mott_insulator_meets_monte_carlo(beta, sigma):
    """CT-HYB's Σ at the first frequency is from the same paper."""
    found = hpcdia.solve(T=1 / beta, sites=6, **DOPED)
    assert found.self_energy(1j * np.pi / beta) == pytest.approx(sigma, abs=2e-4)


@pytest.mark.parametrize(
    ("model", "keywords", "cause"),
    [
        ({"lattice": ([-1, 0, 1], [0, 1, 0])}, {}, "known only by its DOS"),
        ({"U": 0}, {}, "give scattering"),
        ({}, {"scattering": -1}, "negative"),
        ({}, {"frequency": [-1]}, "photon energies"),
        ({}, {"frequency": "red"}, "photon energies"),
        ({"U": 4, "t_prime": 0.3, "order": "antiferromagnet"}, {}, "Néel order with t_prime"),
    ],
)
def test_refusals(model, keywords, cause):
    solution = quietly(hpcdia.solve, **{"U": 1, "T": 0.1, "sites": 2, **model})
    with pytest.raises(hpcdia.InputError, match=cause):
        solution.transport(**keywords)


@pytest.mark.slow
def test_the_centres_of_a_file_are_those_of_its_bonds(tmp_path):
    """Moving one sublattice's centres changes the transitions between bands, but not the bands."""
    file = tmp_path / "comb_hr.dat"
    file.write_text((FILES / "honeycomb_hr.dat").read_text())
    cell = "begin unit_cell_cart\n3 0 0\n1.5 2.598076 0\n0 0 1\nend unit_cell_cart\n"
    (tmp_path / "comb.win").write_text(f"num_wann = 2\nuse_ws_distance = false\n{cell}")
    model = {"U": 0, "T": 0.2, "mu": 0.4, "sites": 2}
    solution = hpcdia.solve(lattice={"file": file, "atoms": [[1], [2]]}, **model)
    with pytest.warns(UserWarning, match="inferred"):
        inferred = solution.transport([1.5], scattering=0.3)
    offset = np.diff(inferred_centres(solution._lattice), axis=0)[0] @ solution._lattice.cell
    found = []
    for x, y, z in (offset, 0.7 * offset):
        (tmp_path / "comb_centres.xyz").write_text(f"2\n\nX 0 0 0\nX {x} {y} {z}\n")
        solution = hpcdia.solve(lattice={"file": file, "atoms": [[1], [2]]}, **model)
        found.append(solution.transport([1.5], scattering=0.3))
    assert found[0].optical_conductivity == pytest.approx(inferred.optical_conductivity, abs=1e-3)
    assert np.abs(found[1].optical_conductivity - inferred.optical_conductivity).max() > 100
    built_in = hpcdia.solve(lattice="honeycomb", **model).transport(scattering=0.3)
    assert found[0].conductivity[0, 0] == pytest.approx(
        24341.3 * built_in.conductivity[0, 0], rel=0.01
    )
    assert found[0].resistivity[2, 2] == np.inf
