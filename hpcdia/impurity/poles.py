"""Functions that are sums of simple poles, and the roots between the poles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from hpcdia.arrays import Complex, Index, Real

# Entries of a points × poles table that are held at once.
_TABLE = 400_000
# Poles more than a group's width away act on it like this many, to rounding.
_PROXIES = 20


@dataclass(frozen=True)
class Poles:
    """f(z) = Σ weight/(z − position), ascending, with derivatives as [pole, parameter]."""

    positions: Real
    weights: Real
    position_changes: Real
    weight_changes: Real

    def __call__(self, z: Complex, derivative: bool = False) -> Complex:
        """Return f(z) or ∂f/∂z. Exactly on a pole it is infinite."""
        z = np.asarray(z, complex)
        flat, values = z.ravel(), np.zeros(z.size, complex)
        rows = max(_TABLE // max(len(self.weights), 1), 1)
        for start in range(0, z.size, rows):
            gaps = np.subtract.outer(flat[start : start + rows], self.positions)
            hit = gaps == 0
            inverse = 1 / np.where(hit, 1, gaps)
            part = (-(inverse**2) if derivative else inverse) @ self.weights
            values[start : start + rows] = np.where(hit.any(axis=1), np.inf, part)
        return values.reshape(z.shape)

    def mirrored(self) -> Poles:
        """Return −f(−z)."""
        x, weights, moves, growths = (values[::-1] for values in vars(self).values())
        return Poles(-x, weights, -moves, growths)

    def take(self, chosen: Index) -> Poles:
        return Poles(*(values[chosen] for values in vars(self).values()))


def weighted_sum(terms: Sequence[tuple[float, Poles]]) -> Poles:
    """Return Σ share × function, without derivatives. Poles at the same position are joined."""
    every = np.concatenate([np.zeros(0), *(poles.positions for _, poles in terms)])
    weights = np.concatenate([np.zeros(0), *(share * poles.weights for share, poles in terms)])
    positions, places = np.unique(every, return_inverse=True)
    none = np.zeros((len(positions), 0))
    return Poles(positions, np.bincount(places, weights).astype(float), none, none)


@dataclass(frozen=True)
class Roots:
    """Some roots ω, with what f and its derivatives by the parameters are there."""

    constants: Index  # which of the equations each solves
    intervals: Index  # its place among the ascending roots of that equation
    positions: Real
    steepness: Real  # −∂f/∂ω
    bend: Real  # ∂²f/∂ω²
    changes: Real  # ∂f/∂λ
    slope_changes: Real  # ∂²f/∂ω∂λ


def roots(poles: Poles, slope: float, constants: Real) -> Iterator[Roots]:
    """Yield, a few at a time, all roots of f(ω) = slope × ω + constant for each constant.

    There is one between any two poles and, if the slope is positive, one beyond each end.
    """
    x = poles.positions
    if slope:
        centres = -constants / slope
        margin = 2 * np.sqrt(poles.weights.sum() / slope) + np.ptp(np.append(x, centres))
        x = np.concatenate(
            [[min(x[0], centres.min()) - margin], x, [max(x[-1], centres.max()) + margin]]
        )
    group = int(np.clip(np.sqrt(len(x)) / 1.5, 32, 256))
    for first in range(0, len(x) - 1, group):
        ends = x[first : first + group + 1]
        local = _Local(poles, ends[0], ends[-1])
        which, interval = np.divmod(np.arange(len(constants) * (len(ends) - 1)), len(ends) - 1)
        rows = max(_TABLE // len(local.positions), 1)
        for start in range(0, len(which), rows):
            part = slice(start, start + rows)
            low, high = ends[interval[part]], ends[interval[part] + 1]
            origin, offset = local.solve(low, high, slope, constants[which[part]])
            yield local.describe(which[part], first + interval[part], origin, offset)


class _Local:
    """f between two frequencies: the poles nearby as they are, and the far ones as a few proxies.

    In u = 1/(position − centre) a far pole's effect is a smooth function, so the proxies sit on the
    Chebyshev nodes of u and collect the weights by interpolation.
    """

    def __init__(self, poles: Poles, low: float, high: float) -> None:
        centre, radius = (low + high) / 2, 1.5 * (high - low)
        x = poles.positions
        # A moving pole is a double pole in ∂f/∂λ.
        single = np.column_stack([poles.weights, poles.weight_changes])
        double = poles.weights[:, None] * poles.position_changes
        far = np.abs(x - centre) > radius
        self._near = int(len(x) - far.sum())
        if far.sum() > 2 * _PROXIES:
            u, nodes = radius / (x[far] - centre), chebyshev.chebpts1(_PROXIES)
            spread = np.linalg.inv(chebyshev.chebvander(nodes, _PROXIES - 1)).T
            moments = chebyshev.chebvander(u, _PROXIES - 1).T * u
            single = np.vstack([single[~far], spread @ (moments @ single[far]) / nodes[:, None]])
            double = np.vstack(
                [double[~far], spread @ (moments * u @ double[far]) / nodes[:, None] ** 2]
            )
            x = np.concatenate([x[~far], centre + radius / nodes])
        else:
            self._near = len(x)
        self.positions, self._double = x, double
        self._weights, self._single = np.ascontiguousarray(single[:, 0]), single[:, 1:]

    def solve(self, low: Real, high: Real, slope: float, constants: Real) -> tuple[Index, Real]:
        """Return the root in each interval as (nearest pole, distance from it).

        A root can lie closer to a weak pole than rounding resolves, but its distance is accurate.
        """
        near, middle = self.positions[: self._near], (low + high) / 2
        half = (high - low) / 2
        value = (1 / (np.subtract.outer(low, self.positions) + half[:, None])) @ self._weights
        upper = value > slope * middle + constants
        outer = (low < near[0]) | (high > near[-1])
        upper = np.where(outer, low < near[0], upper)
        origin = np.searchsorted(near, np.where(upper, high, low))
        side, weight = np.where(upper, -1.0, 1.0), self._weights[origin]
        gaps = np.subtract.outer(near[origin], self.positions)
        gaps[np.arange(len(origin)), origin] = np.inf
        level = slope * near[origin] + constants

        distance, below, above = half.copy(), np.zeros(len(half)), half * (1 + outer)
        active = np.arange(len(half))
        for _ in range(200):
            d, s, w = distance[active], side[active], weight[active]
            inverse = 1 / (gaps[active] + (s * d)[:, None])
            rest = s * (inverse @ self._weights - level[active]) - slope * d
            fall = (inverse * inverse) @ self._weights + slope
            short = w / d + rest > 0
            lo = below[active] = np.where(short, d, below[active])
            hi = above[active] = np.where(short, above[active], d)
            # The own pole exactly and the rest to first order: w/δ + rest − fall (δ − d) = 0.
            b = rest + fall * d
            root = np.abs(b) + np.sqrt(b * b + 4 * fall * w)
            new = np.where(b > 0, root / (2 * fall), 2 * w / root)
            done = (np.abs(new - d) < 1e-9 * d) | (hi - lo < 4e-16 * hi)
            inside = (lo < new) & (new < hi)
            distance[active] = np.where(
                done | inside, new, np.where(lo > 0, np.sqrt(lo * hi), hi / 8)
            )
            active = active[~done]
            if len(active) == 0:
                break
        return origin, side * distance

    def describe(self, constants: Index, intervals: Index, origin: Index, offset: Real) -> Roots:
        base = self.positions[origin]
        first = 1 / (np.subtract.outer(base, self.positions) + offset[:, None])
        second = first * first
        third = second * first
        return Roots(
            constants,
            intervals,
            base + offset,
            steepness=second @ self._weights,
            bend=2 * (third @ self._weights),
            changes=first @ self._single + second @ self._double,
            slope_changes=-(second @ self._single) - 2 * (third @ self._double),
        )
