"""Two operations on whole vector registers, for the compiled loops.

The compiler finds neither by itself: it transposes number by number, and stores a sum after each of
its terms. They are written in LLVM's portable vector types, and check no bounds.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 8  # rows and columns that are transposed at once
LANES = 32  # numbers that are summed at once

_INT = ir.IntType(32)
_intrinsic: Any = intrinsic  # a call leaves out the first argument, which its annotations deny


class _Array:
    """A flat array, as the generated code sees it."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._builder, self._data = builder, context.make_array(kind)(context, builder, value).data
        self._number, self._bytes = context.get_data_type(kind.dtype), kind.dtype.bitwidth // 8

    def number(self, at: Any) -> Any:
        return self._builder.load(self._builder.gep(self._data, [at]))

    def load(self, at: Any, count: int) -> Any:
        return self._builder.load(self._pointer(at, count), align=self._bytes)

    def store(self, at: Any, vector: Any) -> None:
        self._builder.store(vector, self._pointer(at, vector.type.count), align=self._bytes)

    def _pointer(self, at: Any, count: int) -> Any:
        kind = ir.VectorType(self._number, count).as_pointer()
        return self._builder.bitcast(self._builder.gep(self._data, [at]), kind)


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INT, len(order)), order))


@_intrinsic
def transpose_tile(_: Any, Y: Any, to: Any, height: Any, X: Any, at: Any, width: Any) -> Any:
    """Set Y[to + j × height + i] = X[at + i × width + j], for i and j below TILE."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _, to, height, _, at, width = arguments
        target, source = (_Array(context, builder, signature.args[i], arguments[i]) for i in (0, 3))
        rows = [
            source.load(builder.add(at, builder.mul(width, at.type(i))), TILE) for i in range(TILE)
        ]
        for bit in 1, 2, 4:  # each round exchanges one bit of i with that of j
            low = [TILE + j - bit if j & bit else j for j in range(TILE)]
            high = [TILE + j if j & bit else j + bit for j in range(TILE)]
            rows = [
                _shuffle(builder, rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(TILE)
            ]
        for j, row in enumerate(rows):
            target.store(builder.add(to, builder.mul(height, to.type(j))), row)

    return types.void(Y, types.intp, types.intp, X, types.intp, types.intp), generate


@_intrinsic
def sum_hops(
    _: Any, Y: Any, to: Any, X: Any, at: Any, places: Any, values: Any, first: Any, end: Any
) -> Any:
    """Set Y[to + j] = Σ values[k] X[at + places[k] + j], for j below LANES and first ≤ k < end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _, to, _, at, _, _, first, end = arguments
        target, source, offsets, factors = (
            _Array(context, builder, signature.args[i], arguments[i]) for i in (0, 2, 4, 5)
        )
        kind = ir.VectorType(context.get_data_type(Y.dtype), LANES)
        zeros = ir.Constant(kind, None)
        total = cgutils.alloca_once_value(builder, zeros)
        with cgutils.for_range(builder, end, start=first) as loop:
            factor = builder.insert_element(zeros, factors.number(loop.index), _INT(0))
            term = builder.fmul(
                _shuffle(builder, factor, zeros, [0] * LANES),
                source.load(builder.add(at, offsets.number(loop.index)), LANES),
                flags=["contract"],
            )
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        target.store(to, builder.load(total))

    index = types.intp
    return types.void(Y, index, X, index, places, values, index, index), generate
