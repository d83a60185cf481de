"""The one function that chooses an exact engine, from the model and the temperature alone."""

from __future__ import annotations

from contextlib import suppress
from enum import Enum
from typing import NamedTuple, Protocol

from hpcdia.errors import InputError
from hpcdia.impurity.accuracy import Accuracy
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.hamiltonian import Hamiltonian
from hpcdia.impurity.matrix_free.space import Space
from hpcdia.impurity.model import THERMAL_REACH, Parameters, Purpose, SolvedImpurity, TooManyStates
from hpcdia.model.memory import MOST_SITES, cost_in_words, seconds_of_states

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
    SELECTED = 4  # determinants


class Cost(NamedTuple):
    """What decides between the engines, for one model at one temperature."""

    dense_block: float | None  # the size of the dense engine's largest block, if it can hold them
    occupied: float = 1.0  # an estimate of the states that the matrix-free engine has to follow
    runs: int = 1  # Lanczos runs for each of them, over those of one band


class Basis(Protocol):
    """The sectors of one impurity model, in the form that each engine needs."""

    @property
    def system(self) -> Parameters: ...

    @property
    def largest_sector(self) -> float: ...

    def cost(self, T: float) -> Cost: ...

    def hamiltonian(self) -> Hamiltonian:
        """Return H for the dense engine."""

    def space(self, engine: Engine) -> Space:
        """Return H for a matrix-free engine."""

    def smaller_size(self, T: float) -> tuple[int, int]:
        """Return the sites of an orbital with its bath, and fewer that can be solved at T."""


def solve(
    basis: Basis,
    T: float,
    purpose: Purpose,
    engine: Engine = Engine.CHEAPEST,
    tolerance: float = 0.0,
) -> SolvedImpurity:
    """Solve an impurity model, or raise InputError if it is too large or too hot.

    The matrix-free engine may cut what changes an observable by less than the `tolerance`.
    """
    system, size = basis.system, basis.largest_sector
    if engine is Engine.DENSE or (engine is Engine.CHEAPEST and size <= ALWAYS_DENSE):
        return DenseSolution(basis.hamiltonian(), system, T)
    if system.sites > MOST_SITES:
        raise InputError(
            f"the reference system has {system.sites:g} sites in all, "
            f"and at most {MOST_SITES} are supported"
        )
    accuracy = Accuracy.within(tolerance, system, T)
    if purpose is Purpose.SPECTRUM:  # its poles need every digit of the states that are kept
        accuracy = Accuracy(accuracy.reach)
    accuracy = accuracy._replace(spacing=system.kondo_coupling)

    def matrix_free(most_states: float) -> SolvedImpurity:
        # It loads scipy, which small models do without.
        from hpcdia.impurity.matrix_free.solution import MatrixFreeSolution

        return MatrixFreeSolution(basis.space(engine), system, T, most_states, purpose, accuracy)

    if engine is not Engine.CHEAPEST:
        return matrix_free(_MOST_STATES)
    cost = basis.cost(T)
    occupied = (
        basis.cost(T * accuracy.reach / THERMAL_REACH).occupied if tolerance else cost.occupied
    )
    # Hund's multiplets can make the estimate a few times too low. The engine then stops itself.
    if cost.dense_block is None:
        most = min(_MOST_NUMBERS / size, _MOST_STATES)
        is_promising = occupied <= 2 * most
    else:
        most = 2 * (cost.dense_block / _BREAK_EVEN) ** 2 / cost.runs
        is_promising = occupied <= most / 2 and purpose is not Purpose.SPECTRUM
    if is_promising:
        with suppress(TooManyStates):
            return matrix_free(most)
    if cost.dense_block is not None:
        with suppress(TooManyStates):
            return DenseSolution(basis.hamiltonian(), system, T)
    (sites, enough), states = basis.smaller_size(T), max(occupied, most)
    effort = cost_in_words(seconds_of_states(states, size), 64 * states * size)
    raise InputError(
        f"T = {T:g} is too hot for sites = {sites}: so many states are occupied that each "
        f"evaluation would take {effort}, or more. Use sites = {enough}, which suffices there"
    )
