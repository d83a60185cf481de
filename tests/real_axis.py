"""What the tests of smooth spectra and of transport share."""

import warnings
from functools import cache

import numpy as np
from crystals import EMERY
from scipy.signal import fftconvolve
from scipy.special import expit

import hpcdia

DOPED = {"lattice": {"name": "bethe", "t": 0.5}, "U": 4, "density": 0.8}
MODELS = {
    "metal": {"U": 3, "T": 0.1, "sites": 4},
    "doped": {"lattice": "square", "U": 7, "T": 0.2, "density": 0.8, "sites": 4},
    "cold": {"U": 3, "T": 0, "sites": 4},
    "mott": {"U": 7, "T": 0.1, "sites": 4},
    "neel": {"lattice": "square", "U": 5, "T": 0.2, "sites": 4, "order": "antiferromagnet"},
    "field": {"U": 2, "T": 0.1, "field": 0.2, "density": 0.7, "sites": 3},
    "orbitals": {
        "lattice": {"name": "bethe", "t": [0.6, 1]},
        "U": 2,
        "J": 0.3,
        "T": 0.2,
        "sites": 2,
    },
    "honeycomb": {"lattice": "honeycomb", "U": 4, "T": 0.3, "density": 0.8, "sites": 3},
    "superconductor": {"U": -3, "T": 0.04, "sites": 3, "order": "superconductor"},
    "cluster": {"lattice": "chain", "cluster": [2], "U": 4, "T": 0.3, "mu": 0.8, "sites": 2},
    "ligands": {
        "lattice": EMERY,
        "double_counting": 0,
        "U": 6,
        "T": 0.2,
        "density": 4.7,
        "sites": 2,
    },
}


def quietly(call, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return call(*arguments, **keywords)


@cache
def solved(name):
    return quietly(hpcdia.solve, **MODELS[name])


def integral(values, x):
    return np.sum(np.diff(x) * (values[1:] + values[:-1])) / 2


def spectrum(smooth, x, **flavour):
    return -smooth.green(x, **flavour).imag / np.pi


def second_order(U, T, mu):
    """Return ω and −Im Σ(ω) of the Bethe lattice, where `mu` lacks the Hartree term."""
    x, step = np.linspace(-12, 12, 24001, retstep=True)
    A = np.sqrt(np.maximum(4 - (x + mu) ** 2, 0)) / (2 * np.pi)
    empty, filled = A * expit(x / T), A * expit(-x / T)

    def scattering(two, one):
        return fftconvolve(fftconvolve(two, two, "same"), one[::-1], "same")

    return x, np.pi * (U * step) ** 2 * (scattering(empty, filled) + scattering(filled, empty))
