"""The variational parameters x of the baths, in units of the lattice's spread.

Couplings enter as V², because Ω is even in V: in V itself every uncoupled level would be a
spurious stationary point.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.bath import Bath
from hpcdia.model.symmetry import FlavourClass

# The size of V² of the level at μ is at least this many T, since such a change matters however
# small V² is. The search then cannot mistake an uncoupled level for a solution.
WEAK_LEVEL = 1e-2


class Parameter(NamedTuple):
    """An energy of a bath, as users name it, and its place in x."""

    name: str
    place: int
    is_squared: bool  # x holds its square


@dataclass(frozen=True)
class Ansatz(ABC):
    """A family of baths. Its first `levels` parameters are squares."""

    levels: int

    @property
    @abstractmethod
    def length(self) -> int:
        """The number of parameters."""

    @property
    def positive(self) -> Index:
        return np.arange(self.levels)

    @property
    def held(self) -> list[int]:
        """The entries of x that a fit leaves alone."""
        return []

    @property
    @abstractmethod
    def central(self) -> int | None:
        """The entry of x that is V² of the level at μ, if there is one."""

    @property
    def uniform(self) -> Real:
        """The change of x that raises every level by one, but for a held one."""
        change = np.ones(self.length)
        change[[*self.positive, *self.held]] = 0
        return change

    @abstractmethod
    def named(self, x: Real) -> list[Parameter]:
        """Return every parameter, with the levels numbered by rising energy."""

    @abstractmethod
    def bath(self, x: Real) -> tuple[Bath, float]:
        """Return the bath and the impurity's level."""

    @abstractmethod
    def parameters(self, bath: Bath, level: float) -> Real:
        """Undo `bath`."""

    @abstractmethod
    def gradient(self, x: Real, by_level: float, by_eps: Real, by_V: Real) -> Real:
        """Turn derivatives by the star's parameters into those by x."""

    @abstractmethod
    def field(self, x: Real, omega: Real) -> tuple[Real, Real]:
        """Return the independent real numbers in Δ(iω) + level, and their derivatives by x."""

    @abstractmethod
    def flatten(self, field: Complex) -> Real:
        """Return those numbers from the complex values."""

    @abstractmethod
    def sizes(self, x: Real, T: float) -> Real:
        """Return the change in each parameter that makes it a different bath."""

    def spread_out(self, width: float, level: float, tilt: int) -> Real:
        """Return a bath to start a fit from. Its levels crowd toward μ; `tilt` moves them up."""
        places = (np.arange(self.levels) - (self.levels - 1 - tilt) / 2) / (self.levels / 2 or 1)
        eps = width * np.sinh(2 * places) / 1.5
        weights = np.abs(eps) + 0.3 * width
        return self.parameters(Bath(eps, width * np.sqrt(weights / weights.sum())), level)

    def damping(self, x: Real, omega: Real) -> tuple[Real, Real]:
        """Return −Im Δ(iω) as if the central level were exactly at μ, and its derivatives by x."""
        return self.field(x, omega)


class Part(NamedTuple):
    """The bath of one class of flavours, and its place in x."""

    members: FlavourClass
    ansatz: Ansatz
    span: slice


