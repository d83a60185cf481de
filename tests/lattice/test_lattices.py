"""The same tests for every lattice, against sums over k and quadratures that share no code."""

import functools
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import special

from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice

ROWS = np.sort(np.random.default_rng(1).uniform(-1, 3, 150))
TABLE = (ROWS, 1 + np.sin(3 * ROWS) ** 2 * ROWS**2)
SPECS = {
    **{name: name for name in ("bethe", "chain", "square", "cubic", "triangular", "hypercubic")},
    **{f"square {tp}": {"name": "square", "tp": tp} for tp in (-0.3, 0.5, 0.8, -2)},
    "mirrored": {"name": "triangular", "t": -1},
    "table": TABLE,
    "tent": ([-1, 0, 1], [0, 1, 0]),
}
K = (np.arange(100) + 0.5) * 2 * np.pi / 100


@functools.cache
def build(name):
    return make_lattice(SPECS[name])


@pytest.fixture(params=SPECS)
def name(request):
    return request.param


def gauss(bounds, order=16):
    x, w = np.polynomial.legendre.leggauss(order)
    half = np.diff(bounds)[:, None] / 2
    return (np.asarray(bounds)[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def levels(name):
    """Return energies and weights that stand for the band, well away from the real axis."""
    x, y = K[:, None], K[None, :]
    if name in ("table", "tent"):
        energies, weights = gauss(SPECS[name][0], 30)
        return energies, weights * np.interp(energies, *SPECS[name])
    if name == "hypercubic":
        energies = np.arange(-200, 201) / 20
        return energies, np.exp(-(energies**2) / 2)
    if name in ("bethe", "chain"):
        return -2 * np.cos(K), np.sin(K) ** 2 if name == "bethe" else np.ones_like(K)
    if name == "cubic":
        energies = -2 * (np.cos(K[:50, None, None]) + np.cos(x[:50]) + np.cos(K[:50]))
    elif name.startswith("square"):
        tp = float(name[7:] or 0)
        energies = -2 * (np.cos(x) + np.cos(y)) - 4 * tp * np.cos(x) * np.cos(y)
    else:
        energies = (2 if name == "mirrored" else -2) * (np.cos(x) + np.cos(y) + np.cos(x + y))
    return energies.ravel(), np.ones(energies.size)


def test_centre_spread_and_edges(name):
    lattice, (energies, weights) = build(name), levels(name)
    centre = np.average(energies, weights=weights)
    assert lattice.centre == pytest.approx(centre, abs=1e-14)
    variance = np.average((energies - centre) ** 2, weights=weights)
    assert lattice.spread**2 == pytest.approx(variance, rel=1e-14)
    assert lattice.edges == (lattice.kinks[0], lattice.kinks[-1])
    if name != "hypercubic":
        extremes = (energies.min() - centre, energies.max() - centre)
        assert lattice.edges == pytest.approx(extremes, abs=0.02)


def test_G_and_L_equal_direct_sums(name):
    lattice, (energies, weights) = build(name), levels(name)
    energies, weights = energies - lattice.centre, weights / weights.sum()
    zeta = lattice.spread * np.array([1j, 0.7 + 1j, -2 + 1.5j, 4 + 2j, 7j, -9 + 1j, 13j, 40 + 1j])
    D, L = lattice.transform(zeta)
    G = (weights / (zeta[:, None] - energies)).sum(axis=1)
    assert 1 / (zeta - D) == pytest.approx(G, abs=1e-14)
    assert lattice.green(zeta) == pytest.approx(G, abs=1e-14)
    logarithm = (weights * np.log(1 - energies / zeta[:, None])).sum(axis=1)
    assert np.abs(L - logarithm).max() < 1e-14


def test_L_is_the_integral_of_G_down_to_the_real_axis(name):
    lattice = build(name)
    heights, weights = gauss(np.geomspace(1e-16, 2, 60))
    for x in (*lattice.kinks[:: lattice.kinks.size // 5 + 1], 0.123, 0):
        zeta = x + 1j * heights
        low, high = lattice.transform(x + 1j * np.array([1e-16, 2]))[1]
        integral = 1j * np.sum(weights * (lattice.green(zeta) - 1 / zeta))
        assert abs(high - low - integral) < 5e-14


def test_the_real_axis_gives_the_dos_and_its_integral(name):
    lattice = build(name)
    toward_ends = np.geomspace(1e-13, 0.5, 30 if lattice.kinks.size < 9 else 2)
    shares = np.unique([0, *toward_ends, *(1 - toward_ends), *np.linspace(0, 1, 9)])
    bounds = lattice.kinks[:-1, None] + np.diff(lattice.kinks)[:, None] * shares
    energies, weights = gauss(np.unique(bounds), 10)
    dos = lattice.dos(energies)
    assert dos.min() >= 0
    # Nodes cannot be placed finely enough for a DOS that diverges as a power.
    tolerance = 1e-5 if name in ("chain", "square 0.5") else 1e-9
    assert weights @ dos == pytest.approx(1, abs=tolerance)
    cut = bounds[-1, shares.size // 2 + 2]
    above = lattice.transform(np.array([cut]))[1].imag / np.pi + np.heaviside(-cut, 0.5)
    assert above == pytest.approx(weights @ (dos * (energies > cut)), abs=tolerance)
    inside = np.linspace(*lattice.edges, 38)[1:-1]
    assert -lattice.green(inside).imag / np.pi == pytest.approx(lattice.dos(inside), abs=1e-14)
    assert not lattice.dos(np.array(lattice.edges) * 5).any()


def test_values_are_finite_and_causal_everywhere(name):
    lattice = build(name)
    x = np.concatenate([lattice.kinks, np.linspace(-30, 30, 41)])
    zeta = x[:, None] + 1j * np.array([0, -0.0, 1e-16, 1e-3, 1e6])
    D, L = lattice.transform(zeta)
    assert D.shape == L.shape == zeta.shape
    assert np.isfinite([D, L]).all()
    assert (lattice.green(zeta).imag <= 0).all()


def test_the_tails_keep_their_relative_accuracy(name):
    lattice = build(name)
    zeta = np.array([1e15j, 1e15 + 1e14j])
    D, L = lattice.transform(zeta)
    assert D * zeta == pytest.approx(lattice.spread**2, rel=1e-13)
    assert -2 * L * zeta**2 == pytest.approx(lattice.spread**2, rel=1e-13)


def test_symmetry_is_declared_where_it_holds(name):
    lattice = build(name)
    G = lattice.green(np.array([0.3j]))
    assert lattice.symmetric == (abs(G.real) < 1e-14)


def test_a_lattice_survives_pickling(name):
    lattice, zeta = build(name), np.array([0.1 + 0.1j])
    copy = pickle.loads(pickle.dumps(lattice))
    assert copy.transform(zeta) == lattice.transform(zeta)
    assert copy.fingerprint() == lattice.fingerprint()


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize("kind", ["bethe", "chain", "square", "triangular", "hypercubic", "table"])
def test_the_unit_of_energy_does_not_matter(kind, scale):
    spec = (ROWS * scale, TABLE[1]) if kind == "table" else {"name": kind, "t": scale}
    zeta = np.array([0.01j, 0.4 + 0.01j, 50j])
    (D, L), (scaled_D, scaled_L) = (
        build(kind).transform(zeta),
        make_lattice(spec).transform(scale * zeta),
    )
    assert np.abs([scaled_D / scale - D, scaled_L - L]).max() < 1e-13


def test_known_values_at_singular_points():
    watson = np.sqrt(6) / (32 * np.pi**3) * special.gamma(np.array([1, 5, 7, 11]) / 24).prod()
    assert build("cubic").green(np.array([6.0])) == pytest.approx(watson / 6, abs=1e-14)
    y = np.geomspace(1e-16, 1, 17)
    square = build("square")
    assert square.green(1j * y) == pytest.approx(-1j / special.agm(y, np.hypot(y, 4)), rel=1e-14)
    # The entropy of spanning trees, 4/π times Catalan's constant.
    trees = square.transform(np.array([4.0]))[1] + np.log(4)
    assert trees == pytest.approx(4 / np.pi * 0.915965594177219, abs=1e-14)
    zeta = np.linspace(-15, 15, 61) + 1e-16j
    faddeeva = -1j * np.sqrt(np.pi / 2) * special.wofz(zeta / np.sqrt(2))
    assert build("hypercubic").green(zeta) == pytest.approx(faddeeva, abs=1e-14)


@pytest.mark.parametrize("kind", ["square", "table"])
def test_many_points_need_little_memory(kind):
    lattice = build(kind)
    tracemalloc.start()
    lattice.transform(np.linspace(-5, 5, 20_001))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_bethe_imports_nothing_that_it_does_not_need():
    code = "import sys, hpcdia.readers.factory as f; f.make_lattice('bethe'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "hpcdia.lattice.quadrature.series", "hpcdia.readers.text_table"} & set(
        modules
    )


@pytest.mark.parametrize("key", ["t_prime", "tp", "t'", "T-Prime"])
def test_spellings_of_the_second_hopping(key):
    lattice = make_lattice({"Name": "Square", key: "-0.25"})
    assert lattice.record() == {
        "name": "square",
        "t": 1,
        "t_prime": -0.25,
        "centre": 0,
        "spread": pytest.approx(4.25**0.5),
    }
    assert "norm 1, centre 0, width 8 (from -3 to 5)" in lattice.summary()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("bete", "did you mean 'bethe'"),
        ({"name": "chain", "tp": 0.1}, "does not apply to the chain lattice"),
        ({"name": "bethe", "t": 0}, "t = 0"),
        ({"name": "square", "tp": 1, "t'": 1}, "twice"),
        ({"name": "square", "tp": 1e3}, "at most 100"),
        ({"name": "bethe", "file": "a.dat"}, "either"),
        ({"file": "a.dat", "t": 1}, "does not apply to a band file"),
        ({"file": "a.dat", "window": [2, 1]}, "lower energy first"),
        ({"file": "a.dat", "window": 2}, "two energies"),
        (4, "a lattice is a name"),
    ],
)
def test_a_bad_description_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        make_lattice(spec)
