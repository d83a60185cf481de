"""What every host offers. Functions are [block, frequency, row, row], and z is measured from μ."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.potential.reference import Reference


class Response(NamedTuple):
    """The lattice's answer to each impurity's ζ = iω − Σ. Lists run over the impurities."""

    green: Complex  # of the cell
    local: list[Complex]  # G_loc, with one more axis in front for the impurity's places
    fields: list[Complex]  # ζ − 1/G_loc, in the same shape
    logarithm: Real  # the part of `Host.trace_log` that the lattice alone gives
    kinetic: Real  # ⟨Tr H_k G_k⟩
    error: Real  # of the logarithm


class Dressed(NamedTuple):
    """An impurity on the imaginary axis."""

    green: Complex
    inverse: Complex  # 1/G′
    field: Complex  # level + Δ
    zeta: Complex  # their sum


class Host(ABC):
    """A lattice, with the local matrix and the places of a reference system."""

    reference: Reference
    spread: float  # the energy scale
    least_height = 0.0  # of Im z in `green`, in spreads
    frequencies = 2001  # on the real axis, as many as it can afford by default

    @property
    @abstractmethod
    def radius(self) -> float:
        """A bound on the hopping between the cells."""

    @property
    def resolution(self) -> float:
        """The energy below which the sum over k would show its mesh."""
        return 0.0

    @property
    def symmetry(self) -> Symmetry | None:
        """That of the flavours, if it is known beforehand what lattice and impurity share."""
        return None

    @abstractmethod
    def respond(self, zetas: Sequence[Complex], omega: Real, with_error: bool = False) -> Response:
        """Return the sums over k on the imaginary axis."""

    @abstractmethod
    def trace_log(self, response: Response, impurities: Sequence[Dressed], omega: Real) -> Real:
        """Return Re[⟨ln det 1/G_k⟩ + Σ_atoms ln det G′], with G′ = 1/iω for a free function."""

    @abstractmethod
    def green(self, sigma: Complex, z: Complex) -> Complex:
        """Return the cell's G for its Σ, at any z above the axis."""

    def spectral_function(self, sigma: Complex, z: Complex) -> Real:
        return -self.green(sigma, z).imag / np.pi

    @abstractmethod
    def momentum_resolved(self, k: Real, sigma: Complex, z: Complex) -> Real:
        """Return A[flavour, point, z]. A cell that is larger than the lattice's own is unfolded."""

    @abstractmethod
    def by_flavour(self, function: np.ndarray) -> np.ndarray:
        """Return the diagonal of a function on the cell, for the flavours of the lattice's own."""

    def inverse_green(self, sigma: Complex, z: Complex) -> Complex:
        """Return z − local − Σ on the cell, which is 1/G_k + H_k."""
        local = self.reference.local[:, None]
        return z[:, None, None] * np.eye(local.shape[-1]) - local - sigma
