"""What `local` owes on every lattice, in the paramagnet and in Néel order."""

import functools
import pickle

import numpy as np
import pytest
from lattice import models
from lattice.models import HALF, X, Y, Z

from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import from_arrays
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.independent import IndependentBands
from hpcdia.lattice.restore import from_record
from hpcdia.lattice.zone.tight_binding import from_hoppings, from_k_points


def wannier(hoppings):
    return from_hoppings(*hoppings, source="model", ordering_vector=HALF)


# Each lattice's hoppings, where it has some, and its maker.
POINTS = np.random.default_rng(0).random((300, 3))
LATTICES = {
    "bethe": (None, lambda: built_in("bethe", t=0.7)),
    "frustrated bethe": (None, lambda: built_in("bethe", t=0.8, t_prime=0.6)),
    "hypercubic": (None, lambda: built_in("hypercubic")),
    "tent": (None, lambda: from_arrays([1, 2, 3], [0, 1, 0]).with_crystal_field([0.5])),
    "chain": (models.model((X, -1)), lambda: built_in("chain")),
    "cubic": (models.model((X, -1), (Y, -1), (Z, -1)), lambda: built_in("cubic")),
    **{
        f"square {tp}": (models.square(tp), functools.partial(built_in, "square", t_prime=tp))
        for tp in (0, -0.3, 0.5, 0.8)
    },
    "independent": (
        models.model((X, -np.diag([0.5, 1, 1])), (Y, -np.diag([0, 1, 1]))),
        lambda: IndependentBands([built_in("chain", t=0.5), *[built_in("square")] * 2], [0, 1, 1]),
    ),
    "one orbital": (None, lambda: wannier(models.square(-0.3, level=2))),
    "two orbitals": (models.two_orbitals(), lambda: wannier(models.two_orbitals())),
    "t2g": (models.t2g(), lambda: wannier(models.t2g())),
    "points": (None, lambda: from_k_points(POINTS, models.at(models.square(0), POINTS), source="")),
}
CASES = [(name, order) for name in LATTICES for order in (False, True)]
CASES.remove(("points", True))
every_case = pytest.mark.parametrize(("name", "staggered"), CASES)


@functools.cache
def build(name):
    return LATTICES[name][1]()


def random_zeta(lattice, heights, seed=0):
    """Return a ζ for each flavour and height, in and around the band."""
    rng, shape = np.random.default_rng(seed), (2 * lattice.orbitals, len(heights))
    return lattice.spread * (rng.uniform(-3, 3, shape) + 1j * rng.uniform(1, 2, shape) * heights)


@pytest.mark.parametrize(("name", "staggered"), [case for case in CASES if LATTICES[case[0]][0]])
def test_G_and_L_equal_direct_sums(name, staggered):
    lattice, hoppings = build(name), LATTICES[name][0]
    k = models.mesh(*[{1: 200, 2: 64, 3: 16}[lattice.dimension]] * lattice.dimension, 1, 1)[:, :3]
    zeta = random_zeta(lattice, [3] if lattice.dimension == 3 else [0.5, 2, 9, 30])
    D, L = lattice.local(zeta, staggered)
    for column, (z, hybridisation) in enumerate(zip(zeta.T, D.T)):
        G, logarithm = models.direct_sum(hoppings, k, z, HALF if staggered else None)
        assert np.abs(1 / (z - hybridisation) - G).max() < 1e-11
        assert abs(L[column] - logarithm) < 1e-11


@every_case
def test_G_is_the_derivative_of_L(name, staggered):
    lattice = build(name)
    zeta = random_zeta(lattice, [1e-9, 1e-3, *[0.003, 0.01, 0.02] * 4, 0.3, 10], seed=1)
    slopes = 1 / (zeta - lattice.local(zeta, staggered)[0]) - 1 / zeta
    rng = np.random.default_rng(2)
    step = 1e-5 * (rng.normal(size=zeta.shape) + 1j * np.minimum(1e4 * zeta.imag, 1))
    above, below = (lattice.local(zeta + sign * step, staggered)[1] for sign in (1, -1))
    assert (above - below) / 2 == pytest.approx((slopes * step).real.sum(axis=0), 1e-5, 1e-12)


