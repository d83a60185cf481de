"""How spectra are shown: the range of energies, the path in k, and what an experiment would see."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.readers.text import finite_number, quote

_PER_WIDTH = 8 * np.log(2)  # a Gaussian's squared full width at half maximum, over its variance


class View(NamedTuple):
    """The keywords of `plot` and `figures` that concern spectra."""

    window: tuple[float, float] | None = None
    path: Any = None  # as `Solution.bands` takes it
    fermi_cutoff: bool = False
    resolution: float = 0.0  # the full width at half maximum of a Gaussian in energy

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> tuple[View, dict[str, Any]]:
        """Return the checked view among some keywords, and the others."""
        given = {name: v for name, v in keywords.items() if name in cls._fields and v is not None}
        if (window := given.get("window")) is not None:
            ends = [finite_number("window", end) for end in np.ravel(window)]
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(f"window must be two energies, low and high, not {quote(window)}")
            given["window"] = tuple(ends)
        given["resolution"] = finite_number("resolution", given.get("resolution", 0))
        if given["resolution"] < 0:
            raise InputError(f"resolution = {given['resolution']:g} is negative")
        return cls(**given), {name: v for name, v in keywords.items() if name not in cls._fields}

    def seen(self, frequency: Real, A: Real, T: float) -> Real:
        """Return A[..., frequency] times the Fermi function, and then blurred, as far as asked."""
        if self.fermi_cutoff:
            A = A * (expit(-frequency / T) if T else np.heaviside(-frequency, 0.5))
        if not self.resolution or len(frequency) < 2:
            return A
        offsets = np.subtract.outer(frequency, frequency) / self.resolution
        kernel = np.exp(-_PER_WIDTH * offsets**2 / 2) * np.gradient(frequency)[:, None]
        return np.nan_to_num(A) @ (kernel / kernel.sum(axis=0))

    @property
    def remarks(self) -> list[str]:
        """What a title must say of it."""
        blurred = f"resolution {self.resolution:g}" if self.resolution else ""
        return ["Fermi cut-off" if self.fermi_cutoff else "", blurred]


def broadening_remark(broadening: float, resolution: float, *, smooth: bool) -> str:
    """Name the broadening. Without smoothing, warn if it lies below the `resolution`."""
    text = f"broadening {broadening:.3g}" if broadening else ""
    if smooth:
        return r"smooth $\Sigma$" + (text and f", {text}")
    if broadening < resolution:
        return f"{text or 'no broadening'}: features below {resolution:.2g} are not resolved"
    return text
