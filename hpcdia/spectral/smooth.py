"""A smooth, causal Σ on the real axis, from that of a reference system on the imaginary axis.

A finite bath gives an accurate Σ(iω), but a comb of poles on the real axis. This module finds the
smoothest Σ that differs from the former by no more than the bath's error.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.solution import ImpuritySolution
from hpcdia.numerics.stacks import adjoint, eigh, mean_diagonal, mean_of, squared_norm
from hpcdia.potential.hosts.base import Host
from hpcdia.spectral.gap import Gap
from hpcdia.spectral.moments import Moments, in_frame
from hpcdia.spectral.piece import LARGEST_ERROR, LEAST_ERROR, Piece
from hpcdia.spectral.prior import Scales

_FREQUENCIES = 30
_HIGHEST = 20  # of them, in spreads
_ROUNDING = 1e-12
_ERROR_WINDOW = 0.7  # in ln ω
# Against a larger bath, Σ errs by the first multiple of the mismatch at low frequency, and by the
# second well above the third, in spreads.
_NEAR, _FAR, _TURN = 0.3, 1.5, 2.0


class _Block(NamedTuple):
    constant: Real  # Σ(∞)
    pieces: list[tuple[Real, Piece]]  # each adds frame @ f(z) @ frame†


class SmoothSigma:
    """The smooth Σ of a reference system, without the Hartree term of half filling."""

    def __init__(
        self, host: Host, solutions: list[ImpuritySolution], T: float, gap: Gap | None
    ) -> None:
        self.host, self.gap, self._pieces = host, gap, list[Piece]()
        self._left_out = 0.0  # the share of a complex Σ that is not fitted
        self._scales = Scales(T, host.spread, gap)
        self._omega = omega = _frequencies(self._scales)
        z = 1j * omega
        sigmas = [solution.sigma_at(z) for solution in solutions]
        zetas = [z[:, None, None] * np.eye(sigma.shape[-1]) - sigma for sigma in sigmas]
        self._blocks = []
        for solution, zeta, wanted in zip(solutions, zetas, self.host.respond(zetas, omega).fields):
            field = solution.impurity.stacked.field(z)
            errors = _relative_errors(omega, mean_of(wanted) - field, zeta - field)
            errors *= _NEAR + (_FAR - _NEAR) / (1 + (_TURN * self.host.spread / omega) ** 2)
            errors += solution.truncation
            self._blocks.append(list(map(partial(self._block, solution), range(len(zeta)), errors)))

    @property
    def is_static(self) -> bool:
        """Whether nothing scatters."""
        return not self._pieces

    @property
    def misfit(self) -> float:
        """The largest relative distance from the reference system's Σ(iω) − Σ(∞)."""
        return self._left_out + max((piece.misfit for piece in self._pieces), default=0.0)

    def at(self, z: Complex, variant: int | None = None, *, interpolate: bool = False) -> Complex:
        """Return Σ[block, z, row, row] on the cell for Im z ≥ 0: the best one, or a variant.

        To `interpolate` is much faster, and needs a real z.
        """
        return self.host.reference.placed(self.of_impurities(z, variant, interpolate))

    def of_impurities(
        self, z: Complex, variant: int | None, interpolate: bool = False
    ) -> list[Complex]:
        """Return the same for each impurity."""
        values = {piece: piece.at(z, variant, interpolate=interpolate) for piece in self._pieces}

        def whole(block: _Block) -> Complex:
            terms = (in_frame(frame, values[piece]) for frame, piece in block.pieces)
            return sum(terms, np.repeat(block.constant[None] + 0j, len(z), axis=0))

        return [np.array(list(map(whole, blocks))) for blocks in self._blocks]

    def _block(self, solution: ImpuritySolution, block: int, errors: Real) -> _Block:
        """Split a block of Σ into its groups of rows, which symmetry keeps apart."""
        sample = np.abs(solution.sigma_at(1j * self._omega[[0, -1]])[block]).max(axis=0)
        count, labels = connected_components(sample > _ROUNDING * sample.max(), directed=False)
        groups = (np.eye(len(labels))[:, labels == label] for label in range(count))
        constants, pieces = zip(*(self._group(solution, block, rows, errors) for rows in groups))
        return _Block(np.add.reduce(constants), [piece for some in pieces for piece in some])

    def _group(self, solution: ImpuritySolution, block: int, lift: Real, errors: Real) -> _Block:
        """Scale some rows of Σ to the weight one, and split them into parts that do not mix.

        A complex Σ is W S W†, where S has twice the rows and real residues. To fit all its entries
        would take hours, so only the diagonal is kept, in the frame in which the rest is small.
        """
        impurity, omega = solution.impurity, self._omega
        radius = 1.5 * impurity.reach + self._scales.spread
        scales = self._scales._replace(sites=impurity.sites / impurity.orbitals, radius=radius)
        if is_complex := impurity.blocks[0].is_complex:
            lift = np.hstack([lift, 1j * lift]) / 2**0.5

        def symmetric(z: Complex) -> Complex:
            sigma = in_frame(adjoint(lift), solution.sigma_at(z)[block])
            return sigma + sigma.swapaxes(1, 2) if is_complex else sigma

        def scaled(rows: Real, z: Complex) -> Complex:
            return rows.T @ moments.scaled(symmetric(z)) @ rows

        moments = Moments.of(symmetric, radius, scales.spread)
        constant = lift @ moments.constant @ adjoint(lift)
        if not (size := moments.frame.shape[1]):
            return _Block(constant, [])
        values, pieces = scaled(np.eye(size), 1j * omega), list[tuple[Real, Piece]]()
        parts = _separate_parts(values, errors)
        if is_complex:
            axes = np.hstack(parts)
            parts, mixing = np.hsplit(axes, size), axes.T @ values @ axes * (1 - np.eye(size))
            share = np.sqrt(squared_norm(mixing) / squared_norm(values)).max()
            self._left_out = max(self._left_out, float(share))
        for rows in parts:
            frame = moments.frame @ rows
            scattering = -in_frame(frame, rows.T @ values[:1] @ rows)[0].imag.trace() / len(rows.T)
            Z = omega[0] / (omega[0] + scattering)
            piece = Piece(partial(scaled, rows), omega, errors, scales._replace(Z=Z))
            pieces.append((lift @ frame, self._shared(piece)))
        return _Block(constant, pieces)

    def _shared(self, piece: Piece) -> Piece:
        """Return an earlier piece with the same values, if any, so that it is fitted once."""
        if (earlier := next(filter(piece.equals, self._pieces), None)) is None:
            self._pieces.append(piece)
        return earlier or piece


