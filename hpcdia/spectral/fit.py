"""The smoothest causal function that meets given values on the imaginary axis within their errors.

The function is scaled to the weight ∫ density = 1. Its density is prior(ω) × exp(s(u)), where s is
a cubic spline of symmetric matrices on the prior's coordinate u. The fit minimises

    Σ |misfit/error|² + λ² ∫ |s″(u)|² du

and lowers λ until the misfit is as small as is asked for, or s becomes too rough.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import lstsq
from scipy.special import exprel

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import eigh, product
from hpcdia.spectral.function import SmoothFunction
from hpcdia.spectral.mesh import FrequencyMesh
from hpcdia.spectral.prior import Prior

_KNOTS, _MATRIX_KNOTS = 72, 40  # the cost grows with the cube of the unknowns
_TENSION = 0.1  # the cost of s′, beside that of s″
_WEIGHT_ERROR = 1e-6
_COOLING = 0.5  # of λ, from one stage to the next
_MOST_STAGES, _MOST_STEPS = 45, 12
_LONGEST_STEP, _SETTLED = 1.0, 0.05  # in s
# Near a Mott transition the errors are larger than they seem, and would be fitted by wiggles. So λ
# falls only until s is this rough, for the misfit one.
_ROUGHEST = 7.0


class Data(NamedTuple):
    """The values[ω, row, row] of the function at iω, and their errors[ω]."""

    omega: Real
    values: Complex
    errors: Real


class Fit(NamedTuple):
    function: SmoothFunction
    cost: float  # its roughness, times the square of the factor by which it misses its goal

    @classmethod
    def nothing(cls) -> Fit:
        """Return the fit to a function without rows."""
        return cls(SmoothFunction(FrequencyMesh(1.0, 1.0, 1.0, 3), np.zeros((3, 0, 0))), 0.0)


def fit(data: Data, prior: Prior, misfits: tuple[float, ...]) -> list[Fit]:
    """Return a fit for each r.m.s. misfit over the error. These must descend."""
    problem, found = _LeastSquares(data, prior), list[Fit]()
    s: Real = np.zeros(problem.unknowns)
    stiffness, before = 3 * max(problem.misfit(s), misfits[0]), (np.inf, 0.0)

    def lack(state: tuple[float, float]) -> float:
        """Return how far λ still is from the next goal, as a logarithm."""
        (misfit, roughness), goal = state, misfits[len(found)]
        return float(np.log(min(misfit / goal, _ROUGHEST / goal**0.5 / (roughness + 1e-9))))

    for _ in range(_MOST_STAGES):
        s = problem.minimum(s, stiffness)
        state = problem.misfit(s), problem.roughness(s)
        while len(found) < len(misfits) and lack(state) <= 0:
            # Aim between two stages, so that the result changes smoothly with the data.
            back = lack(state) / (lack(state) - max(lack(before), 1e-9))
            between = problem.minimum(s, stiffness / _COOLING**back)
            found.append(problem.result(between, misfits[len(found)]))
        if len(found) == len(misfits):
            break
        before, stiffness = state, stiffness * _COOLING
    return found + [problem.result(s, goal) for goal in misfits[len(found) :]]


class _LeastSquares:
    """The unknowns are s[knot, entry], in an orthonormal basis of the symmetric matrices."""

    def __init__(self, data: Data, prior: Prior) -> None:
        self._data, self._prior, mesh = data, prior, prior.mesh
        size = data.values.shape[-1]
        self._knots = _KNOTS if size == 1 else _MATRIX_KNOTS
        rows, columns = np.triu_indices(size)
        basis = np.zeros((len(rows), size, size))
        basis[range(len(rows)), rows, columns] = basis[range(len(rows)), columns, rows] = 1
        self._basis = basis / np.linalg.norm(basis, axis=(1, 2), keepdims=True)
        self.unknowns = self._knots * len(basis)
        spacing = float(np.ptp(prior.u)) / (self._knots - 3)
        knots = prior.u[0] + spacing * np.arange(-3, self._knots + 1)
        self._splines = BSpline(knots, np.eye(self._knots), 3)(prior.u)
        self._roughness = self._penalty(spacing)
        # Real rows in units of the errors. The last gives the total weight.
        kernel = mesh.kernel(1j * data.omega) / data.errors[:, None]
        kernel = np.vstack([kernel.real, kernel.imag, mesh.weights / _WEIGHT_ERROR])
        self._kernel = kernel * prior.density
        values = data.values / data.errors[:, None, None]
        weight = np.eye(size) / _WEIGHT_ERROR
        self._wanted = self._entries(np.concatenate([values.real, values.imag, [weight]]))

    def minimum(self, s: Real, stiffness: float) -> Real:
        """Take Gauss and Newton's steps. The valley is too narrow for a test of descent."""
        penalty = stiffness * self._roughness
        for _ in range(_MOST_STEPS):
            exponential, derivatives = self._exponential(s)
            forces = np.append(self._residuals(exponential), penalty @ s)
            matrix = np.vstack([self._jacobian(derivatives), penalty])
            step = lstsq(matrix, -forces, lapack_driver="gelsy")[0]
            length = np.abs(step).max()
            s = s + step * min(1, _LONGEST_STEP / max(length, 1e-300))
            if length < _SETTLED * min(1, (self._data.errors.min() * stiffness) ** 0.5):
                break
        return s

    def misfit(self, s: Real) -> float:
        residuals = self._residuals(self._exponential(s)[0])[:-1]
        return float(np.linalg.norm(residuals) / self._data.values[:, 0].size ** 0.5) + 1e-300

    def roughness(self, s: Real) -> float:
        return float(np.linalg.norm(self._roughness @ s))

    def result(self, s: Real, goal: float) -> Fit:
        density = self._prior.density[:, None, None] * self._exponential(s)[0]
        cost = self.roughness(s) * max(self.misfit(s) / goal, 1) ** 2
        return Fit(SmoothFunction(self._prior.mesh, density), float(cost))

    def _penalty(self, spacing: float) -> Real:
        """Return the rows whose squares sum to the roughness."""
        slopes, bends = (np.diff(np.eye(self._knots), n, axis=0) / spacing**n for n in (1, 2))
        rows = spacing**0.5 * np.vstack([bends, _TENSION * slopes])
        return np.kron(np.linalg.qr(rows, mode="r"), np.eye(len(self._basis)))

    def _entries(self, matrices: Real) -> Real:
        return np.tensordot(matrices, self._basis, ((-2, -1), (-2, -1)))

    def _exponential(self, s: Real) -> tuple[Real, Real]:
        """Return exp(s) at each node, and the derivatives [node, entry, entry] of its entries."""
        levels, axes = eigh(
            np.tensordot(self._splines @ s.reshape(self._knots, -1), self._basis, 1)
        )
        # In the eigenbasis of s, each entry of δs counts with a divided difference of exp.
        larger = np.maximum(levels[:, :, None], levels[:, None])
        divided = np.exp(larger) * exprel(-np.abs(levels[:, :, None] - levels[:, None]))
        turned = product(axes.swapaxes(1, 2)[:, None], product(self._basis, axes[:, None]))
        derivatives = np.einsum("mpab,mqab->mpq", turned * divided[:, None], turned)
        return np.einsum("mia,ma,mja->mij", axes, np.exp(levels), axes), derivatives

    def _residuals(self, exponential: Real) -> Real:
        return self._kernel @ self._entries(exponential) - self._wanted

    def _jacobian(self, derivatives: Real) -> Real:
        by_knot = derivatives[:, :, None] * self._splines[:, None, :, None]
        return (self._kernel @ by_knot.reshape(len(by_knot), -1)).reshape(-1, self.unknowns)
