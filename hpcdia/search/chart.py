"""Local coordinates in which the functional is nearly quadratic.

F depends on the bath only through Δ(iω), and very different baths give almost the same Δ. In x its
stationary points therefore lie in narrow curved valleys, with curvatures that span eight orders of
magnitude. Measured in Δ itself the valleys are straight and the curvatures are of order one. So
every step is taken in Δ, and the bath that realises it is found afterwards, which is cheap because
it needs no diagonalisation.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.search.model import Model, Sample

# A direction in which a whole new bath moves the features by less than this changes F by less than
# its square. The gradient along it is rounding noise, so it is left alone.
_NULL = 4e-7
# Rounding error of a derivative by a level or a coupling, per unit of the problem's energy.
_NOISE = 4e-16


class Chart:
    """Coordinates u around one bath: the weighted features, projected on their tangent plane."""

    def __init__(self, model: Model, origin: Real, control: float) -> None:
        self.model, self.origin = model, origin
        self._weights = model.metric(origin, control)
        self._values, jacobian = model.features(origin)
        self.sizes = model.sizes(origin)
        scaled = self._weights[:, None] * jacobian * self.sizes
        frame, stiffness, directions = np.linalg.svd(scaled, full_matrices=False)
        kept = slice(max(int((stiffness > _NULL).sum()), 1))
        self.frame: Real = frame[:, kept]
        self.stiffness: Real = stiffness[kept]
        self._projection = self.frame.T * self._weights
        self._directions = self.sizes[:, None] * directions[kept].T
        axes = directions * self.sizes
        axes = axes + axes @ model.drift.T if model.finds_mu else axes
        self._moves, self._left_out = axes[kept].T, axes[kept.stop :]
        self._energy = 4 + abs(model.interaction(control)) + 4 * model.T

    @property
    def dimension(self) -> int:
        return len(self.stiffness)

    def place(self, x: Real) -> tuple[Real, Real]:
        """Return u and ∂x/∂u."""
        if self.model.finds_mu:
            x = x - self.model.drift @ (x - self.origin)
        values, jacobian = self.model.features(x)
        inverse = np.linalg.inv(self._projection @ jacobian @ self._directions)
        return self._projection @ (values - self._values), self._moves @ inverse

    def leftover(self, sample: Sample) -> float:
        """Return what F could change by along the directions that were left out."""
        return float(np.abs(self._left_out @ sample.gradient).sum())

    def noise(self, sample: Sample) -> Real:
        """Return the rounding error of each entry of ∂F/∂x."""
        noise = np.full(len(sample.x), _NOISE * self._energy)
        squares = self.model.ansatz.positive
        noise[squares] /= 2 * np.sqrt(sample.x[squares])
        return noise

    def locate(self, u: Real, start: Real) -> Real | None:
        """Return the bath at u by Newton's method, or None if there is none near `start`."""
        x, squares = start, self.model.ansatz.positive
        for _ in range(25):
            try:
                here, tangents = self.place(x)
            except np.linalg.LinAlgError:
                return None
            step = tangents @ (u - here)
            relative = step / self.model.sizes(x)
            reach, shrink = np.abs(relative).max(), -relative[squares].min(initial=0)
            x = x + step / max(1, reach / 2, shrink / 0.6)
            if reach < 1e-5:
                return x if np.all(x[squares] > 0) else None
            if not np.isfinite(reach):
                return None
        return None