def _frequencies(scales: Scales) -> Real:
    """Return Matsubara frequencies that are spaced by ratios."""
    last = _HIGHEST * max(scales.spread / scales.lowest, 3)
    return scales.lowest * (2 * np.unique(np.geomspace(1, last, _FREQUENCIES) // 2) + 1)


def _relative_errors(omega: Real, mismatch: Complex, inverse_green: Complex) -> Real:
    """Return δΣ/Im Σ as [block, ω]: the bath's mismatch over Im 1/G′, averaged over ln ω."""
    squares = squared_norm(mismatch) / mismatch.shape[-1] / mean_diagonal(inverse_green.imag) ** 2
    window = np.exp(-((np.subtract.outer(*[np.log(omega)] * 2) / _ERROR_WINDOW) ** 2) / 2)
    return np.sqrt(squares @ window / window.sum(axis=0))


def _separate_parts(values: Complex, errors: Real) -> list[Real]:
    """Return orthonormal columns for each subspace that a function keeps, within its error."""
    scaled = values / -mean_diagonal(values.imag)[:, None, None]
    # The eigenvectors of a generic combination lie within those subspaces.
    axes = eigh(np.tensordot(np.exp(1j * np.arange(1, len(values) + 1)), scaled, 1).real)[1]
    least = 0.3 * np.clip(errors, LEAST_ERROR, LARGEST_ERROR)[:, None, None]
    joined = (np.abs(axes.T @ scaled @ axes) > least).any(axis=0)
    count, labels = connected_components(joined, directed=False)
    return [axes[:, labels == label] for label in range(count)]
