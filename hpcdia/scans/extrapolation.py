"""The limit of a result for a large bath, and its error, from its values at a few sizes.

Sizes are compared in steps of two: an odd and an even bath differ in whether a level lies at μ, and
a level that one size adds may stay idle. With Δ the change over the last step, the changes still to
come sum to between −0.4 ρΔ and 1.2 ρΔ, so

    limit = value + 0.4 ρΔ ± 0.8 ρ|Δ|,    ρ = ρ₀ / (1 + (T/T₀)²)

ρ falls with T because a bath need not resolve energies below πT. ρ₀ and T₀ are measured, from 4, 6
and 8 sites; the ratio of the last two changes is no guide, since two sites are a case apart.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

# These probe the lowest energies, which a finite bath resolves last.
SLOW = (
    *("Z", "orbital_Z", "entropy", "entropy_jump"),
    *("specific_heat", "compressibility", "spin_susceptibility"),
)

# ρ₀, and T₀ in spreads.
_FAST_RATIO, _SLOW_RATIO = (0.1, 0.025), (1.2, 0.008)
_LEAST_RATIO = 0.02
_SHIFT, _WIDTH = 0.4, 0.8
# A step that starts from so few sites says nothing of the direction of the rest.
_CRUDE_SITES = 3
_ONE_SITE_WIDTH = 2.5  # in units of Δ, if no size lies two below
_IDLE = 1e-6  # a relative change below this may only mean that the added level is idle


class Limit(NamedTuple):
    value: float
    error: float


def extrapolate(values: Mapping[int, float], quantity: str, T_in_spreads: float) -> Limit | None:
    """Return the limit from the values by size, or None if they cannot tell it."""
    *smaller, sites = sorted(values)
    value, below = values[sites], [size for size in smaller if size <= sites - 2]
    slow = quantity in SLOW
    if not below:
        change = abs(value - values[smaller[-1]]) if smaller else 0.0
        return Limit(value, _ONE_SITE_WIDTH * change) if change > _IDLE * abs(value) else None
    change = value - values[below[-1]]
    if below[-1] <= _CRUDE_SITES:
        return Limit(value, (1.5 if slow else 1.0) * abs(change))
    cold, scale = _SLOW_RATIO if slow else _FAST_RATIO
    ratio = max(cold / (1 + (T_in_spreads / scale) ** 2), _LEAST_RATIO)
    # The last change may be small by accident, where it changes sign. The one before bounds it.
    earlier = abs(values[below[-1]] - values.get(below[-1] - 2, values[below[-1]]))
    size = max(abs(change), min(ratio / 2, 0.1) * earlier)
    return Limit(value + _SHIFT * ratio * change, _WIDTH * ratio * size)