@every_case
def test_the_tails_give_the_moments(name, staggered):
    lattice = build(name)
    zeta = np.full((2 * lattice.orbitals, 2), [1e15j, 1e15 + 1e14j])
    variances = lattice.spreads.repeat(2) ** 2
    for z in (zeta, zeta + np.arange(len(zeta))[:, None]):
        D, L = lattice.local(z, staggered)
        assert (D * z).T == pytest.approx(np.tile(variances, (2, 1)), rel=1e-9)
        assert -2 * L / (z[0] ** -2).real == pytest.approx(variances.sum(), rel=1e-9)


@every_case
def test_values_are_finite_and_causal_everywhere(name, staggered):
    lattice = build(name)
    zeta = random_zeta(lattice, np.tile([0, 1e-15, 1e-6, 0.1], 5))
    zeta[0, :4], zeta[:, 4], zeta[1, 5], zeta[0, 6] = 0, 0, 1e30, 1e15j
    D, L = lattice.local(zeta, staggered)
    assert np.isfinite([*D, L, lattice.local_error(zeta, staggered)]).all()
    smoothed = (lattice.local_error(zeta, staggered) > 0) & (zeta.imag > 0)
    assert (D.imag <= 1e-12 * np.abs(D) + 0.01 * lattice.spread * smoothed).all()


@every_case
def test_each_flavour_has_the_norm_one(name, staggered):
    """The weight is the integral of G around the bands, here on a circle."""
    lattice = build(name)
    circle = 10 * lattice.spread * np.exp(1j * np.pi * (np.arange(40) + 0.5) / 40)
    zeta = circle + np.linspace(-0.5, 0.5, 2 * lattice.orbitals)[:, None]
    G = 1 / (zeta - lattice.local(zeta, staggered)[0])
    assert (G * circle).real.mean(axis=1) == pytest.approx(
        1, abs=1e-4 if name == "points" else 1e-7
    )


@every_case
def test_a_frequency_does_not_depend_on_the_others(name, staggered):
    lattice = build(name)
    omega = np.geomspace(1e-15, 1e-3, 30)
    zeta = random_zeta(lattice, [0]) / 3 + 2j * omega + omega**2
    together, alone = lattice.local(zeta, staggered), lattice.local(zeta[:, ::6], staggered)
    assert np.abs(together[0][:, ::6] - alone[0]).max() < 1e-8
    assert np.abs(together[1][::6] - alone[1]).max() < 1e-8


@pytest.mark.parametrize("name", [name for name, staggered in CASES if staggered])
def test_neel_order_meets_the_paramagnet(name):
    lattice = build(name)
    zeta = random_zeta(lattice, [0, 1e-15, 1e-9, 1e-4, 0.01, 1])[::2].repeat(2, axis=0)
    (D, L), (ordered_D, ordered_L) = lattice.local(zeta), lattice.local(zeta, True)
    if name in ("two orbitals", "t2g"):
        errors = lattice.local_error(zeta) + lattice.local_error(zeta, True)
        assert np.abs(L - ordered_L).sum() < errors.sum()
    else:
        assert np.abs(L - ordered_L).max() < 1e-10
        assert np.abs(1 / (zeta - D) - 1 / (zeta - ordered_D)).max() < 1e-9


