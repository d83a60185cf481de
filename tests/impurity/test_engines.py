"""The matrix-free engine against the dense one, and the choice between them."""

from dataclasses import replace

import numpy as np
import pytest
from flavours import ByFlavour, Flavours, every_kind, gradient_of, random_system
from physics import BETHE

from hpcdia.errors import InputError
from hpcdia.impurity import dense, engines, flavour_basis
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.engines import Engine, solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.matrix_free import lanczos, solution
from hpcdia.impurity.model import Purpose
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.interaction import hubbard, of_atom
from hpcdia.potential.real_axis import RealAxis

MATRIX_FREE = (Engine.MULTIPLETS, Engine.PRODUCTS)
LEVELS = {1: 5, 2: 2, 3: 1}  # for six sites in all


def uniform(interaction, T, shift, eps, V, orbitals=1):
    """Return Bethe lattices and a reference system that is the same for all flavours."""
    lattice = BETHE if orbitals == 1 else IndependentBands([BETHE] * orbitals)
    shifts, bath = np.full(2 * orbitals, float(shift)), Bath(np.array(eps), np.array(V))
    return lattice, Flavours(interaction, T, shifts, -shifts, (bath,) * len(shifts))


def spread_out(sites, T, shift=0.0):
    """Return one band with a symmetric bath like those of a metal."""
    places = np.linspace(-1, 1, sites - 1)
    return uniform(hubbard(4.0), T, shift, 2.6 * places**3, 0.15 + 0.45 * places**2)


def assert_engines_agree(lattice, reference, candidates=MATRIX_FREE):
    exact = ByFlavour(lattice, reference, engine=Engine.DENSE)
    for engine in candidates:
        free = ByFlavour(lattice, reference, engine=engine)
        assert free.omega == pytest.approx(exact.omega, abs=1e-10)
        assert abs(free.omega - exact.omega) < free.error + 1e-11
        assert gradient_of(free) == pytest.approx(gradient_of(exact), abs=1e-8)
        assert free.Z == pytest.approx(exact.Z, abs=1e-6)


@every_kind(np.s_[::11])
@pytest.mark.parametrize("T", [0, 0.012])
def test_the_engines_agree(kind, T):
    # Three orbitals have many small sectors, in which products are slow.
    candidates = MATRIX_FREE[: 1 if len(kind[0]) == 3 and (T or kind[0] == "aba") else 2]
    assert_engines_agree(*random_system(kind, T, LEVELS[len(kind[0])]), candidates)


@pytest.mark.parametrize("T", [0, 0.003])
@pytest.mark.parametrize(
    ("U", "shift", "eps", "V"),
    [
        pytest.param(6, 0, [-2.5, -1.5, 0, 1.5, 2.5], [0.5, 0.4, 1e-4, 0.4, 0.5], id="faint level"),
        pytest.param(6, 0.3, [-2.5, -1.5, 1.5, 2.5], [0.5, 0.4, 0.4, 0.5], id="doublet"),
        pytest.param(-4, 0, [-2.5, -1.5, 1.5, 2.5], [0.5, 0.4, 0.4, 0.5], id="pair doublet"),
        pytest.param(-6, 0.05, [-2, -0.1, 0.05, 0.2, 2], [0.5, 0.2, 0.2, 0.2, 0.5], id="pairing"),
        pytest.param(0, 0, [-2, -0.3, 0, 0.3, 2], [0.5, 0.2, 0.2, 0.2, 0.5], id="free"),
        pytest.param(4, -9, [0.5, 1, 2, 3, 4], [0.5, 0.2, 0.2, 0.2, 0.5], id="empty"),
    ],
)
def test_degenerate_and_odd_ground_states(U, shift, eps, V, T):
    assert_engines_agree(*uniform(hubbard(U), T, shift, eps, V))


