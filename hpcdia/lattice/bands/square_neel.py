"""Néel order on the square lattice with t′, in units of t.

With x = cos kx, c = cos ky, w = −4t′xc and b = −2(x + c), the lattice gives ⟨ln Q⟩ for

    Q = b² − (ζ↑ − w)(ζ↓ − w) = A x² + B x + C.

The average over kx has a closed form. With p = √Q(1), m = √Q(−1), r = √((p + m)²/4 − A) and
h = (p + m)/4 + r/2, and for any N of second degree in x with the leading coefficient N₂,

    ⟨ln Q⟩ = 2 ln h,    ⟨N/Q⟩ = [N(1)/p + N(−1)/m − N₂/h] / 2r.

That leaves an integral over ky from 0 to π/2, whose four branch points are the roots of quadratic
equations. Gauss's rule is graded toward them by the substitution ky = anchor ± scale · sinh u.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.quadrature.clustered import sparing_clusters
from hpcdia.lattice.zone.minors import MatrixAverage

_FLOOR = 1e-12  # of Im ζ: closer to the axis, rounding at a branch point costs more than it gains
_FAR = 3.0  # beyond this many times the largest |ε|, a plain mesh is exact
_MESH = np.cos((np.arange(14) + 0.5) * np.pi / 14)
_CHUNK = 256  # frequencies at a time, which bounds the memory
_PANELS = 400  # at a time, which keeps the arrays in the cache

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEAR = 0.8  # a branch point further than this from the real ky needs no grading
_PANEL = 1.8  # in u, while another branch point is close enough to matter
# The substitution removes an anchor's own branch point, so the panels may then grow.
_INNER_PANELS = np.array([0, 2, 8, 50])


def frustrated_square(z: Complex, t_prime: float) -> tuple[Complex, Real]:
    """Return D and L of `Lattice.local`, for Im ζ > 0."""
    return sparing_clusters(partial(_transform, t_prime), z, scale=2.0, tolerance=1e-11)


def _transform(t_prime: float, z: Complex) -> tuple[Complex, Real]:
    D, L = np.empty_like(z), np.empty(z.shape[1])
    far = np.abs(z).min(axis=0) > _FAR * 4 * (1 + abs(t_prime))
    excess, L[far] = _plain_mesh(t_prime)(z[:, far])
    D[:, far] = z[:, far] * excess / (1 + excess)
    (near,) = (~far).nonzero()
    for start in range(0, near.size, _CHUNK):
        part = near[start : start + _CHUNK]
        D[:, part], L[part] = _integrated(z[:, part], t_prime)
    return D, L


@lru_cache(maxsize=8)
def _plain_mesh(t_prime: float) -> MatrixAverage:
    x, c = np.reshape(np.meshgrid(_MESH, _MESH[_MESH > 0]), (2, -1))
    w, b = -4 * t_prime * x * c, -2 * (x + c)
    return MatrixAverage(np.array([w**0, w, w, w * w - b * b]), np.full(x.size, 1 / x.size))


def _integrated(zeta: Complex, t_prime: float) -> tuple[Complex, Real]:
    z = zeta.real + 1j * np.maximum(zeta.imag, _FLOOR)
    frequency, ky, weights = _rule(_branch_points(z, t_prime))
    parts = (slice(start, start + _PANELS) for start in range(0, frequency.size, _PANELS))
    panels = [
        _panel_sums(z[:, frequency[part]], t_prime, ky[part], weights[part]) for part in parts
    ]
    starts = np.searchsorted(frequency, np.arange(z.shape[1]))
    unity, w, rest, logarithm = np.add.reduceat(np.hstack(panels), starts, axis=1)
    G, excess = z[::-1] * unity - w, z[::-1] * w + rest  # excess = ζG − 1
    return excess / G, logarithm.real - np.log(np.abs(zeta[0] * zeta[1]))


def _panel_sums(z: Complex, t_prime: float, ky: Real, weights: Real) -> Complex:
    """Return each panel's share of ⟨N/−Q⟩ for N = 1, w and b² − w², and of ⟨ln|Q|⟩."""
    mean, split = (z[0, :, None] + z[1, :, None]) / 2, ((z[0, :, None] - z[1, :, None]) / 2) ** 2
    c = np.cos(ky)
    slope = 4 * t_prime * c  # w = −slope · x
    A = 4 - slope**2
    b_plus, b_minus = 4 * (1 + c) ** 2, 16 * np.sin(ky / 2) ** 4  # b² at x = ±1
    p = np.sqrt(b_plus + split - (mean + slope) ** 2)
    m = np.sqrt(b_minus + split - (mean - slope) ** 2)
    # Where (p + m)²/4 − A cancels, it is taken from its product with (p − m)²/4 − A.
    half = (p + m) / 2
    direct, partner = half * half - A, (half - m) ** 2 - A
    cancels = np.abs(direct) < 0.01 * np.abs(partner)
    r = np.sqrt(np.divide(4 * (slope * c - mean) ** 2 - A * split, partner, direct, where=cancels))
    r *= np.copysign(1, half.real * r.real + half.imag * r.imag)  # the root with the larger |h|
    h = (half + r) / 2

    common = weights / (2 * r)
    plus, minus = common / p, common / m
    terms = (
        -(plus + minus),
        slope * (plus - minus),
        common * A / h - plus * (b_plus - slope**2) - minus * (b_minus - slope**2),
        weights * np.log(h.real**2 + h.imag**2),
    )
    return np.array([term @ np.ones(_NODES.size, complex) for term in terms])


