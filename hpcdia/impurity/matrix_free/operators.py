"""Operators between sectors as sums of A↑ ⊗ B↓. Only the small factors are stored."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrix_free.kernels import add_product


class Factor(NamedTuple):
    """The entries of an operator on one spin, between two sets of its states."""

    places: Index  # [row or column, entry]
    values: Real
    shape: tuple[int, int]

    @property
    def T(self) -> Factor:
        return Factor(self.places[::-1].copy(), self.values, (self.shape[1], self.shape[0]))


class Term(NamedTuple):
    """A↑ ⊗ B↓ from one span of a state vector into a span of another."""

    to: slice
    source: slice
    up: Factor
    down: Factor


@dataclass(frozen=True)
class ProductOperator:
    """It acts like a sparse matrix, in the precision of the vector."""

    terms: tuple[Term, ...]
    shape: tuple[int, int]

    def add_to(self, result: Real, vector: Real) -> None:
        for to, source, up, down in self.terms:
            Y, X = result[to].reshape(up.shape[0], -1), vector[source].reshape(up.shape[1], -1)
            values = (one.values.astype(vector.dtype, copy=False) for one in (up, down))
            add_product(Y, X, up.places, next(values), down.places, next(values))

    def __matmul__(self, vector: Real) -> Real:
        result = np.zeros(self.shape[0], vector.dtype)
        self.add_to(result, vector)
        return result

    def __rmul__(self, number: float) -> ProductOperator:
        ups = (term.up._replace(values=number * term.up.values) for term in self.terms)
        return self._with(term._replace(up=up) for term, up in zip(self.terms, ups))

    def __add__(self, other: ProductOperator) -> ProductOperator:
        return self._with(self.terms + other.terms)

    @property
    def T(self) -> ProductOperator:
        terms = (Term(source, to, up.T, down.T) for to, source, up, down in self.terms)
        return ProductOperator(tuple(terms), (self.shape[1], self.shape[0]))

    def _with(self, terms: Iterable[Term]) -> ProductOperator:
        return ProductOperator(tuple(terms), self.shape)
