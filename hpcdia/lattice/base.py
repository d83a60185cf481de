"""What every lattice offers. A local self-energy sees a lattice only through its DOS ρ(ε)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Union

import numpy as np

from hpcdia.arrays import Complex, Real

Record = dict[str, Union[str, float, Real]]

# The "i0" of a real ζ, in units of the hopping. It keeps G and L finite at their singularities.
INFINITESIMAL = 1e-30


class Lattice(ABC):
    """A band, normalised to one state per site and spin.

    Every energy that a method takes or returns is measured from `centre`, in the band's own unit.
    """

    name: str
    parameters: Record  # the input that defines the band
    centre: float  # ⟨ε⟩
    spread: float  # √⟨(ε − centre)²⟩: the energy scale of seeds, steps and tolerances
    edges: tuple[float, float]  # from the centre; outside them ρ is zero or below rounding
    symmetric: bool  # ρ(centre + ε) = ρ(centre − ε)
    kinks: Real  # from the centre, ascending: where ρ is not smooth, the edges included

    @abstractmethod
    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        """Return D = ζ − 1/G(ζ) and L = ∫ρ ln(1 − ε/ζ), with G = ∫ρ/(ζ − ε), for Im ζ ≥ 0.

        Both vanish at large ζ, as spread²/ζ and −spread²/2ζ², and keep their relative accuracy
        there. A real ζ means ζ + i0.
        """

    @abstractmethod
    def dos(self, energy: Real) -> Real:
        """Return ρ(ε)."""

    def green(self, zeta: Complex) -> Complex:
        """Return G(ζ) = ∫ρ/(ζ − ε) for Im ζ ≥ 0."""
        return 1 / (zeta - self.transform(zeta)[0])

    def record(self) -> Record:
        """Return what a result file stores about the band."""
        return {"name": self.name, **self.parameters, "centre": self.centre, "spread": self.spread}

    def fingerprint(self) -> str:
        """Return a short text that is the same, on any machine, only for the same band."""
        terms = (f"{key}={_canonical(value)}" for key, value in self.parameters.items())
        return f"{self.name}({', '.join(terms)})"

    def summary(self) -> str:
        """Describe the band in one line."""
        return f"{self.fingerprint()}: norm 1, {self._extent()}"

    def _extent(self) -> str:
        low, high = (self.centre + edge for edge in self.edges)
        return (
            f"centre {self.centre:.8g}, width {high - low:.6g} (from {low:.6g} to {high:.6g}), "
            f"standard deviation {self.spread:.6g}"
        )


def above_axis(zeta: Complex, unit: float) -> Complex:
    """Return ζ/unit, lifted off the real axis, so that every root and logarithm has one branch."""
    return np.real(zeta) / unit + 1j * np.maximum(np.imag(zeta) / unit, INFINITESIMAL)


def _canonical(value: str | float | Real) -> str:
    if isinstance(value, np.ndarray):
        import hashlib  # only a band file needs it, and it loads OpenSSL

        return hashlib.sha256((value + 0.0).astype("<f8").tobytes()).hexdigest()[:16]
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
