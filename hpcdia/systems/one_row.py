"""The `Layers` of a single row in closed form, and the one place that chooses an ansatz."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.star import Star
from hpcdia.systems.layers import WEAK_LEVEL, Basis, Form, Layers, Parameter


@lru_cache(maxsize=128)
def ansatz_of(size: int, count: int, form: Form, pinned: bool, basis: Basis) -> Layers:
    """Return the family of baths with `count` layers of `size` rows."""
    if form is Form.SYMMETRIC:
        return Symmetric(size, count, form)
    is_plain = size == 1 and form is Form.FREE
    return (Levels if is_plain else Layers)(size, count, form, pinned, basis)


class Levels(Layers):
    """x = (each V², each ε, the impurity's level)."""

    def named(self, x: Real) -> list[Parameter]:
        named = [Parameter("eps_c", 2 * self.count, False)]
        for number, level in enumerate(np.argsort(x[self.count : -1]).tolist(), 1):
            named.append(Parameter(f"V{number}", level, True))
            named.append(Parameter(f"eps{number}", self.count + level, False))
        return named

    def star(self, x: Real, unit: float = 1.0) -> Star:
        energies = unit * x
        V = unit * np.sqrt(x[: self.count, None])
        return Star(energies[-1:, None], energies[self.count : -1], V)

    def gradient(self, x: Real, by_level: Real, by_bath: Real, by_V: Real) -> Real:
        by_squares = by_V[:, 0] / (2 * np.sqrt(x[: self.count]))
        return np.concatenate([by_squares, by_bath.diagonal(), by_level[0]])

    def field(self, x: Real, omega: Real) -> tuple[Real, Real]:
        weights = x[: self.count]
        free = 1 / np.subtract.outer(1j * omega, x[self.count : -1])
        jacobian = np.hstack([free, free**2 * weights, np.ones((len(omega), 1))])
        return self.split(free @ weights + x[-1]), self.split(jacobian)

    def sizes(self, x: Real, T: float) -> Real:
        weights, eps = x[: self.count], x[self.count : -1]
        sizes = np.concatenate([weights, np.abs(eps) + weights + T, [1.0]])
        if self.central is not None:
            sizes[self.central] += WEAK_LEVEL * T
        return sizes


class Symmetric(Layers):
    """x = (V² of each pair ±ε, ε² of each pair, V² of the level at μ if `count` is odd).

    Ω is even in the ε of a pair too. The field is imaginary.
    """

    @cached_property
    def _terms(self) -> tuple[Real, int]:
        count, slots = self.count, np.eye(2 * self.count + 1)
        V, E, upper = slots[:count], slots[count:-1], count - count // 2
        terms = np.vstack([(V + V[::-1])[upper:], (E - E[::-1])[upper:], V[count // 2 : upper]])
        return terms[..., None, None], count

    def named(self, x: Real) -> list[Parameter]:
        pairs = self.count // 2
        named = [] if self.central is None else [Parameter("V0", self.central, True)]
        for number, pair in enumerate(np.argsort(x[pairs : 2 * pairs]).tolist(), 1):
            named.append(Parameter(f"V{number}", pair, True))
            named.append(Parameter(f"eps{number}", pairs + pair, True))
        return named

    def star(self, x: Real, unit: float = 1.0) -> Star:
        entries = unit * np.sqrt(x) @ self._flat_terms
        return Star(entries[-1:, None], entries[self.count : -1], entries[: self.count, None])

    def gradient(self, x: Real, by_level: Real, by_bath: Real, by_V: Real) -> Real:
        by_entries = np.concatenate([by_V[:, 0], by_bath.diagonal(), by_level[0]])
        return self._flat_terms @ by_entries / (2 * np.sqrt(x))

    def field(self, x: Real, omega: Real) -> tuple[Real, Real]:
        pairs = self.count // 2
        weights, squares, central = x[:pairs], x[pairs : 2 * pairs], x[2 * pairs :]
        inverse = 1 / np.add.outer(omega**2, squares)
        jacobian = np.empty((len(omega), self.count))
        jacobian[:, :pairs] = by_weight = 2 * omega[:, None] * inverse
        jacobian[:, pairs : 2 * pairs] = -by_weight * inverse * weights
        jacobian[:, 2 * pairs :] = 1 / omega[:, None]
        return by_weight @ weights + central.sum() / omega, jacobian

    def damping(self, x: Real, omega: Real) -> tuple[Real, Real]:
        return self.field(x, omega)

    def split(self, values: Complex) -> Real:
        return -values.imag

    def sizes(self, x: Real, T: float) -> Real:
        sizes, pairs = x.copy(), self.count // 2
        sizes[pairs : 2 * pairs] += T * T
        sizes[2 * pairs :] += WEAK_LEVEL * T
        return sizes