@pytest.mark.parametrize(
    ("U_prime", "J", "shift", "eps"),
    [
        pytest.param(2, 0.5, 0.594, 0.44, id="closed shell beside a large spin"),
        pytest.param(3, 0, -3, 2.5, id="sixfold degenerate"),
        pytest.param(-0.5, 0.2, 0.1, 0.3, id="attraction between orbitals"),
    ],
)
def test_the_sector_of_three_orbitals_is_found(U_prime, J, shift, eps):
    system = uniform(of_atom(3, 3, U_prime, J), 0, shift, [eps], [0.58], orbitals=3)
    assert_engines_agree(*system, [Engine.MULTIPLETS])


@pytest.mark.slow
@pytest.mark.parametrize("engine", [Engine.PRODUCTS, Engine.SELECTED])
@pytest.mark.parametrize(
    ("orbitals", "spins", "seed"), [("aa", "field", 5), ("aab", "field", 8), ("aaa", "neel", 6)]
)
def test_an_ising_moment_is_found_in_its_lower_direction(engine, orbitals, spins, seed):
    """The free atom prefers one direction, and the baths the other."""
    system = random_system((orbitals, spins, "density"), 0.0, 4 - len(orbitals), seed)
    exact, found = (ByFlavour(*system, engine=one) for one in (Engine.DENSE, engine))
    assert found.omega == pytest.approx(exact.omega, abs=1e-3)


def test_the_close_levels_of_a_heavy_metal_do_not_count_as_occupied(monkeypatch):
    kanamori = of_atom(2, 7, 5.7, 0.65)
    lattice, reference = uniform(kanamori, 0, -6, [-3e-4, 4e-4], [0.01, 0.01], orbitals=2)
    impurity = reference.basis(lattice).system
    monkeypatch.setattr(engines, "_MOST_STATES", 5)
    free = solve(FlavourBasis(impurity), 0, Purpose.VALUES, Engine.PRODUCTS)
    exact = solve(FlavourBasis(impurity), 0, Purpose.VALUES, Engine.DENSE)
    assert free.free_energy == pytest.approx(exact.free_energy, abs=1e-11)


@pytest.mark.parametrize(("orbitals", "sites"), [(1, 8), (2, 5)])
def test_the_vector_code_gives_independent_electrons(orbitals, sites):
    """It needs 32 states of each spin, which the models above lack."""
    bath = spread_out(sites, 0)[1].baths[0]
    faint = of_atom(orbitals, 1e-13, 1e-13, 1e-13) if orbitals > 1 else hubbard(1e-13)
    lattice, reference = uniform(faint, 0, 0.3, bath.eps + 0.1, bath.V, orbitals)
    impurity, omega = reference.basis(lattice).system, np.array([0.05, 1.0])
    free = solve(FlavourBasis(impurity), 0, Purpose.VALUES, Engine.PRODUCTS)
    assert free.free_energy == pytest.approx(
        -abs(impurity.one_body_energies()).sum() / 2, abs=1e-10
    )
    inverse = 1j * omega + 0.3 - reference.baths[0].hybridisation(1j * omega)
    assert free.green(omega)[0][0] == pytest.approx(1 / inverse, abs=1e-9)


@pytest.mark.parametrize("engine", [Engine.DENSE, *MATRIX_FREE], ids=str)
def test_the_entropy_holds_at_the_lowest_temperature(engine):
    system = uniform(hubbard(6.0), 1e-6, 0.3, [-2.5, -1.5, 1.5, 2.5], [0.5, 0.4, 0.4, 0.5])
    assert -ByFlavour(*system, engine=engine).by_T == pytest.approx(np.log(2), abs=1e-7)


@pytest.mark.parametrize("shift", [0, 0.4])
def test_the_compiled_lehmann_sums_are_those_of_the_table(monkeypatch, shift):
    system = spread_out(5, 0.2, shift)
    tabulated = ByFlavour(*system)
    monkeypatch.setattr("hpcdia.impurity.imaginary_axis._LARGEST_TABLE", 0)
    assert ByFlavour(*system).pack() == pytest.approx(tabulated.pack(), abs=1e-11)


def test_lanczos_vectors_that_do_not_fit_are_made_again(monkeypatch):
    system = spread_out(6, 0.005, shift=0.4)
    kept = ByFlavour(*system, engine=Engine.PRODUCTS)
    monkeypatch.setattr(solution, "_ROOM", 1e5)
    monkeypatch.setattr(lanczos, "_COMBINED", 1e5)
    assert ByFlavour(*system, engine=Engine.PRODUCTS).pack() == pytest.approx(
        kept.pack(), abs=1e-11
    )