def _branch_points(z: Complex, t_prime: float) -> Complex:
    """Return [frequency, 4]: the ky, with 0 ≤ Re ky ≤ π/2, at which Q(±1) = 0 or B² = 4AC."""
    s, product, both = 4 * t_prime, z[0] * z[1], z[0] + z[1]
    at_end = _roots(4 - s * s, 8 - s * both, 4 - product)
    double = _roots(16 * s * s, s * s * (z[0] - z[1]) ** 2 - 16 * s * both, 16 * product)
    c = np.concatenate([at_end, np.sqrt(double)]).T
    return np.arccos(np.where(c.real < 0, -c, c))


def _roots(a: float, b: Complex, c: Complex) -> Complex:
    """Solve ax² + bx + c = 0. If a vanishes, one root is merely very large."""
    root = np.sqrt(b * b - 4 * a * c)
    q = -(b + np.where((b.conj() * root).real < 0, -root, root)) / 2
    return np.array([q / (a if abs(a) > 1e-100 else 1e-100), c / q])


def _rule(points: Complex) -> tuple[Index, Real, Real]:
    """Return each panel's frequency, in ascending order, and its nodes and weights in ky."""
    ends = np.broadcast_to([0, np.pi / 2], (len(points), 2))
    anchors = np.sort(np.hstack([ends, np.where(np.abs(points.imag) < _NEAR, points.real, 0)]))
    images = np.hstack([points, -points, np.pi - points])
    distances = np.abs(images[:, None] - anchors[..., None])
    at_anchor = images.real[:, None] == anchors[..., None]
    nearest, second = np.moveaxis(np.sort(distances)[..., :2], -1, 0)
    next_nearest = np.minimum(second, np.where(at_anchor, np.inf, distances).min(axis=-1))

    # Each anchor serves the half of the stretch to either side of it.
    halves = np.diff(anchors) / 2
    lengths = np.hstack([halves, -halves])
    frequency, side = lengths.nonzero()
    which = frequency, np.array([0, 1, 2, 3, 4, 1, 2, 3, 4, 5])[side]
    length, scale = lengths[frequency, side], np.clip(nearest[which], _FLOOR / 1e3, 2)
    top = np.arcsinh(np.abs(length) / scale)
    sight = np.clip(np.log(next_nearest[which] / scale + _FLOOR), 0, top)
    counts = np.ceil((top - sight) / _PANEL)[:, None]
    outer = np.minimum(np.arange(counts.max() + 1), counts)
    bounds = top[:, None] - np.hstack([outer * _PANEL, counts * _PANEL + _INNER_PANELS])
    bounds = np.maximum(bounds, 0)
    stretch, panel = np.diff(bounds).nonzero()
    high, low = bounds[stretch, panel, None], bounds[stretch, panel + 1, None]
    u = (high + low) / 2 + (high - low) / 2 * _NODES
    step = np.copysign(scale, length)[stretch, None]
    ky = anchors[which][stretch, None] + step * np.sinh(u)
    return frequency[stretch], ky, np.abs(step) * np.cosh(u) * (high - low) * _WEIGHTS / np.pi
