"""The functional with spins and orbitals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from flavours import ByFlavour, Flavours, assert_derivatives, every_kind, gradient_of, random_system
from physics import BETHE
from scipy.integrate import quad

import hpcdia
from hpcdia.impurity.bath import Bath
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.interaction import hubbard, of_atom
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.requests import Route, answer, request, zeta_in

VALUES = yaml.safe_load(Path(__file__).with_name("values.yaml").read_text())


@pytest.mark.parametrize(
    "row", VALUES["functional"] + VALUES["large"], ids=lambda row: row["omega"]
)
def test_reference_values(row, monkeypatch):
    monkeypatch.chdir(Path(__file__).parent)
    arguments = {name: value for name, value in row.items() if name not in ("omega", "sites")}
    tolerance = 1e-8 if "sites" in row else 1e-9 if row["T"] else 1e-7
    assert hpcdia.functional(**arguments).omega == pytest.approx(row["omega"], abs=tolerance)


@every_kind(np.s_[::2])
def test_gradient_against_finite_differences(kind):
    assert_derivatives(*random_system(kind, 0.06), step=1e-4)


@every_kind(np.s_[::3])
@pytest.mark.parametrize("T", [0, 0.03])
def test_the_routes_agree(kind, T):
    probes = np.array([0.1, 2.0])
    lattice, reference = random_system(kind, T, levels=2 if kind[0] == "a" else 1)
    one, other = (ByFlavour(lattice, reference, how, probes) for how in ("matsubara", "poles"))
    assert other.omega == pytest.approx(one.omega, abs=1e-9)
    assert gradient_of(other) == pytest.approx(gradient_of(one), abs=1e-7)
    for name in ("Z", "dmft_field", "zeta"):
        assert getattr(other, name) == pytest.approx(getattr(one, name), abs=1e-7)


@pytest.mark.parametrize("spins", ["doped", "field", "half-filled-neel"])
def test_gradient_at_zero_temperature(spins):
    assert_derivatives(*random_system(("ab", spins, "kanamori"), 0), step=1e-4)


@pytest.mark.parametrize("spins", ["doped", "field", "neel"])
def test_a_level_at_mu_is_no_obstacle_at_zero_temperature(spins):
    lattice, reference = random_system(("ab", spins, "kanamori"), 0)
    reference = reference.with_baths([Bath(0 * bath.eps, bath.V) for bath in reference.baths])
    one, other = (ByFlavour(lattice, reference, method) for method in ("matsubara", "poles"))
    assert one.omega == pytest.approx(other.omega, abs=1e-9)
    assert gradient_of(one) == pytest.approx(gradient_of(other), abs=1e-7)


def orbital_of(reference, order):
    flavours = [2 * orbital + spin for orbital in order for spin in (0, 1)]
    baths = tuple(reference.baths[f] for f in flavours)
    moved = {"shifts": reference.shifts[flavours], "levels": reference.levels[flavours]}
    return replace(reference, baths=baths, **moved), flavours


@pytest.mark.parametrize("T", [0, 0.04])
@pytest.mark.parametrize("spins", ["doped", "half-filled", "neel"])
def test_orbitals_without_interaction_between_them_are_independent_bands(spins, T):
    lattice, reference = random_system(("ab", spins, "independent"), T)
    both = ByFlavour(lattice, reference)
    one_band = replace(reference, interaction=hubbard(reference.interaction.U))
    alone = [ByFlavour(band, orbital_of(one_band, [m])[0]) for m, band in enumerate(lattice.bands)]
    assert both.omega == pytest.approx(sum(p.omega for p in alone), abs=1e-12)
    assert both.by_T == pytest.approx(sum(p.by_T for p in alone), abs=1e-10)
    for name in ("by_shift", "by_level", "by_eps", "by_V", "Z"):
        joined = np.concatenate([getattr(p, name) for p in alone])
        assert getattr(both, name) == pytest.approx(joined, abs=1e-9)


def test_faint_levels_of_equivalent_orbitals_count_as_their_squares():
    """Their ground state has close neighbours of another symmetry, which rounding mixes in."""

    def potential(V):
        baths = (Bath(np.zeros(1), np.array([V])),) * 4
        reference = Flavours(of_atom(2, 12, 12, 0), 0, np.zeros(4), np.zeros(4), baths)
        return ByFlavour(IndependentBands([BETHE, BETHE]), reference)

    assert potential(1e-4).by_V / 1e-4 == pytest.approx(potential(1e-2).by_V / 1e-2, rel=1e-3)


def test_only_the_localised_orbital_loses_its_quasiparticles():
    lattice, reference = random_system(("ab", "half-filled", "kanamori"), 0)
    nothing = Bath(np.zeros(0), np.zeros(0))
    potential = ByFlavour(lattice, reference.with_baths((*reference.baths[:2], nothing, nothing)))
    assert potential.Z[:2].min() > 0.05
    assert potential.Z[2:].max() == 0


def test_permuting_the_orbitals_changes_nothing():
    lattice, reference = random_system(("aba", "doped", "kanamori"), 0.02)
    order = [1, 2, 0]
    permuted, flavours = orbital_of(reference, order)
    one = ByFlavour(lattice, reference)
    other = ByFlavour(IndependentBands([lattice.bands[m] for m in order]), permuted)
    assert other.omega == pytest.approx(one.omega, abs=1e-12)
    assert other.by_V == pytest.approx(one.by_V[flavours], abs=1e-11)
    assert other.by_interaction == pytest.approx(one.by_interaction, abs=1e-11)


@pytest.mark.parametrize("T", [0, 0.1])
def test_without_interaction_the_result_is_that_of_free_electrons(T):
    lattice, reference = random_system(("ab", "field", "kanamori"), T)
    potential = ByFlavour(lattice, replace(reference, interaction=of_atom(2, 0, 0, 0)))

    def free(band, mu):
        def integrand(energy):
            level = -T * np.logaddexp(0, (mu - energy) / T) if T else min(energy - mu, 0)
            return band.dos(np.array([energy]))[0] * level

        return quad(integrand, *band.edges, points=[mu], epsabs=1e-12, epsrel=1e-12)[0]

    expected = sum(free(lattice.bands[f // 2], mu) for f, mu in enumerate(reference.shifts))
    assert potential.omega == pytest.approx(expected, abs=1e-10)
    assert np.abs([potential.by_eps, potential.by_V]).max() < 1e-10


@pytest.mark.parametrize(("J", "states"), [(0.5, 3), (0, 6)])
def test_the_entropy_of_a_half_filled_atom_counts_its_multiplet(J, states):
    interaction, nothing = of_atom(2, 20, 20 - 2 * J, J), Bath(np.zeros(0), np.zeros(0))
    reference = Flavours(interaction, 0, np.zeros(4), np.zeros(4), (nothing,) * 4)
    potential = ByFlavour(IndependentBands([BETHE, BETHE]), reference)
    assert -potential.by_T == pytest.approx(np.log(states), abs=1e-14)


@pytest.mark.parametrize("spins", ["half-filled", "half-filled-field", "half-filled-neel"])
def test_the_real_axis_obeys_dyson_for_every_flavour(spins):
    lattice, reference = random_system(("ab", spins, "kanamori"), 0.05)
    functions, z = RealAxis(lattice, reference.reference), np.array([0.4j, 0.3 + 0.2j, -2 - 0.1j])
    hartree = reference.interaction.half_filling
    field = [
        level + bath.hybridisation(z) for level, bath in zip(reference.levels, reference.baths)
    ]
    dyson = z + hartree - np.array(field) - 1 / functions.impurity_green(z)
    assert functions.self_energy(z) == pytest.approx(dyson, abs=1e-9)
    probed = ByFlavour(lattice, reference, probes=np.array([0.4]))
    assert functions.green(z[:1]) == pytest.approx(1 / (probed.zeta - probed.dmft_field), abs=1e-9)
    omega = np.linspace(-4, 4, 41) + 0.0123
    assert functions.spectral_function(omega) == pytest.approx(-functions.green(omega).imag / np.pi)
    assert functions.resolution == 0


def test_baths_may_differ_in_length_and_be_empty():
    lattice, reference = random_system(("ab", "field", "kanamori"), 0.05, levels=2)
    lengths = (2, 0, 1, 2)
    cut = [Bath(bath.eps[:n], bath.V[:n]) for bath, n in zip(reference.baths, lengths)]
    assert_derivatives(lattice, reference.with_baths(cut), step=1e-4)
    faint = [
        Bath(bath.eps, bath.V * np.where(np.arange(2) < n, 1, 1e-8))
        for bath, n in zip(reference.baths, lengths)
    ]
    one, other = (ByFlavour(lattice, reference.with_baths(baths)) for baths in (cut, faint))
    assert one.omega == pytest.approx(other.omega, abs=1e-10)
    assert gradient_of(one) == pytest.approx(gradient_of(other), abs=1e-7)


def test_a_request_carries_everything():
    lattice, reference = random_system(("ab", "neel", "density"), 0.05)
    probes = np.array([0.2, 1.0, 3.0])
    whole = ByFlavour(lattice, reference, probes=probes)
    assert answer(request(Route.MATSUBARA, reference.reference, probes), lattice) == whole.pack()
    alone = zeta_in(answer(request(Route.DMFT, reference.reference, probes), lattice))
    assert alone[..., 0, 0] == pytest.approx(whole.zeta, abs=1e-14)
    shifts = reference.shifts[:, None]
    wanted = lattice.local(whole.zeta + shifts, staggered=True)[0] - shifts
    assert whole.dmft_field == pytest.approx(wanted)


def test_a_request_may_change_t_prime():
    reference = random_system(("a", "neel", "independent"), 0.05)[1]
    expected = ByFlavour(BETHE.with_t_prime(0.4), reference).pack()
    assert answer(request(Route.MATSUBARA, reference.reference, t_prime=0.4), BETHE) == expected
