"""The bath of a block of d rows, as layers of d levels each:

    level + Δ(z) = level + Σ_k V_k (z − E_k)⁻¹ V_k,    with Hermitian d × d matrices.

Unlike levels and their couplings one by one, this is the same in any frame of the rows, and stays
smooth where two levels meet. The parameters x are in units of the lattice's spread.

The diagonal of V enters x as its square, because Ω is even in V: in V itself every uncoupled level
would be a spurious stationary point.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Numbers, Real
from hpcdia.impurity.star import Star
from hpcdia.numerics.stacks import adjoint, block_diagonal, eigh, product

TAU_X, TAU_Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
# The size of V² of the level at μ is at least this many T, since such a change matters however
# small V² is. The search then cannot mistake an uncoupled level for a solution.
WEAK_LEVEL = 1e-2

Basis = tuple[tuple[complex, ...], ...]  # orthogonal matrices, each flat


class Parameter(NamedTuple):
    """An energy of a bath, as users name it, and its place in x."""

    name: str
    place: int
    is_squared: bool  # x holds its square


class Form(Enum):
    """What symmetry leaves of the matrices."""

    FREE = auto()
    EDGE = auto()  # only the first row has hopping to the rest of the lattice
    PAIRED = auto()  # two rows that mirror each other: E and the level have no trace, and V ∝ 1
    CENTRED = auto()  # the middle one of an odd number of layers lies exactly at μ
    MIRRORED = auto()  # one row that is its own particle-hole image
    SYMMETRIC = auto()  # the same for every row of the system, whose solutions are then minima


@cache
def symmetric_basis(size: int) -> Real:
    """Return an orthonormal basis of the symmetric matrices, the diagonal ones first."""
    pairs = sorted(combinations_with_replacement(range(size), 2), key=lambda ab: ab[0] != ab[1])
    basis = np.zeros((len(pairs), size, size))
    for matrix, (a, b) in zip(basis, pairs):
        matrix[a, b] = matrix[b, a] = 1 if a == b else 0.5**0.5
    return basis


@cache
def hermitian_basis(size: int) -> Complex:
    """Return the same for the Hermitian matrices, with the imaginary ones last."""
    real = symmetric_basis(size)
    return np.concatenate([real, 1j * (np.triu(real[size:]) - np.tril(real[size:]))])


@dataclass(frozen=True)
class Layers:
    """A family of baths. If `pinned`, the middle E stays near μ.

    Its `matrices` are stacked: each V, each E, and the level.
    """

    size: int
    count: int
    form: Form = Form.FREE
    pinned: bool = False
    basis: Basis = ()  # if given, the terms to which all matrices keep. Otherwise they are real

    @cached_property
    def components(self) -> Real | Complex:
        """An orthonormal basis of the matrices in which a field is compared."""
        given = np.reshape(self.basis, (-1, self.size, self.size))
        return given if given.dtype.kind == "c" else symmetric_basis(self.size)

    @cached_property
    def _terms(self) -> tuple[Real, int]:
        """The `matrices` that one unit of each parameter adds, and how many are squares."""
        count, slots, basis = self.count, np.eye(2 * self.count + 1), symmetric_basis(self.size)
        V, E, level = list(slots[:count]), list(slots[count:-1]), [slots[-1]]
        squares, mixed, energies = basis[: self.size], basis[self.size :], basis
        if self.form is Form.MIRRORED:
            V = [np.maximum(V[k], V[-1 - k]) for k in range(count // 2, count)]
            E, level = [E[k] - E[-1 - k] for k in range(count - count // 2, count)], []
        elif self.form is Form.CENTRED and count % 2:
            del E[count // 2]
        elif self.form is Form.PAIRED:
            squares, mixed, energies = np.eye(2)[None], basis[:0], np.array([TAU_Z, TAU_X])
        elif self.form is Form.EDGE:
            squares, mixed = basis[:1], basis[:0]
        if self.basis:
            energies = np.reshape(self.basis, (-1, self.size, self.size))
            on_diagonal = energies.diagonal(0, 1, 2).any(axis=1)
            squares, mixed = np.sign(energies[on_diagonal]), energies[~on_diagonal]
        kinds = (V, squares), (V, mixed), (E + level, energies)
        terms = [
            np.multiply.outer(s, m) for places, matrices in kinds for s in places for m in matrices
        ]
        return np.reshape(terms, (-1, len(slots), self.size, self.size)), len(V) * len(squares)

    @cached_property
    def _flat_terms(self) -> Real:
        return self._terms[0].reshape(self.length, (2 * self.count + 1) * self.size**2)

    @property
    def length(self) -> int:
        return len(self._terms[0])

    @property
    def _is_mirrored(self) -> bool:
        return self.form in (Form.MIRRORED, Form.SYMMETRIC)

    @cached_property
    def positive(self) -> Index:
        return np.arange(self._terms[1])

    @cached_property
    def _slots(self) -> Index:
        """The first of the `matrices` that each parameter enters."""
        return self._terms[0].any(axis=(2, 3)).argmax(axis=1) if self.length else self.positive

    @cached_property
    def central(self) -> int | None:
        """The entry of x that is a V² of the layer at μ, if there is one."""
        exactly = (self._is_mirrored or self.form is Form.CENTRED) and self.count % 2
        at_mu = exactly or (self.pinned and self.count and not self._is_mirrored)
        return int(np.argmax(self._slots == self.count // 2)) if at_mu else None

    @cached_property
    def held(self) -> list[int]:
        """The entries of x that a fit leaves alone.

        A level at μ closes the shell: μ then lies in a gap of the reference system.
        """
        if self.central is None or self._is_mirrored:
            return []
        middle = self._slots == self.count + self.count // 2
        # The level behind an edge is reached through the one before it.
        on_diagonal = self._terms[0].trace(axis1=2, axis2=3).any(axis=1)
        return np.flatnonzero(middle & (on_diagonal | (self.form is not Form.EDGE))).tolist()

    @cached_property
    def uniform(self) -> Real:
        """The change of x that raises every level by one, but for a pinned layer."""
        raised = np.zeros(self._terms[0].shape[1:])
        raised[self.count :] = TAU_Z if self.form is Form.PAIRED else np.eye(self.size)
        change = self._projected(raised)
        change[self.held] = 0
        return change

    def named(self, x: Real) -> list[Parameter]:
        """Return every parameter. Where a matrix has several, each is named by its first entry."""
        layers = range(1, self.count + 1)
        matrices = [*(f"V{k}" for k in layers), *(f"eps{k}" for k in layers), "level"]
        named = []
        for place, (slot, term) in enumerate(zip(self._slots.tolist(), self._terms[0])):
            entry = "[{},{}]".format(*np.argwhere(term[slot])[0]) if self.size > 1 else ""
            named.append(Parameter(matrices[slot] + entry, place, place in self.positive))
        return named

    def matrices(self, x: Real) -> Real:
        y = x.copy()
        y[self.positive] = self._roots(x)
        return (y @ self._flat_terms).reshape(-1, self.size, self.size)

    def _roots(self, x: Real) -> Real:
        """A chart may try a V² below zero, which it then rejects."""
        return np.sqrt(np.maximum(x[self.positive], 1e-30))

    def parameters(self, matrices: Numbers) -> Real:
        """Undo `matrices`, with the layers in order."""
        E = matrices[self.count : -1]
        order = np.argsort(E.trace(axis1=1, axis2=2).real.round(12), kind="stable").tolist()
        if self.held:
            order.remove(nearest := int(np.linalg.norm(E, axis=(1, 2)).argmin()))
            order.insert(self.count // 2, nearest)
        x = self._projected(matrices[[*order, *(self.count + k for k in order), -1]])
        x[self.positive] **= 2
        return x

    def _projected(self, matrices: Real) -> Real:
        terms = self._flat_terms
        return (terms @ matrices.ravel().conj()).real / (np.abs(terms) ** 2).sum(axis=1)

    def spread_out(self, strength: Real, level: Real, tilt: int) -> Real:
        """Return a bath with Σ V² = `strength`. It crowds toward μ, and `tilt` moves it up."""
        count, (values, axes) = self.count, eigh(strength)
        root = axes * np.sqrt(np.maximum(values, 1e-4)) @ adjoint(axes)
        width = float(np.sqrt(max(values.mean(), 1e-4)))
        tilt *= not self._is_mirrored
        eps = width * np.sinh(2 * (np.arange(count) - (count - 1 - tilt) / 2) / (count / 2 or 1))
        shares = np.abs(eps) / 1.5 + 0.3 * width
        V = np.multiply.outer(np.sqrt(shares / shares.sum()), root)
        E = np.multiply.outer(eps / 1.5, TAU_Z if self.form is Form.PAIRED else np.eye(self.size))
        if self.form is Form.EDGE:
            E += width / 2 * (1 - np.eye(self.size))
        return self.parameters(np.concatenate([V, E, [level]]))

    def star(self, x: Real, unit: float = 1.0) -> Star:
        """Return the same bath as single levels, times a `unit` of energy."""
        matrices = self.matrices(x)
        # Among equal levels `gradient` must find the same axes, so the unit comes afterwards.
        eps, turns = eigh(matrices[self.count : -1])
        V = product(adjoint(turns), matrices[: self.count])
        return Star(unit * matrices[-1], unit * eps.ravel(), unit * V.reshape(-1, self.size))

    def gradient(self, x: Real, by_level: Real, by_bath: Real, by_V: Real) -> Real:
        """Turn derivatives by the `star`'s numbers into those by x."""
        by_matrices = np.array([by_level] * (2 * self.count + 1))
        if self.count:
            turn = block_diagonal(eigh(self.matrices(x)[self.count : -1])[1])
            by_E = (turn @ by_bath @ adjoint(turn)).reshape((self.count, self.size) * 2)
            by_matrices[: self.count] = (turn @ by_V).reshape(self.count, self.size, self.size)
            by_matrices[self.count : -1] = np.einsum("kakb->kab", by_E)
        return self._by_x(x, (self._flat_terms @ by_matrices.ravel().conj()).real)

    def _by_x(self, x: Real, by_terms: np.ndarray) -> np.ndarray:
        by_terms[..., self.positive] /= 2 * self._roots(x)
        return by_terms

    def field(self, x: Real, omega: Real) -> tuple[Real, Real]:
        """Return the independent real numbers in level + Δ(iω), and their derivatives by x."""
        matrices, basis = self.matrices(x), self.components.conj()
        V, (eps, turns) = matrices[: self.count], eigh(matrices[self.count : -1])
        free = 1 / np.subtract.outer(1j * omega, eps)
        # With W = (iω − E)⁻¹ V and L = (V (iω − E)⁻¹)ᵀ, as [frequency, layer, row, row],
        # δΔ = Lᵀ δE W + δV W + Lᵀ δV. For real matrices L = W.
        factors = turns, adjoint(turns) @ V
        L = W = np.einsum("kia,wka,kab->wkib", factors[0], free, factors[1])
        by_V = by_left = np.einsum("qab,wkjb->wqkaj", basis, W)
        if np.iscomplexobj(matrices):
            L = np.einsum("kia,wka,kab->wkib", factors[0].conj(), free, factors[1].conj())
            by_left = np.einsum("qab,wkia->wqkib", basis, L)
        by_E = np.einsum("wkia,wqkaj->wqkij", L, by_V)
        by_level = np.broadcast_to(basis[:, None], (len(omega), len(basis), 1, *basis.shape[1:]))
        by_all = np.concatenate([by_V + by_left, by_E, by_level], axis=2).reshape(-1, matrices.size)
        jacobian = self._by_x(x, by_all @ self._flat_terms.T)
        values = self.flatten(matrices[-1] + np.einsum("kai,wkib->wab", V, W))
        return values, self.split(jacobian)

    def flatten(self, field: Complex) -> Real:
        """Return those numbers from the matrices, as [frequency, row, row]."""
        basis = self.components.conj().reshape(-1, self.size**2)
        return self.split((field.reshape(-1, self.size**2) @ basis.T).ravel())

    def split(self, values: Complex) -> Real:
        """Return the real numbers in complex ones, along the first axis."""
        return np.concatenate([-values.imag, values.real])

    def weights(self, of_frequencies: Real) -> Real:
        """Repeat a weight of each frequency for each of its numbers in `field`."""
        return self.split(of_frequencies.repeat(len(self.components)) * (1 - 1j))

    def damping(self, x: Real, omega: Real) -> tuple[Real, Real]:
        """Return the mean −Im Δ(iω) of a row, as if the central layer were exactly at μ."""
        values, jacobian = self.field(x * self._is_free, omega)
        mean = self.components.trace(axis1=1, axis2=2).real / self.size
        rows = np.kron(np.eye(len(omega), 2 * len(omega)), mean)
        return rows @ values, rows @ jacobian * self._is_free

    @cached_property
    def _is_free(self) -> Real:
        return 1.0 - np.isin(range(self.length), self.held)

    def sizes(self, x: Real, T: float) -> Real:
        """Return the change in each parameter that makes it a different bath."""
        norms = np.linalg.norm(self.matrices(x), axis=(1, 2)) / self.size**0.5
        V, E = norms[: self.count], norms[self.count : -1]
        sizes = np.concatenate([V, E + V**2 + T, [1.0]])[self._slots]
        sizes[self.positive] = x[self.positive]
        if self.central is not None:
            sizes[self.positive[self._slots[self.positive] == self.count // 2]] += WEAK_LEVEL * T
        return sizes
