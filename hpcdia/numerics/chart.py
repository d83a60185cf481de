"""Local coordinates in which F is nearly quadratic.

F depends on x only through its features, and very different x can have almost the same ones, as
two baths can have almost the same Δ(iω). In x the stationary points therefore lie in narrow curved
valleys, with curvatures that span eight orders of magnitude. Measured in the features the valleys
are straight and the curvatures are of order one. So every step is taken there, and the x that
realises it is found afterwards, which is cheap because it needs no evaluation of F.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.problem import Problem, Sample
from hpcdia.numerics.tolerances import GRADIENT_NOISE, NULL_STIFFNESS


class Chart:
    """Coordinates u around one x: the weighted features, projected on their tangent plane.

    `stiffness` is the distance along each axis that results from changing x by its size.
    """

    def __init__(self, problem: Problem, origin: Real, control: float) -> None:
        self.problem, self.origin = problem, origin
        self._weights = problem.metric(origin, control)
        self._values, jacobian = problem.features(origin)
        self.sizes = problem.sizes(origin)
        scaled = self._weights[:, None] * jacobian * self.sizes
        frame, stiffness, directions = np.linalg.svd(scaled, full_matrices=False)
        kept = slice(max(int((stiffness > NULL_STIFFNESS).sum()), 1))
        self.frame: Real = frame[:, kept]
        self.stiffness: Real = stiffness[kept]
        self._projection = self.frame.T * self._weights
        self._directions = self.sizes[:, None] * directions[kept].T
        axes = directions * self.sizes
        axes = axes if problem.drift is None else axes + axes @ problem.drift.T
        self._moves, self._left_out = axes[kept].T, axes[kept.stop :]
        self._energy = problem.magnitude(control)
        self._places: dict[bytes, tuple[Real, Real]] = {}

    @property
    def dimension(self) -> int:
        return len(self.stiffness)

    def place(self, x: Real) -> tuple[Real, Real]:
        """Return u and ∂x/∂u."""
        if (key := x.tobytes()) not in self._places:
            self._places[key] = self._place(x)
        return self._places[key]

    def _place(self, x: Real) -> tuple[Real, Real]:
        if self.problem.drift is not None:
            x = x - self.problem.drift @ (x - self.origin)
        values, jacobian = self.problem.features(x)
        inverse = np.linalg.inv(self._projection @ jacobian @ self._directions)
        return self._projection @ (values - self._values), self._moves @ inverse

    def force(self, sample: Sample) -> Real:
        """Return ∂F/∂u."""
        return self.place(sample.x)[1].T @ sample.gradient

    def project(self, change: Real) -> Real:
        """Return the move in u that comes closest to a change of the features."""
        return self._projection @ change

    def secant(self, start: Sample, end: Sample) -> tuple[Real, Real]:
        """Return the move in (u, c) between two samples, and the change of ∂F/∂u on the way."""
        (here, before), (there, after) = self.place(start.x), self.place(end.x)
        moved = np.append(there - here, end.control - start.control)
        return moved, after.T @ end.gradient - before.T @ start.gradient

    def leftover(self, sample: Sample) -> float:
        """Return what F could change by along the directions that were left out."""
        return float(np.abs(self._left_out @ sample.gradient).sum())

    def noise(self, sample: Sample) -> Real:
        """Return the rounding error of each entry of ∂F/∂x."""
        noise = np.full(len(sample.x), GRADIENT_NOISE * self._energy)
        squares = self.problem.positive
        noise[squares] /= 2 * np.sqrt(sample.x[squares])
        return noise

    def locate(self, u: Real, start: Real) -> Real | None:
        """Return the x at u by Newton's method, or None if there is none near `start`."""
        x, squares = start, self.problem.positive
        for _ in range(25):
            try:
                here, tangents = self.place(x)
            except np.linalg.LinAlgError:
                return None
            step = tangents @ (u - here)
            relative = step / self.problem.sizes(x)
            reach, shrink = np.abs(relative).max(), -relative[squares].min(initial=0)
            x = x + step / max(1, reach / 2, shrink / 0.6)
            if reach < 1e-5:
                return x if np.all(x[squares] > 0) else None
            if not np.isfinite(reach):
                return None
        return None
