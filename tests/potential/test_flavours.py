"""The functional with spins and orbitals."""

from dataclasses import replace

import numpy as np
import pytest
from flavours import assert_derivatives, every_kind, gradient_of, random_system
from physics import BETHE

from hpcdia.impurity.bath import Bath
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.requests import Route, answer, request


@every_kind
def test_the_blocks_fill_the_fock_space(kind):
    lattice, reference = random_system(kind, 0.1)
    impurity = reference.reduced(lattice)[0].impurity(lattice)
    blocks = hamiltonian(impurity).structure.blocks
    assert sum(b.size * b.multiplicity for b in blocks) == 2**impurity.symmetry.modes


@every_kind
def test_gradient_against_finite_differences(kind):
    assert_derivatives(*random_system(kind, 0.06), step=1e-4)


@every_kind
@pytest.mark.parametrize("T", [0, 0.03])
def test_the_routes_agree(kind, T):
    probes = np.array([0.1, 2.0])
    lattice, reference = random_system(kind, T, levels=2 if kind[0] == "a" else 1)
    one, other = (evaluate(lattice, reference, how, probes) for how in ("matsubara", "poles"))
    assert other.omega == pytest.approx(one.omega, abs=1e-9)
    assert gradient_of(other) == pytest.approx(gradient_of(one), abs=1e-7)
    for name in ("Z", "impurity_density", "dmft_field", "zeta"):
        assert getattr(other, name) == pytest.approx(getattr(one, name), abs=1e-7)


def test_baths_may_differ_in_length_and_be_empty():
    lattice, reference = random_system(("ab", "field", "kanamori"), 0.05, levels=2)
    lengths = (2, 0, 1, 2)
    cut = [Bath(bath.eps[:n], bath.V[:n]) for bath, n in zip(reference.baths, lengths)]
    assert_derivatives(lattice, reference.with_baths(cut), step=1e-4)
    faint = [
        Bath(bath.eps, bath.V * np.where(np.arange(2) < n, 1, 1e-8))
        for bath, n in zip(reference.baths, lengths)
    ]
    one, other = (evaluate(lattice, reference.with_baths(baths)) for baths in (cut, faint))
    assert one.pack() == pytest.approx(other.pack(), abs=1e-7)


def test_a_request_carries_everything():
    lattice, reference = random_system(("ab", "neel", "density"), 0.05)
    probes = np.array([0.2, 1.0, 3.0])
    assert Reference.unpack(reference.pack()).pack() == reference.pack()
    whole = evaluate(lattice, reference, probes=probes)
    assert answer(request(Route.MATSUBARA, reference, probes), lattice) == whole.pack()
    short = Potential.unpack(answer(request(Route.DMFT, reference, probes), lattice))
    zeros = {name: 0 * getattr(whole, name) for name in ("by_interaction", "by_level", "by_eps")}
    assert short.pack() == replace(whole, by_T=0.0, by_V=0 * whole.by_V, **zeros).pack()
    assert short.dmft_field == pytest.approx(lattice.local(whole.zeta, staggered=True)[0])


def test_a_request_may_change_t_prime():
    reference = random_system(("a", "neel", "independent"), 0.05)[1]
    expected = evaluate(BETHE.with_t_prime(0.4), reference).pack()
    assert answer(request(Route.MATSUBARA, reference, t_prime=0.4), BETHE) == expected