class Symmetric(Ansatz):
    """x = (V² of each pair ±ε, ε² of each pair, V² of the level at μ if `levels` is odd)."""

    @property
    def length(self) -> int:
        return self.levels

    @property
    def central(self) -> int | None:
        return self.levels - 1 if self.levels % 2 else None

    def named(self, x: Real) -> list[Parameter]:
        pairs = self.levels // 2
        named = [] if self.central is None else [Parameter("V0", self.central, True)]
        for number, pair in enumerate(np.argsort(x[pairs : 2 * pairs]).tolist(), 1):
            named += (
                Parameter(f"V{number}", pair, True),
                Parameter(f"eps{number}", pairs + pair, True),
            )
        return named

    def bath(self, x: Real) -> tuple[Bath, float]:
        V, eps, central = self._split(np.sqrt(x))
        levels = np.concatenate([-eps[::-1], 0 * central, eps])
        return Bath(levels, np.concatenate([V[::-1], central, V])), 0.0

    def parameters(self, bath: Bath, level: float) -> Real:
        ascending = np.argsort(bath.eps)
        return self._fold(bath.eps[ascending], bath.V[ascending]) ** 2

    def gradient(self, x: Real, by_level: float, by_eps: Real, by_V: Real) -> Real:
        gradient = self._fold(by_eps, by_V) / np.sqrt(x)
        gradient[self.levels // 2 * 2 :] /= 2  # the central level has no partner
        return gradient

    def field(self, x: Real, omega: Real) -> tuple[Real, Real]:
        weights, squares, central = self._split(x)
        pairs = len(weights)
        inverse = 1 / np.add.outer(omega**2, squares)
        jacobian = np.empty((len(omega), self.levels))
        jacobian[:, :pairs] = by_weight = 2 * omega[:, None] * inverse
        jacobian[:, pairs : 2 * pairs] = -by_weight * inverse * weights
        jacobian[:, 2 * pairs :] = 1 / omega[:, None]
        return by_weight @ weights + central.sum() / omega, jacobian

    def flatten(self, field: Complex) -> Real:
        return -field.imag

    def sizes(self, x: Real, T: float) -> Real:
        sizes = x.copy()
        pairs = self.levels // 2
        sizes[pairs : 2 * pairs] += T * T
        sizes[2 * pairs :] += WEAK_LEVEL * T
        return sizes

    def _split(self, x: Real) -> tuple[Real, Real, Real]:
        pairs = self.levels // 2
        return x[:pairs], x[pairs : 2 * pairs], x[2 * pairs :]

    def _fold(self, eps: Real, V: Real) -> Real:
        upper = self.levels - self.levels // 2
        return np.concatenate([V[upper:], eps[upper:], V[self.levels // 2 : upper]])


@dataclass(frozen=True)
class General(Ansatz):
    """x = (each V², each ε, the impurity's level). If `pinned`, the middle level stays near μ."""

    pinned: bool = False

    @property
    def length(self) -> int:
        return 2 * self.levels + 1

    @property
    def central(self) -> int | None:
        return self.levels // 2 if self.pinned else None

    @property
    def held(self) -> list[int]:
        """A level at μ closes the shell: μ then lies in a gap of the reference system."""
        return [self.levels + self.levels // 2] if self.pinned else []

    def named(self, x: Real) -> list[Parameter]:
        named = [Parameter("eps_c", 2 * self.levels, False)]
        for number, level in enumerate(np.argsort(x[self.levels : -1]).tolist(), 1):
            named.append(Parameter(f"V{number}", level, True))
            named.append(Parameter(f"eps{number}", self.levels + level, False))
        return named

    def bath(self, x: Real) -> tuple[Bath, float]:
        return Bath(x[self.levels : -1], np.sqrt(x[: self.levels])), float(x[-1])

    def parameters(self, bath: Bath, level: float) -> Real:
        order = np.argsort(bath.eps).tolist()
        if self.central is not None:
            order.remove(nearest := int(np.abs(bath.eps).argmin()))
            order.insert(self.central, nearest)
        return np.concatenate([bath.V[order] ** 2, bath.eps[order], [level]])

    def gradient(self, x: Real, by_level: float, by_eps: Real, by_V: Real) -> Real:
        return np.concatenate([by_V / (2 * np.sqrt(x[: self.levels])), by_eps, [by_level]])

    def field(self, x: Real, omega: Real) -> tuple[Real, Real]:
        weights = x[: self.levels]
        free = 1 / np.subtract.outer(1j * omega, x[self.levels : -1])
        jacobian = np.hstack([free, free**2 * weights, np.ones((len(omega), 1))])
        return self.flatten(free @ weights + x[-1]), self.flatten(jacobian)

    def flatten(self, field: Complex) -> Real:
        return np.concatenate([-field.imag, field.real])

    def damping(self, x: Real, omega: Real) -> tuple[Real, Real]:
        moves = np.ones(len(x))
        if self.central is not None:
            moves[self.levels + self.central] = 0
        values, jacobian = self.field(x * moves, omega)
        return values[: len(omega)], jacobian[: len(omega)] * moves

    def sizes(self, x: Real, T: float) -> Real:
        weights, eps = x[: self.levels], x[self.levels : -1]
        sizes = np.concatenate([weights, np.abs(eps) + weights + T, [1.0]])
        if self.central is not None:
            sizes[self.central] += WEAK_LEVEL * T
        return sizes