@pytest.mark.parametrize(("T", "shift"), [(0, 0), (0.01, 0.6)])
def test_spectra_from_ritz_values_hold_down_to_their_resolution(T, shift):
    lattice, flavours = spread_out(7, T, shift)
    exact, ritz = (
        RealAxis(lattice, flavours.reference),
        RealAxis(lattice, flavours.reference, engine=Engine.MULTIPLETS),
    )
    assert exact.resolution == 0 < ritz.resolution < 0.3
    assert ritz.sigma_poles[0].weights.min() > 0
    z = np.linspace(-6, 6, 601) + 1j * ritz.resolution
    expected = exact.spectral_function(z)
    assert ritz.spectral_function(z) == pytest.approx(expected, abs=0.01 * expected.max())
    z = np.array([0.05j, 1j])
    assert ritz.self_energy(z) == pytest.approx(exact.self_energy(z), abs=1e-6)


@pytest.mark.parametrize(("sites", "T", "is_dense"), [(6, 0, True), (7, 0, False), (7, 0.2, True)])
def test_the_cheaper_engine_is_chosen(sites, T, is_dense):
    lattice, reference = spread_out(sites, T, shift=0.5)
    chosen = solve(reference.basis(lattice), T, Purpose.VALUES)
    assert isinstance(chosen, DenseSolution) == is_dense


def test_a_size_that_is_too_hot_is_refused_with_one_that_suffices(monkeypatch):
    with pytest.raises(InputError, match=r"too hot for sites = 12.*sites = 8,"):
        ByFlavour(*spread_out(12, 0.2))
    # Also when the estimate has let it pass.
    monkeypatch.setattr(flavour_basis, "_occupied_states", lambda impurity, T: 1)
    monkeypatch.setattr(engines, "_MOST_STATES", 2)
    with pytest.raises(InputError, match=r"too hot for sites = 9.*sites = 8,"):
        ByFlavour(*spread_out(9, 0.01))
    monkeypatch.setattr(dense, "MOST_TRANSITIONS", 100)
    monkeypatch.setattr(engines, "_BREAK_EVEN", 1e9)
    with pytest.raises(InputError, match=r"too hot for sites = 7.*sites = 6,"):
        ByFlavour(*spread_out(7, 0.01, shift=0.5))


def test_what_no_engine_can_do_is_refused():
    with pytest.raises(InputError, match="13 sites in all"):
        ByFlavour(*spread_out(13, 0), engine=Engine.PRODUCTS)
    with pytest.raises(InputError, match="use method matsubara"):
        ByFlavour(*spread_out(10, 0), method="poles")


@pytest.mark.slow
@pytest.mark.parametrize(("orbitals", "sites", "shift"), [(1, 8, 0), (2, 4, 0)])
def test_the_engines_agree_on_eight_sites(orbitals, sites, shift):
    bath = spread_out(sites, 0)[1].baths[0]
    interaction = of_atom(orbitals, 4, 2.8, 0.6) if orbitals > 1 else hubbard(4)
    system = uniform(interaction, 0.006, shift, bath.eps, bath.V, orbitals)
    assert_engines_agree(*system)


@pytest.mark.slow
def test_twelve_sites_of_independent_orbitals_are_three_times_four():
    bath = spread_out(4, 0)[1].baths[0]
    lattice, reference = uniform(of_atom(3, 4, 0, 0), 0, 0, bath.eps, bath.V, orbitals=3)
    one = ByFlavour(*uniform(hubbard(4.0), 0, 0, bath.eps, bath.V))
    # A trace of Hund's coupling brings in the full sectors.
    three = ByFlavour(lattice, replace(reference, interaction=of_atom(3, 4, 5e-13, 1e-12)))
    assert three.omega == pytest.approx(3 * one.omega, abs=1e-10)
    assert three.by_V == pytest.approx(np.tile(one.by_V, (3, 1)), abs=1e-8)
