"""Σ of one group, from the Green's functions of its modes c and of q = [c, interaction].

    Σ = ⟨{q, c†}⟩ + ⟪q, q†⟫ − ⟪q, c†⟫ ⟪c, c†⟫⁻¹ ⟪c, q†⟫

This is the symmetric estimator of F. B. Kugler, Phys. Rev. B 105, 245132. It is causal for any
poles, and an error of ψ enters its imaginary part in second order. Here c runs over the bath too.
Otherwise Σ would get a weak false pole beside each bath level, which spoils Z if one lies at μ.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.poles import Poles as PoleList
from hpcdia.impurity.selected.excitations import Kernel, Poles
from hpcdia.numerics.stacks import hermitian_part

_CHUNK = 1_000_000  # entries of the table of frequencies and poles
_NO_WEIGHT = 1e-16


class GroupSelfEnergy:
    """The first `rows` operators are the flavours, and the last ones their q over a `unit`."""

    def __init__(self, poles: Poles, rows: int, unit: float) -> None:
        self.poles, self._rows, self._unit = poles, rows, unit
        overlaps = poles.amplitudes[:, :rows].conj().T @ poles.amplitudes[:, -rows:]
        self.constant = unit * (overlaps + overlaps.conj().T) / 2

    def __call__(self, z: Complex) -> Complex:
        """Return Σ[z, row, row]."""
        green = self._green(z)
        return np.add(self.constant, self._unit**2 * green[:, -self._rows :] @ self._solved(green))

    def _green(self, z: Complex) -> Complex:
        """Return the operators' functions."""
        x, amplitudes = self.poles
        residues = (amplitudes.conj()[:, :, None] * amplitudes[:, None]).reshape(len(x), -1)
        parts = np.array_split(z, min(len(z) * len(x) // _CHUNK + 1, max(len(z), 1)))
        green = np.concatenate([1 / (part[:, None] - x) @ residues for part in parts])
        return green.reshape(len(z), *[amplitudes.shape[1]] * 2)

    def _solved(self, green: Complex) -> Complex:
        """Return the combinations v of the operators that have ⟪c, v†⟫ = 0."""
        rows = self._rows
        v = np.broadcast_to(np.eye(green.shape[1])[:, -rows:] + 0j, (*green.shape[:2], rows)).copy()
        v[:, :-rows] = -np.linalg.solve(green[:, :-rows, :-rows], green[:, :-rows, -rows:])
        return v

    def kernel(self, z: Complex, coefficients: Complex) -> Kernel:
        """Return the sum over poles that changes as Re Σ_z Tr(coefficient Σ) does."""
        green, rows, is_complex = self._green(z), self._rows, np.iscomplexobj(self.constant)
        v = self._unit * self._solved(green)
        w = self._unit * self._solved(green.swapaxes(1, 2)) if is_complex else v
        constant, total = np.zeros(green.shape[1:], self.constant.dtype), coefficients.sum(axis=0)
        constant[:rows, -rows:] = (
            self._unit / 2 * (hermitian_part(total) if is_complex else total.real)
        )
        return Kernel(z, v, w, coefficients, constant + constant.conj().T)

    @cached_property
    def pole_list(self) -> PoleList:
        """The poles of Σ, for a group of one row: those that are left without the modes."""
        x, amplitudes = self.poles
        rest = np.linalg.qr(amplitudes[:, :-1], "complete")[0][:, amplitudes.shape[1] - 1 :]
        positions, axes = np.linalg.eigh(rest.T * x @ rest)
        return _listed(positions, (self._unit * amplitudes[:, -1] @ rest @ axes) ** 2)

    def green_pole_list(self, h: Real) -> PoleList:
        """Return the poles of the G′ that has this Σ, for the one-body matrix of the group."""
        sigma = self.pole_list
        matrix = np.diag(np.append(np.zeros(len(h)), sigma.positions))
        matrix[: len(h), : len(h)], matrix[len(h) :, 0] = h, np.sqrt(sigma.weights)
        matrix[0, 0] += self.constant.item()
        positions, axes = np.linalg.eigh(matrix)
        return _listed(positions, axes[0] ** 2)


def _listed(positions: Real, weights: Real) -> PoleList:
    kept = weights > _NO_WEIGHT * weights.sum()
    none = np.zeros((kept.sum(), 0))
    return PoleList(positions[kept], weights[kept], none, none)
