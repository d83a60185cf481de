"""What every lattice offers. A local self-energy sees a lattice only through its DOS ρ(ε)."""

from __future__ import annotations

from abc import ABC, abstractmethod

from hpcdia.arrays import Complex, Real


class Lattice(ABC):
    """A band, normalised to one state per site and spin.

    Every energy that a method takes or returns is measured from `centre`, in the band's own unit.
    """

    name: str
    centre: float  # ⟨ε⟩
    spread: float  # √⟨(ε − centre)²⟩: the energy scale of seeds, steps and tolerances
    edges: tuple[float, float]  # from the centre; outside them ρ is zero or below rounding
    symmetric: bool  # ρ(centre + ε) = ρ(centre − ε)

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
