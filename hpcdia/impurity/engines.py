"""Choose the cheaper engine, from the model and the temperature alone."""

from __future__ import annotations

import math
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from hpcdia.errors import InputError
from hpcdia.impurity.accuracy import Accuracy
from hpcdia.impurity.dense import MOST_TRANSITIONS, DenseSolution
from hpcdia.impurity.model import THERMAL_REACH, Impurity, Purpose, TooManyStates
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model.memory import (
    MOST_SITES,
    cost_in_words,
    fits_dense,
    largest_sites,
    seconds_of_states,
)

if TYPE_CHECKING:
    from hpcdia.impurity.matrix_free.solution import MatrixFreeSolution

# By the size of the largest block: LAPACK always wins up to the first, and cannot pass the second.
ALWAYS_DENSE, LARGEST_DENSE = 400, 5000
# Both engines take as long when the occupied states number (largest block / this)².
_BREAK_EVEN = 120
# Where only the matrix-free engine can work, its occupied states hold at most this many numbers.
_MOST_NUMBERS, _MOST_STATES = 1e8, 600


class Engine(Enum):
    CHEAPEST = 0
    DENSE = 1
    MULTIPLETS = 2  # matrix-free, in the dense engine's blocks
    PRODUCTS = 3  # matrix-free, in products of up and down states


def solve(
    impurity: Impurity,
    T: float,
    purpose: Purpose,
    engine: Engine = Engine.CHEAPEST,
    tolerance: float = 0.0,
) -> DenseSolution | MatrixFreeSolution:
    """Solve an impurity model, or raise InputError if it is too large or too hot.

    The matrix-free engine may cut what changes an observable by less than the `tolerance`.
    """
    symmetry, size = impurity.symmetry, largest_block(impurity.symmetry)
    if engine is Engine.DENSE or (engine is Engine.CHEAPEST and size <= ALWAYS_DENSE):
        return DenseSolution(impurity, T)
    accuracy = Accuracy.within(tolerance, impurity, T)
    if purpose is Purpose.SPECTRUM:  # its poles need every digit of the states that are kept
        accuracy = Accuracy(accuracy.reach)
    accuracy = accuracy._replace(spacing=impurity.kondo_coupling)
    if engine is not Engine.CHEAPEST:
        return _matrix_free(impurity, T, purpose, engine, _MOST_STATES, accuracy)
    if symmetry.modes > 2 * MOST_SITES:
        raise InputError(
            f"the reference system has {symmetry.modes / 2:g} sites in all, "
            f"and at most {MOST_SITES} are supported"
        )
    states = occupied_states(impurity, T * accuracy.reach / THERMAL_REACH)
    engine = (
        Engine.MULTIPLETS if _is_small(symmetry) and _has_multiplets(symmetry) else Engine.PRODUCTS
    )
    # Hund's multiplets can make the estimate a few times too low. The engine then stops itself.
    dense = dense_holds(impurity, T)
    most = most_states(size, dense)
    if not (dense and purpose is Purpose.SPECTRUM) and states <= most * (0.5 if dense else 2):
        with suppress(TooManyStates):
            return _matrix_free(impurity, T, purpose, engine, int(most), accuracy)
    if dense:
        with suppress(TooManyStates):
            return DenseSolution(impurity, T)
    sites = max(symmetry.lengths) + 1
    enough = largest_sites(symmetry.orbitals, not symmetry.even, T / impurity.scale)
    if enough >= sites:  # this bath has more low levels than is usual
        enough = min(largest_sites(symmetry.orbitals, True, math.inf), sites - 1)
    states = max(states, most)
    cost = cost_in_words(seconds_of_states(states, size), 64 * states * size)
    raise InputError(
        f"T = {T:g} is too hot for sites = {sites}: so many states are occupied that each "
        f"evaluation would take {cost}, or more. Use sites = {enough}, which suffices there"
    )


def most_states(size: float, dense: bool) -> float:
    """Return how many states the matrix-free engine may follow, with or without a `dense` rival."""
    return 2 * (size / _BREAK_EVEN) ** 2 if dense else min(_MOST_NUMBERS / size, _MOST_STATES)


def _matrix_free(
    impurity: Impurity, T: float, purpose: Purpose, engine: Engine, most: int, accuracy: Accuracy
) -> MatrixFreeSolution:
    # They load scipy or numba, which small models do without.
    from hpcdia.impurity.matrix_free.solution import MatrixFreeSolution

    if engine is Engine.MULTIPLETS:
        from hpcdia.impurity.matrix_free.multiplets import MultipletSpace

        return MatrixFreeSolution(MultipletSpace(impurity), impurity, T, most, purpose, accuracy)
    from hpcdia.impurity.matrix_free.products import ProductSpace

    return MatrixFreeSolution(ProductSpace(impurity), impurity, T, most, purpose, accuracy)


def dense_holds(impurity: Impurity, T: float) -> bool:
    """Tell whether the dense engine can hold a model at this temperature."""
    symmetry, size = impurity.symmetry, largest_block(impurity.symmetry)
    if not _is_small(symmetry) or size > LARGEST_DENSE:
        return False
    return occupied_states(impurity, T) * 4 * symmetry.orbitals * size <= MOST_TRANSITIONS


def _is_small(symmetry: Symmetry) -> bool:
    """Tell whether blocks can be set up in the whole Fock space."""
    return fits_dense(symmetry.orbitals, symmetry.modes / len(symmetry.lengths))


@cache
def largest_block(symmetry: Symmetry) -> float:
    """Estimate the size of the largest block, without setting any up."""
    modes = [sum(symmetry.lengths[spin::2]) + symmetry.orbitals for spin in (0, 1)]
    size = float(math.prod(math.comb(count, count // 2) for count in modes))
    conserved = symmetry.conserved.charges + symmetry.conserved.spins
    size /= (2 * 1.4**conserved) ** (symmetry.orbitals - 1)
    if _is_small(symmetry) and _has_multiplets(symmetry):
        size /= 3.6 if symmetry.orbitals == 1 and len(symmetry.operations) == 4 else 2
    return size


def _has_multiplets(symmetry: Symmetry) -> bool:
    return symmetry.isotropic or symmetry.maps_to_doped


def occupied_states(impurity: Impurity, T: float) -> float:
    """Estimate how many states are occupied, but for symmetry, from free quasiparticles."""
    U, symmetry = impurity.interaction.U, impurity.symmetry
    Z = 1 / (1 + (U / impurity.scale) ** 2 / 4)
    heights = np.zeros(1)
    for energy in np.abs(impurity.one_body_energies(Z)):
        raised = heights + energy
        heights = np.append(heights, raised[raised < THERMAL_REACH * T])
        if len(heights) > 1e6:
            break
    multiplet = 1.5 if _is_small(symmetry) and _has_multiplets(symmetry) else 1
    return len(heights) / len(symmetry.operations) / multiplet
