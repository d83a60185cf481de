"""`functional` for clusters, against programs that share no code with this one."""

import json

import numpy as np
import pytest

import hpcdia
from hpcdia.cli import main

BARE = {"eps": [], "V": []}
CHAIN = {"lattice": "chain", "U": 4, "T": 0.1, "mu": 1.3}
DIMER = {**CHAIN, "cluster": [2], "eps": [-0.7, 0.9], "V": [[0.35, 0.35], [0.4, -0.4]]}
ENDS = {**CHAIN, "cluster": [4], "eps": [-0.2, -0.2], "V": [[0.6, 0, 0, 0], [0, 0, 0, 0.6]]}
PLAQUETTE = {"lattice": "square", "cluster": [2, 2]}
DOPED = {**PLAQUETTE, **BARE, "t_prime": -0.3, "U": 6, "T": 0.15, "mu": 1.3}
NEEL = np.outer([1, -1], [1, -1, -1, 1])


@pytest.mark.parametrize(
    ("arguments", "omega"),
    [
        (DIMER, -1.836546142997409),
        (ENDS, -1.869315225286464),
        (DOPED, -1.955960831448024),
        ({**DOPED, "pairing": 0.1}, -1.9518222745553555),
    ],
)
def test_exact_diagonalisation(arguments, omega):
    assert hpcdia.functional(**arguments).omega == pytest.approx(omega, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "omega", "tolerance"),
    [
        ({"U": 8, **BARE, "eps_c": 0.195529 * NEEL}, -4.4929112, 1e-7),
        ({"U": 8, **BARE, "mu": 1.2, "pairing": 0.1}, -1.7984114, 1e-6),
        ({"U": 5, "eps": [0] * 4, "V": 0.5 * np.eye(4)}, -3.164138, 2e-4),
        (
            {"U": 5, "eps": [1] * 4 + [-1] * 4, "V": 0.6 * np.vstack([np.eye(4)] * 2)},
            -3.153410,
            2e-4,
        ),
    ],
)
def test_pyqcm(arguments, omega, tolerance):
    result = hpcdia.functional(**PLAQUETTE, T=0, **arguments)
    assert result.omega == pytest.approx(omega, abs=tolerance)


@pytest.mark.parametrize("name", ["eps", "V", "eps_c", "pairing"])
def test_the_gradient_has_the_shapes_given(name):
    given = {"eps": [0.4], "V": [[0.3, 0.2, 0.1, -0.3]], "eps_c": 0.1 * NEEL, "pairing": 0.1}
    arguments = {**DOPED, **given, "T": 0.03, "field": 0.05}
    step = np.random.default_rng(0).normal(size=np.shape(given[name]))
    above, below = (
        hpcdia.functional(**{**arguments, name: (given[name] + h * step).tolist()}).omega
        for h in (1e-5, -1e-5)
    )
    gradient = getattr(hpcdia.functional(**arguments).gradient, name)
    assert np.shape(gradient) == step.shape
    assert np.vdot(gradient, step) == pytest.approx((above - below) / 2e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("V", "merged"),
    [
        ([[0.3, 0], [0.4, 0], [0, 0.5]], 0.5 * np.eye(2)),
        ([[0.5, 0], [0, 0], [0, 0.5]], 0.5 * np.eye(2)),
        (1e-6 * np.eye(2), []),
    ],
)
def test_redundant_levels_at_mu_change_nothing(V, merged):
    dimer = {"lattice": "chain", "cluster": [2], "U": 4, "T": 0}
    given, least = (hpcdia.functional(**dimer, eps=[0] * len(one), V=one) for one in (V, merged))
    assert given.omega == pytest.approx(least.omega, abs=1e-10)
    assert given.gradient.eps.sum() == pytest.approx(least.gradient.eps.sum(), abs=1e-5)


def test_a_kink_at_mu_is_in_the_error():
    """One level on one sublattice gives the lattice a flat band."""
    odd = {"lattice": "chain", "cluster": [2], "U": 4, "eps": [0], "V": [[0.5, 0]]}
    cold, colder = (hpcdia.functional(**odd, T=T).omega for T in (2e-5, 1e-5))
    result = hpcdia.functional(**odd, T=0)
    assert abs(result.omega - (2 * colder - cold)) < result.omega_error < 1e-3


def test_a_wannier_band_in_a_plane(tmp_path):
    bonds = {(0, 0): 0.5, (1, 0): -1, (0, 1): -1, (1, 1): 0.3, (1, -1): 0.3}
    bonds.update({(-x, -y): t for (x, y), t in bonds.items()})
    rows = [f"{x} {y} 0 1 1 {t} 0" for (x, y), t in bonds.items()]
    (tmp_path / "plane_hr.dat").write_text("\n".join(["plane", "1", "9", "1 " * 9, *rows, ""]))
    arguments = {**DOPED, "lattice": tmp_path / "plane_hr.dat", "t_prime": None, "mu": 1.8}
    assert hpcdia.functional(**arguments).omega == pytest.approx(-1.955960831448024, abs=1e-9)
    with pytest.raises(hpcdia.InputError, match=r"hops along \[1, 2\]"):
        hpcdia.functional(**{**arguments, "cluster": [2]})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cluster": [3, 3]}, "cluster must be"),
        ({"cluster": "2,2"}, "cluster must be"),
        ({"cluster": [4]}, "needs the chain"),
        ({"lattice": "bethe"}, "needs the square"),
        ({"orbitals": 2}, "one band"),
        ({"cluster": None, "pairing": 0.1}, "needs cluster"),
        ({"pairing": "d"}, "pairing must be a finite number"),
        ({"eps": [0.1], "V": [0.5]}, "each of the 4 sites"),
        ({"eps": [0.1]}, "each of the 4 sites"),
        ({"eps_c": [0, 1]}, "eps_c must be"),
        ({"eps": [1] * 9, "V": np.ones((9, 4))}, "13 sites in all"),
        ({"eps": [1] * 8, "V": np.ones((8, 4)), "pairing": 0.1}, "supported with pairing"),
        ({"method": "poles"}, "needs a diagonal self-energy"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(hpcdia.InputError, match=message):
        hpcdia.functional(**{**DOPED, **changes})


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("chain --cluster 2 -U 4 -T 0.1 --eps=-0.7,0.9 --V=0.35,0.35;0.4,-0.4", DIMER),
        ("square --cluster 2,2 -U 6 -T 0.15 --t-prime=-0.3 --eps= --V=", DOPED),
        (
            "square --cluster 2,2 -U 6 -T 0.15 --t-prime=-0.3 --pairing 0.1",
            {**DOPED, "pairing": 0.1},
        ),
    ],
)
def test_the_command(flags, arguments, capsys):
    command, expected = (
        f"functional --mu 1.3 --lattice {flags}".split(),
        hpcdia.functional(**arguments),
    )
    assert main([*command, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["omega"] == expected.omega
    assert printed["gradient"]["V"] == expected.gradient.V.tolist()
    assert main(command) == 0
    assert f"{expected.omega:.12g}" in capsys.readouterr().out


def test_a_single_site_still_needs_its_bath(capsys):
    assert main(["functional", "-U", "4", "-T", "0.1"]) == 2
    assert "--eps" in capsys.readouterr().err
