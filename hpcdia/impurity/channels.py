"""From the scalar functions that an engine computes, its channels, to the blocks of G′ and back."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.model import FlavourParameters
from hpcdia.impurity.star import StarGradient
from hpcdia.numerics.stacks import as_diagonal


class Channels(Protocol):
    """Blocks are [block, frequency, row, row], and channels [channel, frequency]."""

    @property
    def is_even(self) -> bool:
        """Whether each row is known to be its own mirror image, so that G′(iω) is imaginary."""

    @property
    def is_halved(self) -> bool:
        """Whether a part of G′(z) is the mirror image of a channel, and so needs it at −z."""

    def blocks(self, values: Complex, opposite: Complex) -> Complex:
        """Return G′(z), from the channels at z and at −z."""

    def broken_by(self, coefficients: Complex) -> Complex | None:
        """Return a matrix among the rows with their symmetry, if that is less than the one used."""

    def projected(self, coefficients: Complex) -> Complex:
        """Return the b with Re Σ b × channel = Re Σ Tr(coefficient G′), on the imaginary axis."""

    def unfolded(self, gradient: Real) -> tuple[Real, StarGradient]:
        """Split an engine's gradient into the derivatives by the strengths and by the blocks."""


class FlavourChannels:
    """Each block is a flavour, whose G′ is that of its channel or the mirror image."""

    def __init__(self, parameters: FlavourParameters) -> None:
        self._parameters, self._symmetry = parameters, parameters.symmetry
        self.is_even, self.is_halved = self._symmetry.even, bool(self._symmetry.mirrored.size)

    def blocks(self, values: Complex, opposite: Complex) -> Complex:
        channels, mirrored = self._symmetry.channels, self._symmetry.mirrored
        green = values[channels]
        if self.is_halved:
            green[mirrored] = -opposite[channels[mirrored]]
        return green[..., None, None]

    def broken_by(self, coefficients: Complex) -> Complex | None:
        """The symmetry is one that the lattice shares."""
        return None

    def projected(self, coefficients: Complex) -> Complex:
        return self._symmetry.to_channels(coefficients[..., 0, 0])

    def unfolded(self, gradient: Real) -> tuple[Real, StarGradient]:
        eps, V = self._parameters.eps, self._parameters.V
        levels, at_eps, at_V = self._symmetry.places
        by_V, by_bath = gradient[at_V], gradient[at_eps][..., None]
        if eps.shape[1] > 1:
            # A rotation of two bath levels changes nothing, which fixes the derivative by their
            # hopping.
            torque = by_V[..., None] * V[:, None]
            gaps = 2 * (eps[..., None] - eps[:, None])
            by_bath = (torque - torque.swapaxes(1, 2)) / (gaps + (gaps == 0))
            by_bath += as_diagonal(gradient[at_eps])
        elif not eps.size:
            by_bath = np.zeros((len(eps), 0, 0))
        stars = StarGradient(gradient[levels][:, None, None], by_bath, by_V[..., None])
        return gradient[: levels[0]], stars
