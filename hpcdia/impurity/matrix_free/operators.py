"""Operators between sectors as sums of A↑ ⊗ B↓. Only the small factors are stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrix_free.kernels import add_products


class Factor(NamedTuple):
    """The entries of an operator on one spin."""

    places: Index  # [entry, row or column]
    values: Real


@dataclass(frozen=True)
class ProductOperator:
    """It acts like a sparse matrix, in the precision of the vector. See `add_products`."""

    terms: Index
    places: Index
    values: Real
    shape: tuple[int, int]

    @classmethod
    def of(cls, pairs: Sequence[tuple[Factor, Factor]], shape: tuple[int, int]) -> ProductOperator:
        factors: list[tuple[Index, Real]] = [(np.zeros((0, 3), int), np.zeros(0))]
        for up, down in pairs:
            factors += [(np.pad(up.places, ((0, 0), (0, 1))), up.values), _runs(down)]
        ends = np.cumsum([len(values) for _, values in factors])
        # Unsigned indices spare the kernel its check for negative ones.
        terms = np.column_stack([ends[:-1:2], ends[1::2], ends[2::2]]).astype(np.uint32)
        places, values = map(np.concatenate, zip(*factors))
        return cls(terms, places.astype(np.uint32), values, shape)

    def add_to(self, result: Real, vector: Real) -> None:
        values = self._single if vector.itemsize == 4 else self.values
        add_products(result, np.ascontiguousarray(vector), self.terms, self.places, values)

    def __matmul__(self, vector: Real) -> Real:
        result = np.zeros(self.shape[0], vector.dtype)
        self.add_to(result, vector)
        return result

    def __rmul__(self, number: float) -> ProductOperator:
        values = self.values.copy()
        for ups, downs, _ in self.terms.tolist():
            values[ups:downs] *= number
        return replace(self, values=values)

    def __add__(self, other: ProductOperator) -> ProductOperator:
        terms = np.concatenate([self.terms, other.terms + np.uint32(len(self.values))])
        places = np.concatenate([self.places, other.places])
        return ProductOperator(terms, places, np.append(self.values, other.values), self.shape)

    @property
    def T(self) -> ProductOperator:
        return replace(self, places=self.places[:, [1, 0, 2]].copy(), shape=self.shape[::-1])

    @cached_property
    def _single(self) -> Real:
        return self.values.astype("f")


def _runs(factor: Factor) -> tuple[Index, Real]:
    """Join equal entries along a diagonal. Their number becomes the third column of the places."""
    places, values = factor
    breaks = (np.diff(places, axis=0) != 1).any(axis=1) | (np.diff(values) != 0)
    firsts = np.flatnonzero(np.append(True, breaks))
    return np.column_stack([places[firsts], np.diff(firsts, append=len(values))]), values[firsts]
