"""The functional of a self-energy in blocks."""

from dataclasses import replace

import numpy as np
import pytest
from blocks import (
    FRUSTRATED,
    KINDS,
    SIX_SITES,
    alone,
    crystal,
    hoppings,
    placed,
    rotation,
    star,
    symmetric,
)
from flavours import ByFlavour, Flavours

from hpcdia.impurity.bath import Bath
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.exact import ExactSolution
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.solution import Settings
from hpcdia.impurity.star import Impurity, Star, padded
from hpcdia.lattice.cell import HoppingCell, ListedCell, cell_of
from hpcdia.model.interaction import hubbard, of_atom
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Placement, Reference
from hpcdia.potential.requests import Route, direct, request
from hpcdia.potential.result import Potential
from hpcdia.readers.factory import make_lattice

PROBES = np.array([0.3, 2.0])
EPS, V = np.array([-0.8, 0.5]), np.array([0.5, 0.4])


def close(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def site(level, eps=EPS, V=V):
    return Star(np.array([[level]]), eps, V[:, None])


@pytest.mark.parametrize("T", [0, 0.07])
@pytest.mark.parametrize("kind", ["kanamori", "density", "one band"])
def test_diagonal_blocks_give_the_functional_of_flavours(kind, T):
    orbitals = 1 if kind == "one band" else 2
    interaction = hubbard(3.0) if orbitals == 1 else of_atom(2, 3, 2, 0.5, kind)
    rng, chain = np.random.default_rng(1), make_lattice("chain", orbitals=orbitals)
    shifts, levels, eps, V = 0.4 * rng.normal(size=(4, 2 * orbitals))
    baths = tuple(map(Bath, eps[:, None], np.abs(V)[:, None]))
    of_site = ByFlavour(chain, Flavours(interaction, T, shifts, levels, baths), probes=PROBES)

    stars = [Star(np.diag(levels[s::2]), eps[s::2], np.diag(np.abs(V[s::2]))) for s in (0, 1)]
    local = [-np.diag(shifts[s::2] + interaction.half_filling) for s in (0, 1)]
    impurity = Impurity(interaction, tuple(stars))
    of_cell = evaluate(chain, alone(impurity, T, local), probes=PROBES)

    # At T = 0 the k-sum of two orbitals has an error, which the DOS has not.
    assert of_cell.error < (1e-10 if T else 1e-6)
    close([of_cell.omega, of_cell.by_T], [of_site.omega, of_site.by_T], 1e-10 + of_cell.error)
    tolerance = 1e-9 + 10 * of_cell.error
    ((by_interaction, by, Z, zeta, field),) = of_cell.impurities
    close(by_interaction, of_site.by_interaction, tolerance)
    for s in (0, 1):
        close(of_cell.by_local[s].diagonal(), -of_site.by_shift[s::2], tolerance)
        close(by.level[s].diagonal(), of_site.by_level[s::2], tolerance)
        close(by.eps[s], of_site.by_eps[s::2, 0], tolerance)
        close(by.V[s].diagonal(), of_site.by_V[s::2, 0], tolerance)
        close(Z[s].diagonal(), of_site.Z[s::2], 1e-10)
        close(zeta[s].diagonal(0, 1, 2), of_site.zeta[s::2].T, 1e-10)
        close(field[s].diagonal(0, 1, 2), of_site.dmft_field[s::2].T, 1e-9)


@pytest.mark.parametrize(
    ("kind", "T"),
    [
        pytest.param(kind, T, marks=[pytest.mark.slow] * (T > 0 and kind in SIX_SITES))
        for kind in KINDS
        for T in (0, 0.15)
    ],
)
def test_the_gradient_meets_finite_differences(kind, T):
    rng = np.random.default_rng(2)
    lattice, reference = kind(rng, T)
    potential = evaluate(lattice, reference)

    def slope(moved):
        omega = [evaluate(lattice, moved(h), gradient=False).omega for h in (1e-5, -1e-5)]
        return (omega[0] - omega[1]) / 2e-5

    def with_first(**changes):
        return replace(reference, impurities=(replace(first, **changes), *reference.impurities[1:]))

    first, result = reference.impurities[0], potential.impurities[0]
    steps = [star(rng, len(block.level), len(block.eps)) for block in first.blocks]
    if T == 0 and potential.by_T:  # Ω has no derivative by what splits a multiplet
        steps = steps[:1] * len(steps)
    pairs = list(zip(first.blocks, steps))
    for name in Star._fields:

        def moved(h, name=name):
            moves = [
                b._replace(**{name: getattr(b, name) + h * getattr(d, name)}) for b, d in pairs
            ]
            return with_first(blocks=tuple(moves))

        direction = padded([getattr(step, name) for step in steps])
        close(slope(moved), np.vdot(getattr(result.gradient, name), direction), 2e-7)

    local = np.array([symmetric(rng, len(block)) for block in reference.local])
    by_local = slope(lambda h: replace(reference, local=reference.local + h * local))
    close(by_local, np.vdot(potential.by_local, local), 2e-7)
    terms, step = first.interaction, rng.normal(size=len(first.interaction.strengths))
    by_strengths = slope(
        lambda h: with_first(
            interaction=replace(terms, strengths=tuple(terms.strengths + h * step))
        )
    )
    close(by_strengths, result.by_interaction @ step, 2e-7)
    if T:
        close(slope(lambda h: replace(reference, T=T + h)), potential.by_T, 2e-7)


@pytest.mark.parametrize("T", [0, 0.04])
@pytest.mark.parametrize("kind", KINDS)
def test_the_engines_agree(kind, T):
    lattice, reference = kind(np.random.default_rng(3), T)
    dense, free = (
        evaluate(lattice, reference, probes=PROBES, engine=engine)
        for engine in (Engine.DENSE, Engine.PRODUCTS)
    )
    close(free.omega, dense.omega, 1e-10)
    close(free.pack(), dense.pack(), 1e-7)


def test_the_gradient_of_a_large_superconductor():
    """With seven sites, the density matrix of the spinors is too large to be formed."""
    rng, bethe = np.random.default_rng(10), make_lattice("bethe")
    block, step = star(rng, 2, 12), star(rng, 2, 12)

    def potential(h):
        moved = Star(*(own + h * change for own, change in zip(block, step)))
        impurity = Impurity(hubbard(-3.0), (moved,))
        return evaluate(bethe, alone(impurity, 0, [np.diag([1.9, -1.9])]), gradient=h == 0)

    slope = (potential(1e-5).omega - potential(-1e-5).omega) / 2e-5
    by = potential(0).impurities[0].gradient
    close(slope, sum(map(np.vdot, (by.level, by.eps, by.V), step)), 2e-7)


@pytest.mark.parametrize("mu", [2.0, 1.7])
@pytest.mark.parametrize("sites", [1, 2])
def test_the_engines_agree_at_particle_hole_symmetry(sites, mu):
    """The lattice may lack it, and an odd number of sites has a degenerate ground state."""
    chain, z, both = make_lattice("chain"), np.array([0.4 + 0.5j]), (Engine.DENSE, Engine.PRODUCTS)
    h = cell_of(chain, (sites,)).on_site
    block = Star(h, np.array([-0.6, 0.6]), np.array([[0.3, 0.4], [0.3, -0.4]])[:, :sites])
    impurity = Impurity(hubbard(4.0, sites), (block, block))
    reference = alone(impurity, 0, [h - mu * np.eye(sites)] * 2, (sites,))
    close(*(evaluate(chain, reference, probes=PROBES, engine=one).pack() for one in both), 1e-7)
    solutions = [ExactSolution(impurity, 0, Settings(Purpose.SPECTRUM, one)) for one in both]
    close(*(solution.green_at(z) for solution in solutions), 1e-10)


@pytest.mark.parametrize("engine", [Engine.DENSE, Engine.PRODUCTS])
def test_the_free_green_function_at_any_frequency(engine):
    block, z = star(np.random.default_rng(4), 4, 4), np.array([0.4 + 0.2j, -1 - 0.5j, 9])
    solution = ExactSolution(
        Impurity(hubbard(0.0, 2), (block,)), 0, Settings(Purpose.SPECTRUM, engine)
    )
    close(
        solution.green_at(z)[0], np.linalg.inv(z[:, None, None] * np.eye(4) - block.field(z)), 1e-9
    )


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("T", [0, 0.1])
@pytest.mark.parametrize(
    ("lattice", "shape"), [(make_lattice("chain"), (2,)), (FRUSTRATED, (2, 2))]
)
def test_a_supercell_gives_the_single_site(lattice, shape, T, paired):
    """At T = 0 this is a metal, whose k-sum has an error, and must state it."""
    block, sites = site(0.2), int(np.prod(shape))
    blocks = (Star.nambu(block, block, np.array([[0.3]])),) if paired else (block, block)
    impurity = Impurity(hubbard(2.0), blocks)

    def potential(cluster, sites):
        h = cell_of(lattice, cluster).on_site - 0.6 * np.eye(sites)
        local = np.array([np.kron(np.diag([1, -1]), h)] if paired else [h, h])
        places = tuple(Placement(0, column[:, None]) for column in np.eye(sites))
        return evaluate(lattice, placed(T, local, (impurity,), places, cluster))

    one, many = potential((), 1), potential(shape, sites)
    assert many.error < (1e-10 if T else 1e-4)
    close(many.omega, sites * one.omega, 1e-10 + many.error)
    close(many.bath_residual, sites * one.bath_residual, 1e-10 if T else 1e-3)
    close(
        many.impurities[0].gradient.V[0],
        sites * one.impurities[0].gradient.V[0],
        1e-9 if T else 1e-3,
    )


@pytest.mark.parametrize("T", [0, 0.1])
def test_a_decoupled_cluster_gives_the_single_site(T):
    """With a level at μ, where T = 0 is ill-conditioned."""
    chain, U, shift = make_lattice("chain"), hubbard(4.0), np.full(2, 0.3)
    bath = Bath(np.zeros(1), np.array([0.5]))
    of_site = ByFlavour(chain, Flavours(U, T, shift, -shift, (bath, bath)))
    block = Star(-0.3 * np.eye(2), np.zeros(2), 0.5 * np.eye(2))
    h = cell_of(chain, (2,)).on_site - 2.3 * np.eye(2)
    of_cell = evaluate(chain, alone(Impurity(hubbard(4.0, 2), (block, block)), T, [h, h], (2,)))
    close(of_cell.omega / 2, of_site.omega, 1e-9)
    close(of_cell.impurities[0].gradient.eps[0], of_site.by_eps[0, 0], 1e-7)
    close(of_cell.impurities[0].gradient.V[0].diagonal(), of_site.by_V[0, 0], 1e-7)
    close(of_cell.impurities[0].Z[0].diagonal(), of_site.Z[0], 1e-6)


def test_a_rotation_of_an_atom_changes_nothing():
    rng = np.random.default_rng(5)
    cell, R = HoppingCell(hoppings(rng, 4), 1.0), rotation(rng, 3)
    blocks, frame = (star(rng, 3, 1), star(rng, 3, 1)), np.eye(4)[:, :3]
    turned = tuple(Star(R.T @ level @ R, eps, V @ R) for level, eps, V in blocks)
    local = np.array([cell.on_site - 4 * np.eye(4)] * 2)
    first, second = (
        evaluate(
            cell,
            placed(0.1, local, (Impurity(of_atom(3, 3, 2, 0.5), own),), (Placement(0, at),)),
        )
        for own, at in ((blocks, frame), (turned, frame @ R))
    )
    close([second.omega, second.bath_residual], [first.omega, first.bath_residual], 1e-11)
    close(second.by_local, first.by_local, 1e-11)
    close(second.impurities[0].gradient.V[0], first.impurities[0].gradient.V[0] @ R, 1e-10)


def test_without_interaction_a_cell_is_a_free_gas():
    rng = np.random.default_rng(6)
    whole = hoppings(rng, 3, 0.5)
    matrices = whole.at(np.arange(400)[:, None] / 400)
    expected = -2 * 0.2 * np.logaddexp(0, (0.4 - np.linalg.eigvalsh(matrices)) / 0.2).sum() / 400
    impurity = Impurity(hubbard(0.0), (star(rng, 1, 2),) * 2)
    for cell in HoppingCell(whole, 1.0), ListedCell(matrices, 1.0):
        local = np.array([cell.on_site - 0.4 * np.eye(3)] * 2)
        reference = placed(0.2, local, (impurity,), (Placement(0, np.eye(3)[:, :1]),))
        close(evaluate(cell, reference).omega, expected, 1e-11)


@pytest.mark.parametrize("T", [0, 0.1])
@pytest.mark.parametrize("name", ["bethe", "square"])
def test_the_half_filled_superconductor_is_the_antiferromagnet(name, T):
    """c↓ → ±c↓† turns U into −U, and the staggered field along x into the pairing field."""
    lattice, U, field = make_lattice(name), 3.0, 0.4
    baths, levels = (Bath(EPS, V), Bath(-EPS, V)), np.array([field, -field])
    neel = ByFlavour(lattice, Flavours(hubbard(U), T, np.zeros(2), levels, baths, True))
    couplings = np.vstack([np.outer(V, [1, 1]), np.outer(V, [1, -1])]) / np.sqrt(2)
    block = Star(np.array([[0, field], [field, 0]]), np.append(EPS, -EPS), couplings)
    local = [np.diag([U / 2, -U / 2])]
    paired = evaluate(lattice, alone(Impurity(hubbard(-U), (block,)), T, local))
    close([paired.omega - U / 2, paired.by_T], [neel.omega, neel.by_T], 1e-10)
    close(paired.by_local[0, 0, 1], (neel.by_shift[1] - neel.by_shift[0]) / 2, 1e-9)


@pytest.mark.parametrize(
    ("T", "hopping", "field", "omega"),
    [
        (0, 1.0207142754740313, 0, -4.444459135298274),
        (0, 1.3455776298572022, 0.3342907109964372, -4.496629729564579),
        (0.2, 0.9962009281507956, 0, -4.475118105597734),
        (0.2, 1.1595401220422747, 0.21067534504956972, -4.498920039697702),
    ],
)
def test_the_known_stationary_points_of_the_plaquette(T, hopping, field, omega):
    square, staggered = make_lattice("square"), np.diag([1, -1, -1, 1])
    h, bare = cell_of(square, (2, 2)).on_site, (np.zeros(0), np.zeros((0, 4)))
    blocks = tuple(Star(hopping * h + sign * field * staggered, *bare) for sign in (1, -1))
    reference = alone(Impurity(hubbard(8.0, 4), blocks), T, [h - 4 * np.eye(4)] * 2, (2, 2))
    potential = evaluate(square, reference)
    close(potential.omega / 4, omega, 1e-8)
    close(
        [np.vdot(potential.impurities[0].gradient.level[0], one) for one in (h, staggered)], 0, 1e-7
    )


def test_the_residual_is_its_matsubara_sum():
    lattice, reference = KINDS[1](np.random.default_rng(7), 0.1)
    omega, spread = (2 * np.arange(400) + 1) * np.pi * 0.1, lattice.spread
    potential, expected = evaluate(lattice, reference, probes=omega, gradient=False), 0
    for block, wanted in zip(reference.impurities[0].blocks, potential.impurities[0].dmft_field):
        rho = np.linalg.norm(block.field(1j * omega) - wanted, axis=(1, 2)) ** 2
        expected += 0.1 / spread * (rho / (spread**2 + rho) / (1 + (omega / spread) ** 2)).sum() / 2
    assert potential.bath_residual == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_request_travels_as_numbers(kind):
    lattice, reference = kind(np.random.default_rng(8), 0.1)
    asked = request(Route.MATSUBARA, reference, PROBES)
    assert {type(number) for number in asked} == {float}
    (answer,) = direct(lattice)([asked])
    assert answer == evaluate(lattice, reference, probes=PROBES).pack()
    assert Potential.unpack(answer).pack() == answer


def test_a_crystal_survives_packing():
    cell, reference = crystal(np.random.default_rng(9), 0.3)
    again = Reference.unpack(reference.pack())
    assert evaluate(cell, again).pack() == evaluate(cell, reference).pack()
    close(Reference.from_column(reference.to_column()).pack(), reference.pack(), 1e-14)


@pytest.mark.parametrize("T", [0.0005, 0.002, 0.05])
def test_the_entropy_at_particle_hole_symmetry_is_the_slope_in_T(T):
    """The dense engine then has half of the blocks, and weak levels at μ have low excitations."""
    chain = make_lattice("chain")
    h = cell_of(chain, (2,)).on_site
    V = np.array([[0.5, 0.5], [0.1, 0.1], [0.1, -0.1], [0.5, -0.5]])
    block = Star(h, np.array([-1.5, 0, 0, 1.5]), V)
    impurity = Impurity(hubbard(6.0, 2), (block, block))

    def potential(T, **options):
        reference = alone(impurity, T, [h - 3 * np.eye(2)] * 2, (2,))
        return evaluate(chain, reference, engine=Engine.DENSE, **options)

    warmer, colder = (potential(T * share, gradient=False).omega for share in (1.001, 0.999))
    close(potential(T).by_T, (warmer - colder) / (0.002 * T), 1e-5)


@pytest.mark.parametrize("engine", [Engine.DENSE, Engine.PRODUCTS, Engine.SELECTED])
def test_equal_spins_may_list_their_levels_in_different_orders(engine):
    chain, block = make_lattice("chain"), star(np.random.default_rng(3), 2, 4)
    reversed_block = Star(block.level, block.eps[::-1], block.V[::-1])
    local = [cell_of(chain, (2,)).on_site - np.eye(2)] * 2
    plain, shuffled = (
        evaluate(
            chain, alone(Impurity(hubbard(3.0, 2), (block, down)), 0.02, local, (2,)), engine=engine
        )
        for down in (block, reversed_block)
    )
    tolerance = 1e-4 if engine is Engine.SELECTED else 1e-9
    close([shuffled.omega, shuffled.by_T], [plain.omega, plain.by_T], tolerance)
    by_V, expected = (found.impurities[0].gradient.V for found in (shuffled, plain))
    close([by_V[0], by_V[1, ::-1]], expected, tolerance)
