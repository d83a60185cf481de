"""Interactions as lists of terms, and what the engines derive from their tensors."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from blocks import alone, hoppings, star
from crystals import assert_same, chain_of, crystal
from flavours import ByFlavour, assert_derivatives, gradient_of, random_system

import hpcdia
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.star import Impurity
from hpcdia.lattice.cell import HoppingCell
from hpcdia.model.interaction import INTERACTIONS, Interaction, hubbard, of_atom
from hpcdia.model.operators import Conserved, spin_averaged
from hpcdia.model.terms import DOWN, TERMS, UP
from hpcdia.potential.functional import evaluate


def spin_flip(orbitals, bonds):
    """−Σ_{m≠n} S⁺_m S⁻_n, which docs/architecture.md adds as its example."""
    for m, n in permutations(range(orbitals), 2):
        yield 1, 2 * m + UP, 2 * n + DOWN, 2 * n + UP, 2 * m + DOWN


def assisted_hopping(orbitals, bonds):
    """Σ_σ (n_0,−σ − n_1,−σ) c†_0σ c_1σ + h.c. It keeps not even the parity of an orbital."""
    for spin in (UP, DOWN):
        for m, sign in (0, 1), (1, -1):
            yield sign, spin, 2 * m + 1 - spin, 2 + spin, 2 * m + 1 - spin
            yield sign, 2 + spin, 2 * m + 1 - spin, spin, 2 * m + 1 - spin


@pytest.fixture
def new_terms(monkeypatch):
    monkeypatch.setitem(TERMS, "spin_flip", spin_flip)
    monkeypatch.setitem(TERMS, "assisted", assisted_hopping)


@pytest.mark.parametrize(
    "lattice",
    [
        {"lattice": {"name": "bethe", "t": [0.6, 1]}},
        {"lattice": crystal(chain_of(np.diag([0.1, 0, -2]) + 0.2, 0.5 * np.eye(3)), [[0, 1]])},
    ],
    ids=["bands", "crystal with a ligand"],
)
def test_a_new_term_needs_nothing_outside_the_model(new_terms, monkeypatch, lattice):
    """With the spin flips and the pair hopping, the density interaction is Kanamori's."""

    def completed(U, U_prime, J):
        return {**INTERACTIONS["density"](U, U_prime, J), "pair": J, "spin_flip": J}

    monkeypatch.setitem(INTERACTIONS, "completed", completed)
    point = {"U": 2, "J": 0.4, "U_prime": 1, "T": 0.2, "mu": 1.2, "sites": 2, **lattice}
    new, usual = (hpcdia.solve(interaction=kind, **point) for kind in ("completed", "kanamori"))
    assert_same(new, usual, "omega entropy density double_occupancy spin_squared Z", 1e-7)
    assert new.self_energy(0.5j) == pytest.approx(usual.self_energy(0.5j), abs=1e-6)


@pytest.mark.parametrize("T", [0, 0.05])
def test_every_engine_takes_a_term_that_conserves_less(new_terms, T):
    interaction = Interaction.of({**INTERACTIONS["kanamori"](3, 2, 0.5), "assisted": 0.3}, 2)
    assert interaction.conserved == Conserved(False, False, False, total_spin=True)
    lattice, reference = random_system(("aa", "doped", "kanamori"), T, levels=1)
    usual, reference = ByFlavour(lattice, reference), replace(reference, interaction=interaction)
    assert_derivatives(lattice, reference, 2e-4)
    dense, products = (
        ByFlavour(lattice, reference, engine=e) for e in (Engine.DENSE, Engine.PRODUCTS)
    )
    assert abs(dense.omega - usual.omega) > 1e-4
    assert gradient_of(products) == pytest.approx(gradient_of(dense), abs=1e-8)


def test_that_term_is_a_rotation_of_hubbards_interaction(new_terms):
    """Turning two orbitals by a small angle adds it to U Σ n↑ n↓, in first order."""
    rng, angle = np.random.default_rng(0), 1e-5
    cell, block = HoppingCell(hoppings(rng, 2), 1.0), star(rng, 2, 2)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    def omega(assisted, R, engine=Engine.DENSE):
        terms = {**INTERACTIONS["kanamori"](3, 0, 0), "assisted": assisted}
        turned = block._replace(level=R.T @ block.level @ R, V=block.V @ R)
        impurity = Impurity(Interaction.of(terms, 2), (turned, turned))
        reference = alone(impurity, 0.2, [cell.on_site - np.eye(2)] * 2)
        places = (reference.placements[0]._replace(frame=R),)
        return evaluate(cell, replace(reference, placements=places), engine=engine).omega

    change = omega(0, turn) - omega(0, np.eye(2))
    assert abs(change) > 1e-8
    for engine in (Engine.DENSE, Engine.PRODUCTS):
        assert omega(3 * angle, np.eye(2), engine) - omega(0, np.eye(2)) == pytest.approx(
            change, rel=1e-2
        )


@pytest.mark.parametrize(
    ("kind", "J", "conserved"),
    [
        ("kanamori", 0.5, Conserved(charges=False, parities=True, spins=False, total_spin=True)),
        ("density", 0.5, Conserved(charges=True, parities=True, spins=True, total_spin=False)),
        ("density", 0.0, Conserved(charges=True, parities=True, spins=True, total_spin=True)),
    ],
)
def test_what_an_interaction_conserves_and_shifts(kind, J, conserved):
    interaction = of_atom(3, 4, 3, J, kind)
    assert interaction.conserved == conserved
    assert interaction.half_filling == pytest.approx(4 / 2 + (2 * 3 - J))


def test_the_scalar_part_of_the_ising_term_is_a_third_of_the_exchange():
    operators = Interaction.of({"ising": 1, "hund": 1}, 3).operators
    hund, ising = spin_averaged(operators).tensors
    assert hund == pytest.approx(operators.tensors[0])
    assert ising == pytest.approx(hund / 3)


@pytest.mark.parametrize(
    ("interaction", "numbers", "more"),
    [
        (hubbard(4), [4, 0, 0, 0, 0, 0], {}),
        (
            hubbard(4, 2, ((0, 1),), paired=True),
            [4, 0, 0, 0, 0, 0],
            {"bonds": ((0, 1),), "paired": True},
        ),
        (of_atom(2, 4, 3, 0.5), [4, 2.75, 0.5, 0.5, 0, 1], {}),
        (of_atom(3, 4, 3, 0.5, "density"), [4, 2.75, 0.5, 0, 1, 1], {}),
    ],
)
def test_an_interaction_is_stored_as_format_3_stores_it(interaction, numbers, more):
    assert interaction.pack("paired" in more) == numbers
    assert Interaction.unpack(numbers, interaction.orbitals, **more) == interaction


@pytest.mark.parametrize(
    ("products", "fault"),
    [
        ([(1, 0, 1, 2, 3)], "is not Hermitian"),
        ([(1, 0, 2, 1, 3), (1, 1, 3, 0, 2)], "changes Sz"),
        ([(1, 0, 1, 0, 1)], "shifts the flavours"),
    ],
)
def test_a_term_that_the_engines_would_get_wrong_is_refused(monkeypatch, products, fault):
    monkeypatch.setitem(TERMS, fault, lambda orbitals, bonds: products)
    with pytest.raises(ValueError, match=fault):
        _ = Interaction.of({"U": 1, fault: 1}, 2).half_filling
