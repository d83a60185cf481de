"""The table of `hpcdia export OUT.h5 self-energy`: the smooth Σ(ω), from the stored baths."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hpcdia.cli.matsubara import PLACE, chosen_rows, frequency_count
from hpcdia.errors import InputError
from hpcdia.results.local import SPINS
from hpcdia.results.table import Row

NAME = "self-energy"
COLUMNS = (
    *("row", *PLACE, "orbital", "spin", "frequency", "Sigma_real", "Sigma_imag"),
    *("Sigma_real_uncertainty", "Sigma_imag_uncertainty"),
)
_COUNT = 1000  # frequencies on either side of μ
_LEFT_OUT = 1e-3  # of the height of A, beyond the default window


def rows(points: Sequence[Row], arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Check the options before anything is printed, and return the lines as a generator."""
    chosen, count = chosen_rows(points, arguments), frequency_count(arguments, _COUNT)
    if (window := arguments.window) and window[0] >= window[1]:
        raise InputError("--window needs the lower energy first")
    return (line for index in chosen for line in _lines(index, points[index], count, window))


def _lines(
    index: int, row: Row, count: int, window: list[float] | None
) -> Iterator[dict[str, Any]]:
    smooth = row.solution().smooth()
    if not window:
        end = max(map(abs, smooth._functions.filled_range(_LEFT_OUT)))
        window = [-end, end]
    omega, place = (
        np.linspace(window[0], window[1], 2 * count + 1),
        (index, *(row[name] for name in PLACE)),
    )
    for orbital in range(smooth._lattice.functions):
        for spin in SPINS:
            sigma = smooth.self_energy(omega, orbital=orbital, spin=spin)
            error = smooth.self_energy_uncertainty(omega, orbital=orbital, spin=spin)
            for values in np.transpose([omega, sigma.real, sigma.imag, error.real, error.imag]):
                yield dict(zip(COLUMNS, (*place, orbital, spin, *values.tolist())))
