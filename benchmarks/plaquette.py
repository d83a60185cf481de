"""Ω with its gradient for three plaquettes, for whose Ω alone pyqcm takes 10, 47 and 30 s."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

import hpcdia
from benchmarks.report import show

_EACH_SITE = np.eye(4)
RUNS: dict[str, tuple[dict[str, Any], float, str]] = {
    "pairing, no bath": ({"U": 8, "mu": 1.2, "eps": [], "V": [], "pairing": 0.1}, -1.7984114, "1"),
    "four levels": ({"U": 5, "mu": 2.5, "eps": [0] * 4, "V": 0.5 * _EACH_SITE}, -3.164138, "1"),
    "eight levels": (
        {"U": 5, "mu": 2.5, "eps": [-1] * 4 + [1] * 4, "V": 0.6 * np.vstack([_EACH_SITE] * 2)},
        -3.153410,
        "10",
    ),
}


def main() -> None:
    for name, (arguments, theirs, seconds) in RUNS.items():
        start = time.process_time()
        omega = hpcdia.functional(T=0, lattice="square", cluster=[2, 2], **arguments).omega
        show(
            f"seconds for the plaquette with {name}",
            time.process_time() - start,
            f"at most {seconds}",
        )
        show("its distance from pyqcm's Ω", abs(omega - theirs), "at most 2e-4")
