"""Real arrays as one flat list: for each its number of axes, its shape and its entries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from hpcdia.arrays import Real


def packed(arrays: Iterable[Real]) -> list[float]:
    numbers: list[float] = []
    for array in arrays:
        numbers += _heading(array.shape)
        numbers += array.ravel().tolist()
    return numbers


def unpacked(numbers: Sequence[float]) -> list[Real]:
    """Undo `packed`. The shapes are rounded, so a weighted mean of lists can be unpacked too."""
    flat, arrays, end, length = np.array(numbers, float), [], 0, len(numbers)
    while end < length:
        start = end + int(numbers[end] + 1.5)
        shape, size = _shape(*numbers[end + 1 : start])
        arrays.append(flat[start : (end := start + size)].reshape(shape))
    return arrays


# Every evaluation is packed twice, so these are cached.
@lru_cache(maxsize=256)
def _heading(shape: tuple[int, ...]) -> tuple[float, ...]:
    return tuple(map(float, (len(shape), *shape)))


@lru_cache(maxsize=256)
def _shape(*lengths: float) -> tuple[tuple[int, ...], int]:
    shape = tuple(map(round, lengths))
    return shape, math.prod(shape)
