"""Arrays as one flat list: for each its number of axes, its shape and its entries.

A complex array has minus its number of axes, and a real and an imaginary part for each entry.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from hpcdia.arrays import Numbers


def packed(arrays: Iterable[Numbers]) -> list[float]:
    numbers: list[float] = []
    for array in arrays:
        numbers += _heading(array.shape, is_complex := array.dtype.kind == "c")
        numbers += (array.ravel().view(float) if is_complex else array.ravel()).tolist()
    return numbers


def unpacked(numbers: Sequence[float]) -> list[Numbers]:
    """Undo `packed`. The shapes are rounded, so a weighted mean of lists can be unpacked too."""
    flat, arrays, end, length = np.array(numbers, float), [], 0, len(numbers)
    while end < length:
        start, is_complex = end + int(abs(numbers[end]) + 1.5), numbers[end] < -0.5
        shape, size = _shape(*numbers[end + 1 : start])
        entries = flat[start : (end := start + (2 * size if is_complex else size))]
        arrays.append((entries.view(complex) if is_complex else entries).reshape(shape))
    return arrays


# Every evaluation is packed twice, so these are cached.
@lru_cache(maxsize=256)
def _heading(shape: tuple[int, ...], is_complex: bool) -> tuple[float, ...]:
    return tuple(map(float, (-len(shape) if is_complex else len(shape), *shape)))


@lru_cache(maxsize=256)
def _shape(*lengths: float) -> tuple[tuple[int, ...], int]:
    shape = tuple(map(round, lengths))
    return shape, math.prod(shape)
