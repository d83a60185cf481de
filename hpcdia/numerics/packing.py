"""Real arrays as one flat list: for each its number of axes, its shape and its entries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hpcdia.arrays import Real


def packed(arrays: Iterable[Real]) -> list[float]:
    numbers: list[float] = []
    for array in arrays:
        numbers += map(float, (array.ndim, *array.shape))
        numbers += array.ravel().tolist()
    return numbers


def unpacked(numbers: Sequence[float]) -> Iterator[Real]:
    """Undo `packed`. The shapes are rounded, so a weighted mean of lists can be unpacked too."""
    flat, end = np.array(numbers, float), 0
    while end < len(numbers):
        start = end + 1 + round(numbers[end])
        shape = list(map(round, numbers[end + 1 : start]))
        end = start + math.prod(shape)
        yield flat[start:end].reshape(shape)
