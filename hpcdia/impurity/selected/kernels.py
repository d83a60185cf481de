"""Compiled loops over a set of determinants.

A determinant is 64 bits, with the impurity's flavours lowest. `hops` has a row for each pair of
modes: both bits, the lower bit, and the bits between them. The transfers of the interaction are a
sparse matrix among the atom's configurations, as `starts` and `targets`. A *slot* names a matrix
element: 2 × the index of its hop or transfer, plus one for a negative sign. A hop's is that of
c†_lower c_higher. H and the vectors are both real or both complex.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.numerics.compiled import compiled

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOW, _HIGH = np.uint64(31), np.uint64(32)


@compiled
def _place(table: Index, keys: Index, key: int) -> int:
    """Return where a key stands in a hash table of indices, or the empty place that it needs."""
    bits, last = np.uint64(key), len(table) - 1
    place = np.int64((bits ^ (bits >> _LOW)) * _GOLDEN >> _HIGH) & last
    while table[place] >= 0 and keys[table[place]] != key:
        place = (place + 1) & last
    return place  # type: ignore[return-value]


@compiled
def _table(keys: Index, count: int, room: int) -> Index:
    size = 16
    while size < 2 * room:
        size *= 2
    table = np.full(size, -1, np.int32)
    for index in range(count):
        table[_place(table, keys, keys[index])] = index
    return table


@compiled
def _parity(bits: int) -> int:
    bits ^= bits >> 32
    bits ^= bits >> 16
    bits ^= bits >> 8
    bits ^= bits >> 4
    return (0x6996 >> (bits & 15)) & 1


@compiled
def signs_of(bits: Index) -> Real:
    """Return (−1) to the number of electrons."""
    signs = np.empty(len(bits))
    for index in range(len(bits)):
        signs[index] = 1 - 2 * _parity(bits[index])
    return signs


@compiled
def indices_in(keys: Index, wanted: Index) -> Index:
    """Return the index of each wanted determinant among the keys, or −1."""
    table, found = _table(keys, len(keys), 2 * len(keys)), np.empty(len(wanted), np.int64)
    for index in range(len(wanted)):
        found[index] = table[_place(table, keys, wanted[index])]
    return found


@compiled
def distinct(repeated: Index) -> tuple[Index, Index]:
    """Return each determinant once, and the index among those of each one that was given."""
    keys, count = np.empty(len(repeated), np.int64), 0
    table, found = _table(keys, 0, len(repeated)), np.empty(len(repeated), np.int64)
    for index in range(len(repeated)):
        place = _place(table, keys, repeated[index])
        if table[place] < 0:
            table[place], keys[count] = count, repeated[index]
            count += 1
        found[index] = table[place]
    return keys[:count], found


@compiled
def upper_triangle(
    keys: Index, hops: Index, starts: Index, targets: Index
) -> tuple[Index, Index, Index]:
    """Return one of each pair of off-diagonal elements, by row: the ends, columns and slots."""
    table, atom = _table(keys, len(keys), 2 * len(keys)), len(starts) - 2
    longest = len(hops) + np.diff(starts).max()
    ends, count = np.zeros(len(keys) + 1, np.int64), 0
    columns = np.empty(8 * len(keys) + longest, np.int32)
    slots = np.empty(len(columns), np.int32)
    for row in range(len(keys)):
        if count + longest > len(columns):
            columns, slots = np.concatenate((columns, columns)), np.concatenate((slots, slots))
        key = keys[row]
        for hop in range(len(hops)):
            if key & hops[hop, 0] == hops[hop, 1]:
                column = table[_place(table, keys, key ^ hops[hop, 0])]
                if column >= 0:
                    columns[count], slots[count] = column, 2 * hop + _parity(key & hops[hop, 2])
                    count += 1
        for transfer in range(starts[key & atom], starts[(key & atom) + 1]):
            if targets[transfer] > key & atom:
                column = table[_place(table, keys, key & ~atom | targets[transfer])]
                if column >= 0:
                    columns[count], slots[count] = column, 2 * (len(hops) + transfer)
                    count += 1
        ends[row + 1] = count
    return ends, columns[:count].copy(), slots[:count].copy()


@compiled
def product(
    ends: Index, columns: Index, slots: Index, values: Real, diagonal: Real, vectors: Real
) -> Real:
    """Return H times vectors[determinant, state]. `values` has the element of each slot."""
    result, width = np.zeros_like(vectors), vectors.shape[1]
    if width == 1:
        given, found = vectors.ravel(), result.ravel()
        for row in range(len(given)):
            total, here = diagonal[row] * given[row], given[row]
            for entry in range(ends[row], ends[row + 1]):
                value, column = values[np.uint32(slots[entry])], np.uint32(columns[entry])
                total += value * given[column]
                found[column] += value.conjugate() * here
            found[row] += total
        return result
    for row in range(len(vectors)):
        for state in range(width):
            result[row, state] += diagonal[row] * vectors[row, state]
        for entry in range(ends[row], ends[row + 1]):
            value, column = values[np.uint32(slots[entry])], np.uint32(columns[entry])
            for state in range(width):
                result[row, state] += value * vectors[column, state]
                result[column, state] += value.conjugate() * vectors[row, state]
    return result


@compiled
def by_slot(ends: Index, columns: Index, slots: Index, count: int, left: Real, right: Real) -> Real:
    """Return the derivative of Re Σ_state ⟨left|H|right⟩ by the value of each of `count` slots."""
    found = np.zeros(count, left.dtype)
    for row in range(len(left)):
        for entry in range(ends[row], ends[row + 1]):
            column, total = columns[entry], 0 * found[0]
            for state in range(left.shape[1]):
                total += left[row, state] * right[column, state].conjugate()
                total += left[column, state].conjugate() * right[row, state]
            found[slots[entry]] += total
    return found


@compiled
def outside(
    keys: Index,
    vectors: Real,
    hops: Index,
    starts: Index,
    targets: Index,
    values: Real,
    floor: float,
    room: int,
) -> tuple[Index, Real, bool]:
    """Return the other determinants that H reaches, H × vectors there, and whether all had room.

    Contributions below the `floor` are left out. The hops must come in descending size.
    """
    inside, width, atom = len(keys), vectors.shape[1], len(starts) - 2
    every, sums = np.empty(inside + room, np.int64), np.empty((room, width), values.dtype)
    every[:inside] = keys
    table, count = _table(every, inside, inside + room), 0
    reached = np.empty(len(hops) + np.diff(starts).max(), np.int64)
    elements = np.empty(len(reached), values.dtype)
    for row in range(inside):
        key, largest, used = keys[row], 0.0, 0
        for state in range(width):
            largest = max(largest, abs(vectors[row, state]))
        for hop in range(len(hops)):
            if abs(values[2 * hop]) * largest <= floor:
                break
            filled = key & hops[hop, 0]
            if filled != 0 and filled != hops[hop, 0]:
                reached[used] = key ^ hops[hop, 0]
                value = values[2 * hop + _parity(key & hops[hop, 2])]
                elements[used] = value.conjugate() if filled == hops[hop, 1] else value
                used += 1
        for transfer in range(starts[key & atom], starts[(key & atom) + 1]):
            value = values[2 * (len(hops) + transfer)]
            if abs(value) * largest > floor:
                reached[used], elements[used] = key & ~atom | targets[transfer], value
                used += 1
        if count + used > room:
            return every[:0], sums[:0], False
        for index in range(used):
            place = _place(table, every, reached[index])
            if table[place] < 0:
                table[place], every[inside + count] = inside + count, reached[index]
                for state in range(width):
                    sums[count, state] = 0.0
                count += 1
            target = table[place] - inside
            if target >= 0:
                for state in range(width):
                    sums[target, state] += elements[index] * vectors[row, state]
    return every[inside : inside + count], sums[:count], True


@compiled
def diagonal_of(keys: Index, by_byte: Real, of_atom: Real) -> Real:
    """Return ⟨H⟩ of each determinant, from the levels' sum for each value of each of its bytes."""
    found = np.empty(len(keys))
    for index in range(len(keys)):
        total = of_atom[keys[index] & (len(of_atom) - 1)]
        for byte in range(len(by_byte)):
            total += by_byte[byte, keys[index] >> 8 * byte & 255]
        found[index] = total
    return found