@pytest.mark.parametrize("name", ["chain", "frustrated bethe", "square -0.3", "square 0.8"])
def test_L_is_the_integral_of_G_down_to_the_real_axis(name):
    x, w = np.polynomial.legendre.leggauss(12)
    bounds = np.geomspace(1e-15, 2, 45)
    half = np.diff(bounds)[:, None] / 2
    heights, weights = (bounds[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()
    for real in ([[-1.3], [-0.4]], [[-0.7], [0.9]], [[-1.1], [-1.1]]):
        zeta = real + 1j * np.append(heights, bounds[[0, -1]])
        D, L = build(name).local(zeta, True)
        slope = -(1 / (zeta - D) - 1 / zeta).imag.sum(axis=0)
        assert abs(L[-1] - L[-2] - weights @ slope[:-2]) < 1e-11


@pytest.mark.parametrize("t_prime", [1e-6, 0.3, 1, 30])
def test_the_frustrated_bethe_lattice_obeys_its_equation(t_prime):
    lattice = built_in("bethe", t_prime=t_prime)
    zeta = random_zeta(lattice, np.append(np.geomspace(1e-16, 1, 500), np.zeros(500)))
    D = lattice.local(zeta, True)[0]
    G = 1 / (zeta - D)
    assert D == pytest.approx(G[::-1] + t_prime**2 * G, rel=1e-11)
    # On the real axis the equation has several real solutions, and only one continues upward.
    assert D == pytest.approx(lattice.local(zeta + 1e-9j, True)[0], rel=1e-3)
    assert (G.imag <= 0).all()


@pytest.mark.parametrize("name", LATTICES)
def test_pickle_and_record_give_the_lattice_back(name):
    lattice = build(name)
    zeta, record = random_zeta(lattice, [0.01, 1]), lattice.record()
    for value in record.values():
        assert isinstance(value, (str, int, float)) or value.dtype == float
    for copy in (pickle.loads(pickle.dumps(lattice)), from_record(record)):
        assert (copy.fingerprint(), copy.centre) == (lattice.fingerprint(), lattice.centre)
        assert (copy.local(zeta)[0] == lattice.local(zeta)[0]).all()


@pytest.mark.parametrize("name", ["bethe", "independent", "t2g"])
def test_a_crystal_field_moves_only_the_levels(name):
    lattice = build(name)
    field = np.array([0.3, 0.3, 0.6])[: lattice.orbitals]
    moved = lattice.with_crystal_field(field)
    assert moved.centre + moved.levels == pytest.approx(lattice.centre + lattice.levels + field)
    assert moved.classes == {"bethe": (0,), "independent": (0, 1, 2), "t2g": (0, 0, 2)}[name]
    assert moved.symmetric == (name == "bethe")
    assert from_record(moved.record()).fingerprint() == moved.fingerprint() != lattice.fingerprint()
    assert lattice.with_crystal_field(0 * field).fingerprint() == lattice.fingerprint()
    with pytest.raises(InputError, match="one finite energy for each orbital"):
        lattice.with_crystal_field([0, 1])


def test_another_t_prime_keeps_the_rest():
    lattice = IndependentBands([built_in("square", t=0.5), built_in("bethe")], [0, 0.3])
    lattice.unit = "eV"
    other = lattice.with_t_prime(-0.2)
    assert other.fingerprint() == (
        "square(t=0.5, t_prime=-0.2) + bethe(t=1, t_prime=-0.2), crystal_field=[0.0, 0.3]"
    )
    assert (other.unit, built_in("bethe", t=1.0, t_prime=-0.2).unit) == ("eV", None)
    assert other.bands[1].with_t_prime(0).fingerprint() == "bethe(t=1)"
    with pytest.raises(InputError, match="has no t_prime"):
        built_in("cubic").with_t_prime(0.1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: built_in("triangular"), "neighbours of each other"),
        (lambda: from_arrays([0, 1, 3], [0, 1, 0]), "not symmetric"),
        (lambda: IndependentBands([built_in("triangular")] * 2), "neighbours of each other"),
        (lambda: from_hoppings(*models.square(0.2), source=""), "ordering_vector"),
        (lambda: from_hoppings(*models.two_orbitals(), source=""), "ordering_vector"),
        (lambda: build("points"), "regular mesh"),
    ],
)
def test_neel_order_without_sublattices_is_refused(make, cause):
    lattice = make()
    with pytest.raises(InputError, match=cause):
        lattice.local(random_zeta(lattice, [1]), True)
