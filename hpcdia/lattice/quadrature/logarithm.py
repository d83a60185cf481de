"""A complex logarithm that is accurate near one, which numpy's complex log1p is not."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex


def log_of_one_plus(w: Complex, one_plus_w: Complex) -> Complex:
    """Return ln(1 + w), from w where it is small and from a separately known 1 + w elsewhere."""
    small = np.abs(w) < 0.5
    near = np.where(small, w, 0)
    modulus = 0.5 * np.log1p(near.real * (2 + near.real) + near.imag**2)
    near_one = modulus + 1j * np.arctan2(near.imag, 1 + near.real)
    return np.where(small, near_one, np.log(np.where(small, 1, one_plus_w)))
