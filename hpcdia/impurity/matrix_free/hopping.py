"""The hopping within a sector, in the form that the compiled product takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrix_free.kernels import multiply
from hpcdia.impurity.matrix_free.lanes import LANES


class Hops(NamedTuple):
    """The hops among the states of one spin. Each is listed in one direction only."""

    states: int
    rows: Index
    columns: Index
    signs: Real
    parameters: Index  # the parameter of H that multiplies each sign


class Hopping(NamedTuple):
    """The hops of both spins, in both directions. `kernels.multiply` explains the fields."""

    pieces: Index
    starts: Index
    places: Index
    signs: Real
    parameters: Index

    @classmethod
    def of(cls, pieces: Sequence[tuple[int, Hops, Hops]]) -> Hopping:
        """Join pieces X[up state, down state], each given by its first entry and its hops."""
        shapes, rows, places, signs, parameters, done = [], [], [], [], [], 0
        for start, up, down in pieces:
            shapes.append([start, up.states, down.states, done, done + up.states])
            for hops, stride in (up, down.states), (down, LANES):
                rows += [done + hops.rows, done + hops.columns]
                places += [stride * hops.columns, stride * hops.rows]
                signs += [hops.signs] * 2
                parameters += [hops.parameters] * 2
                done += hops.states
        order = (every := np.concatenate(rows)).argsort(kind="stable")
        columns: list[Any] = [np.concatenate(parts)[order] for parts in (places, signs, parameters)]
        return cls(np.array(shapes), every[order].searchsorted(np.arange(done + 1)), *columns)

    def apply(self, values: Real, vectors: Real, diagonal: Real) -> Real:
        """Return H↑ X + X H↓ + D ∘ X for each vector, with these `values` of the hops."""
        vectors, product = np.ascontiguousarray(vectors), np.empty(vectors.shape, vectors.dtype)
        diagonals = diagonal if diagonal.ndim > 1 else [diagonal] * len(vectors)
        for Y, X, D in zip(product, vectors, diagonals):
            multiply(Y, X, D, self.pieces, self.starts, self.places, values)
        return product
