"""Random reference systems of every kind of model, and the checks that they share."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from physics import slope

from hpcdia.impurity.bath import Bath
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.model import FlavourParameters
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.interaction import Interaction
from hpcdia.potential.functional import evaluate, reduced
from hpcdia.potential.hosts.site import SiteHost
from hpcdia.potential.reference import Reference
from hpcdia.readers.factory import make_lattice

INTERACTIONS = {
    "kanamori": {"U": 3, "charge": 1.75, "hund": 0.5, "pair": 0.5},
    "density": {"U": 3, "charge": 1.75, "ising": 0.5, "hund": 0},
    "no-J": {"U": 3, "charge": 3, "hund": 0, "pair": 0},
    "density-no-J": {"U": 3, "charge": 2.5, "ising": 0, "hund": 0},
    "no-pairs": {"U": 3, "charge": 1.5, "hund": 0.6, "pair": 0},
    "independent": {"U": 3, "charge": 0, "hund": 0, "pair": 0},
}
# How the spins are related, and whether the model is particle-hole symmetric.
SPINS = ("doped", "half-filled", "field", "half-filled-field", "neel", "half-filled-neel", "even")
# Each letter is an orbital, and equal letters are equivalent.
KINDS = [("a", spins, "independent") for spins in SPINS]
KINDS += [(orbitals, spins, "kanamori") for orbitals in ("aa", "ab") for spins in SPINS]
KINDS += [("aaa", spins, "kanamori") for spins in ("doped", "half-filled", "half-filled-neel")]
KINDS += [("aba", "doped", "kanamori"), ("aaa", "doped", "no-J"), ("aab", "half-filled", "density")]
KINDS += [("aa", spins, name) for spins in SPINS[:4] for name in list(INTERACTIONS)[1:]]


@dataclass(frozen=True)
class Flavours:
    """The arguments of `Reference.of_flavours`, which a test can change one by one."""

    interaction: Interaction
    T: float
    shifts: np.ndarray
    levels: np.ndarray
    baths: tuple
    staggered: bool = False

    @property
    def reference(self):
        return Reference.of_flavours(**vars(self))

    def with_baths(self, baths):
        return replace(self, baths=tuple(baths))

    def basis(self, lattice):
        smallest = reduced(self.reference, lattice.spread)[0]
        symmetry = SiteHost(lattice, smallest).symmetry
        return FlavourBasis(FlavourParameters.of(smallest.impurities[0], symmetry))


class ByFlavour:
    """The functional of `Flavours`, with its derivatives by their numbers."""

    def __init__(self, lattice, flavours, *arguments, **options):
        potential = evaluate(lattice, flavours.reference, *arguments, **options)
        self.omega, self.by_T, self.error = potential.omega, potential.by_T, potential.error
        ((self.by_interaction, by, Z, zeta, field),) = potential.impurities
        self.by_shift, self.by_level = -potential.by_local.ravel(), by.level.ravel()
        self.by_eps, self.by_V, self.Z = by.eps, by.V[..., 0], Z.ravel()
        self.zeta, self.dmft_field, self.pack = zeta[..., 0, 0], field[..., 0, 0], potential.pack


def every_kind(everyday):
    """Parametrise a test by the kinds, of which only a slice runs every day."""
    quick = [kind for kind in KINDS if len(kind[0]) < 3][everyday]
    marked = [
        pytest.param(kind, id="-".join(kind), marks=[pytest.mark.slow] * (kind not in quick))
        for kind in KINDS
    ]
    return pytest.mark.parametrize("kind", marked)


def random_system(kind, T, levels=None, seed=0):
    """Return a lattice and a reference system with exactly the symmetry of `kind`."""
    orbitals, spins, interaction = kind
    generator = np.random.default_rng([seed, *"".join(kind).encode()])
    levels = {1: 3, 2: 1 + seed % 2, 3: 1}[len(orbitals)] if levels is None else levels

    def flavour(even):
        eps, V = generator.uniform(-1.5, 1.5, levels), generator.uniform(0.2, 0.7, levels)
        if even:
            return 0.0, 0.0, Bath(eps - eps[::-1], (V + V[::-1]) / 2)
        return *generator.uniform(-0.6, 0.6, 2), Bath(eps, V)

    def orbital():
        shift, level, bath = up = flavour(spins in ("half-filled", "even"))
        if spins.startswith("half-filled-"):
            return up, (-shift, -level, Bath(-bath.eps, bath.V))
        return up, (up if spins in ("doped", "half-filled") else flavour(spins == "even"))

    made = {name: orbital() for name in sorted(set(orbitals))}
    shifts, own, baths = zip(*(one for name in orbitals for one in made[name]))
    bands = [make_lattice({"name": "bethe", "t": {"a": 1, "b": 0.6}[name]}) for name in orbitals]
    lattice = bands[0] if len(bands) == 1 else IndependentBands(bands)
    terms = INTERACTIONS[interaction] if len(orbitals) > 1 else {"U": 3}
    head = Interaction.of(terms, len(orbitals)), T, np.array(shifts), np.array(own)
    return lattice, Flavours(*head, baths, staggered="neel" in spins)


def gradient_of(potential):
    names = ("by_T", "by_interaction", "by_shift", "by_level", "by_eps", "by_V")
    return np.concatenate([getattr(potential, name) for name in names], axis=None)


def assert_derivatives(lattice, reference, step):
    """Compare the derivative along a direction that moves every number and breaks all symmetry."""
    p = ByFlavour(lattice, reference)
    direction = np.cos(2.0 * np.arange(len(gradient_of(p))))
    direction[0] *= reference.T
    T, strengths, shifts, levels, eps, V = np.split(
        direction, np.cumsum([1, p.by_interaction.size, p.Z.size, p.Z.size, p.by_V.size])
    )

    def moved(h):
        baths = [
            Bath(bath.eps + h * one[: len(bath.eps)], bath.V + h * other[: len(bath.eps)])
            for bath, one, other in zip(reference.baths, *np.reshape([eps, V], (2, *p.by_V.shape)))
        ]
        interaction = reference.interaction
        return replace(
            reference.with_baths(baths),
            interaction=replace(
                interaction, strengths=tuple(interaction.strengths + h * strengths)
            ),
            T=reference.T + h * T[0],
            shifts=reference.shifts + h * shifts,
            levels=reference.levels + h * levels,
        )

    if reference.T == 0 and p.by_T:
        # A field would split the degenerate ground state, so both spins move alike.
        for part in (shifts, levels, eps, V):
            by_spin = part.reshape(reference.interaction.orbitals, 2, -1)
            by_spin[:, 1] = by_spin[:, 0]
    numeric = slope(lambda h: ByFlavour(lattice, moved(h), gradient=False).omega, step)
    assert gradient_of(p) @ direction == pytest.approx(numeric, abs=2e-8)
