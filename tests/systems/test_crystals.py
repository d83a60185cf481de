"""Cells of several atoms, with ligands, and with orbitals that mix."""

import numpy as np
import pytest
from blocks import rotation
from crystals import (
    EMERY,
    FILES,
    VALUES,
    assert_gradient,
    assert_same,
    chain_of,
    crystal,
    two_atoms,
)
from physics import slope

import hpcdia
from hpcdia.cli import main
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.numerics.stacks import block_diagonal
from hpcdia.readers.factory import make_lattice

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EXTENSIVE = "omega energy entropy density double_occupancy"
MIXING = chain_of([[0.1, 0.3], [0.3, -0.2]], [[-0.6, 0.15], [0.15, -0.35]])


@pytest.mark.parametrize(
    "row",
    [pytest.param(r, marks=[pytest.mark.slow] * (r["model"] != "emery")) for r in VALUES["cells"]],
    ids=lambda row: row["model"],
)
def test_reference_cells(row):
    lattice = EMERY if row["model"] == "emery" else two_atoms(row["model"])
    point = {name: row[name] for name in ("U", "T", "mu")}
    found = hpcdia.solve(sites=5, lattice=lattice, double_counting=0, **point)
    assert found.omega == pytest.approx(row["omega"], abs=1e-5)
    assert found.orbital_density == pytest.approx(row["orbital_density"], abs=1e-3)
    assert found.double_occupancy == pytest.approx(row["double_occupancy"], abs=3e-4)
    assert found.entropy == pytest.approx(row["entropy"], abs=1e-3)


def test_a_cell_of_mott_insulators_at_zero_temperature():
    chain = make_lattice("chain")
    larger = crystal(chain.hoppings().supercell([2]), [[0], [1]])
    cell, site = (hpcdia.solve(U=14, T=0, sites=2, lattice=one) for one in (larger, chain))
    assert_same(cell, site, "energy entropy", 1e-4, factor=2)
    assert (cell.phase, cell.bath_residual > 0) == ("insulator", True)


def test_the_layers_of_a_bilayer_are_two_atoms():
    found = hpcdia.solve(U=2, T=0.01, sites=2, lattice=two_atoms("bilayer"))
    assert found.Z == pytest.approx(0.307, abs=1e-3)


@pytest.mark.slow
def test_a_tilted_crystal_field_is_a_diagonal_one():
    tilted, diagonal = (
        hpcdia.solve(U=16, J=1, T=0.01, density=1, sites=2, lattice=FILES / f"{name}_field_hr.dat")
        for name in ("tilted", "diagonal")
    )
    assert_same(tilted, diagonal, "entropy energy", 1e-5)
    assert tilted.entropy == pytest.approx(1.006, abs=1e-3)


@pytest.mark.parametrize("order", ["paramagnet", "antiferromagnet"])
def test_the_honeycomb_from_its_hoppings_and_from_its_dos(order):
    point = {"U": 6, "T": 0.15, "sites": 2, "order": order}
    cell = hpcdia.solve(lattice=two_atoms("honeycomb"), **point)
    site = hpcdia.solve(lattice="honeycomb", **point)
    assert_same(cell, site, f"{EXTENSIVE} staggered_magnetisation", 2e-6, factor=2)
    assert cell.orbital_moment[0] == pytest.approx(-cell.orbital_moment[1], abs=1e-9)
    z = np.array([0.4j, 1 + 0.6j])
    assert cell.green(z, orbital=1, spin="down") == pytest.approx(site.green(z), abs=1e-5)
    assert cell.self_energy(z) == pytest.approx(site.self_energy(z), abs=1e-4)
    path = {"frequency": [-1, 0.5], "path": [("a", (0, 0.1)), ("b", (0.3, 0.2))], "points": 2}
    assert cell.bands(**path).A[:, 0].mean(0) == pytest.approx(site.bands(**path).A[0, 0], rel=0.5)


@pytest.mark.parametrize("copies", [2, 3])
def test_a_supercell_gives_the_primitive_cell(copies):
    chain = make_lattice("chain")
    larger = crystal(chain.hoppings().supercell([copies]), [[m] for m in range(copies)])
    point = {"U": 3, "T": 0.2, "sites": 2, "responses": True}
    cell = hpcdia.solve(lattice=larger, density=0.75 * copies, **point)
    site = hpcdia.solve(lattice=chain, density=0.75, **point)
    assert_same(cell, site, EXTENSIVE, 1e-7, factor=copies)
    assert_same(cell, site, "specific_heat compressibility spin_susceptibility", 2e-3, copies)
    assert_same(cell, site, "mu Z", 1e-6)


def test_a_doubled_cell_has_the_chains_neel_order():
    point = {"U": 4, "T": 0.15, "sites": 2, "order": "antiferromagnet"}
    spectator = crystal(chain_of(np.diag([0, -30.0]), np.diag([-1, -0.1])), [[0]])
    cell = hpcdia.solve(lattice=spectator, density=3, **point)
    assert_same(cell, hpcdia.solve(lattice="chain", **point), "staggered_magnetisation", 1e-6)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_rotation_of_each_atom_changes_nothing(seed):
    rng, double = np.random.default_rng(seed), MIXING.supercell([2])
    turn = block_diagonal([rotation(rng, 2), rotation(rng, 2)])
    turned = crystal(Hoppings(double.vectors, turn.T @ double.matrices @ turn), [[0, 1], [2, 3]])
    assert "atoms 1, 2 are equivalent" in turned.summary()
    point = {"U": 1.5, "J": 0.2, "T": 0.2, "mu": 1.0, "sites": 2}
    plain = hpcdia.solve(lattice=crystal(MIXING, [[0, 1]]), **point)
    assert_same(hpcdia.solve(lattice=turned, **point), plain, EXTENSIVE, 1e-6, factor=2)


def test_noise_does_not_tell_atoms_apart_but_a_true_difference_does(tmp_path):
    text = (FILES / "honeycomb_hr.dat").read_text()
    for level, equivalent in ((0.001, True), (0.01, False)):
        path = tmp_path / f"{level}_hr.dat"
        path.write_text(text.replace("0 0 0 1 1 0.000000000000", f"0 0 0 1 1 {level}"))
        summary = make_lattice({"file": path, "atoms": [[1], [2]]}).summary()
        assert ("are equivalent" in summary) == equivalent


@pytest.mark.parametrize(
    ("axis", "numbers"),
    [
        ("U", {"mu": 0.8}),
        ("T", {"density": 3.1}),
        ("mu", {"mu": 0.8, "order": "ferromagnet"}),
        ("J", {"density": 3.1, "order": "antiferromagnet"}),
    ],
)
def test_the_gradient_meets_finite_differences(axis, numbers):
    rng = np.random.default_rng(3)
    on_site, forward = np.diag([0.1, -0.2, -1.5]) + 0.1, 0.4 * rng.normal(size=(3, 3))
    lattice = crystal(chain_of(on_site, forward), [[0, 1]])
    lattice = make_lattice(lattice, double_counting={"formula": "fll", "occupation": 1.2})
    assert_gradient(lattice, 2, axis, 0, U=2, J=0.3, T=0.2, **numbers)


def test_the_functional_of_a_cell_is_that_of_its_sites():
    bath = {"U": 4, "T": 0.2, "mu": 1.5, "eps": [-0.5, 0.8], "V": [0.6, 0.9], "eps_c": 0.2}
    cell = hpcdia.functional(lattice=two_atoms("honeycomb"), **bath)
    site = hpcdia.functional(lattice="honeycomb", **bath)
    assert cell.omega == pytest.approx(2 * site.omega, abs=1e-9)
    assert np.hstack(cell.gradient) == pytest.approx(2 * np.hstack(site.gradient), abs=1e-8)


@pytest.mark.parametrize(
    ("formula", "energy"),
    [("held", 1.5 * 0.8), ("fll", 1.7 * 0.8 - 0.6 * 0.15), ("amf", 0.65 * (1.7 + 1.1 / 2))],
)
def test_the_formulas_of_double_counting(formula, energy):
    """U = 2 and J = 0.3 for two orbitals: opposite spins repel by 1.7, and equal ones by 1.1."""
    lattice = crystal(chain_of(np.diag([0.1, -0.2, -1.5]) + 0.1, 0.1 + 0.4 * np.eye(3)), [[0, 1]])
    bath = {"U": 2, "J": 0.3, "T": 0.2, "mu": 0.5, "eps": [0.1], "V": [0.5], "lattice": lattice}
    by_formula = hpcdia.functional(double_counting={"formula": formula, "occupation": 1.3}, **bath)
    assert by_formula.omega == pytest.approx(
        hpcdia.functional(double_counting=energy, **bath).omega
    )


def test_double_counting_takes_the_filling_without_interaction():
    point = {"sites": 2, "lattice": EMERY, "density": 5}
    free = hpcdia.solve(U=0, T=0.02, double_counting=0, **point).orbital_density[0]
    held = hpcdia.solve(U=4, T=0.2, double_counting="held", **point)
    given = hpcdia.solve(U=4, T=0.2, double_counting=4 * (free - 0.5), **point)
    assert_same(held, given, "orbital_density", 1e-3)


def test_the_density_of_a_cell_with_ligands_is_the_slope_of_omega():
    def at(step):
        return hpcdia.solve(U=6, T=0.3, mu=5 + step, sites=2, lattice=EMERY, double_counting=0.5)

    assert slope(lambda step: at(step).omega, 1e-2) == pytest.approx(-at(0).density, abs=1e-5)


def test_a_job_stores_a_crystal_with_its_spectra(tmp_path):
    scan = {"kind": "spectrum", "U": 6, "T": 0.3, "broadening": 0.5}
    scan["omega"] = {"from": -25, "to": 25, "points": 101}
    job = {"lattice": EMERY, "double_counting": "fll", "sites": 2, "density": 4.8, "scans": [scan]}
    results = hpcdia.run(job, tmp_path / "out.h5", progress=False)
    (row,) = results.points
    assert (row.requested_density, row.density) == (4.8, pytest.approx(4.8, abs=1e-8))
    A = results.spectra["A"].reshape(3, -1)
    assert 0.5 * A.sum(axis=1) == pytest.approx(1, abs=0.03)
    assert -row.solution().green(0.5j, orbital=2).imag / np.pi == pytest.approx(A[2, 50], abs=1e-6)
    assert (
        main(
            [
                "export",
                str(tmp_path / "out.h5"),
                "matsubara",
                "--format",
                "json",
                "--frequencies",
                "1",
            ]
        )
        == 0
    )
    again = hpcdia.solve(U=6, T=0.3, sites=2, density=4.8, lattice=results.band())
    assert again.omega == pytest.approx(row.omega, abs=1e-9)
