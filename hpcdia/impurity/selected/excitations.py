"""The states with one electron more or less, and the gradient of a sum over their poles.

For each occupied state ψ, the block Lanczos method starts from c†ψ for every mode of a group, and
from q†ψ with q† = [interaction, c†] for each of its flavours. These are the *operators*. Their
matrix of Green's functions is Σ a* aᵀ/(z − x), over poles x with a vector a of amplitudes.
"""

from __future__ import annotations

from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Numbers, Real
from hpcdia.impurity.matrices import Matrix
from hpcdia.impurity.selected import kernels, solvers
from hpcdia.impurity.selected.ensemble import Occupied
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.selected.space import Space, Step, on_atom, one_electron
from hpcdia.impurity.selected.states import FLOOR, largest
from hpcdia.numerics.stacks import adjoint, hermitian_part

_ENLARGEMENTS = 2
_ROOM = 6  # determinants of a set, for each one of the occupied states
_COARSER = 3.0  # its least amplitude, over theirs
_SHIFT = 0.03  # in scales: the distance below the ground state at which the set is tested
_RESIDUAL = 3.0  # of Lanczos' method, in least amplitudes
_MOST_STEPS = 300
_NEGLIGIBLE = 1e-4  # of the largest eigenvalue of a response


class Poles(NamedTuple):
    positions: Real
    amplitudes: Real  # [pole, operator], with the root of the state's weight


class Adjoint(NamedTuple):
    """The derivatives of a sum over some poles. The last three have an entry for each state."""

    by_strengths: Real  # through H among the excited states, and through q
    by_h: Real
    by_vectors: Real
    by_energies: Real
    values: Real  # the sum itself, which is its derivative by the logarithm of the weight


class Kernel(NamedTuple):
    """The sum of Re aᵀ K(x) a* over the poles, with K(x) = constant + Σ_z v C wᵀ/(z − x)."""

    z: Complex
    v: Complex  # [z, operator, row]
    w: Complex  # the same for the transposed functions, and so v itself if H is real
    C: Complex  # [z, row, row]
    constant: Real


class Excitation:
    """Adds `change` electrons to one group, in the states of a sector, with a `share` of weight."""

    def __init__(self, sector: Occupied, group: int, change: int, share: float) -> None:
        self.sector, self._group, self._change, self._share = sector, group, change, share
        self._weights = share * sector.weights
        self._hamiltonian = sector.space.hamiltonian
        self._modes = self._hamiltonian.modes

    def __reduce__(self) -> tuple[object, ...]:
        return Excitation, (self.sector, self._group, self._change, self._share)

    def solve(self, height: float, length: float) -> tuple[Index, Poles]:
        """Return the set of determinants and the poles, converged at iω = i × `height`.

        Lanczos' method then goes on to `length` times as many steps.
        """
        space = self._selected()
        operators, found = self._operators(space), []
        for state in range(len(self._weights)):
            starts = self._starts(operators, state)
            found.append(self._poles(space, starts, state, height, length)[0])
        return space.determinants, Poles(*map(np.concatenate, zip(*found)))

    # The operators

    def _commutator(self, flavour: int, strengths: Real | tuple[float, ...]) -> Step:
        creating = self._hamiltonian.commutator(flavour, strengths) / commutator_unit(self._modes)
        transposed = creating.T if self._change > 0 else creating
        return on_atom(self.sector.space.determinants, transposed.tocsr())

    @cached_property
    def _steps(self) -> list[Step]:
        determinants, modes = self.sector.space.determinants, self._modes
        steps = [
            one_electron(determinants, m, self._change) for m in modes.groups[self._group].tolist()
        ]
        strengths = modes.interaction.strengths
        return steps + [self._commutator(row, strengths) for row in modes.rows(self._group)]

    @cached_property
    def _to_levels(self) -> Real:
        """Turns amplitudes from the sector's natural orbitals to the bath's own levels."""
        group, rotation = self._modes.groups[self._group], self._hamiltonian.rotation
        turn = np.eye(len(self._steps), dtype=rotation.dtype)
        turn[: len(group), : len(group)] = rotation[np.ix_(group, group)].T
        return self._oriented(turn).conj()

    def _oriented(self, amplitudes: Real) -> Real:
        """Those of a removed electron enter G conjugated."""
        return amplitudes if self._change > 0 else amplitudes.conj()

    def _operators(self, space: Space) -> list[Matrix]:
        return [step.matrix(space.determinants, len(self.sector.space)) for step in self._steps]

    def _starts(self, operators: list[Matrix], state: int) -> Real:
        vector = self.sector.vectors[:, state]
        return np.column_stack([operator @ vector for operator in operators]) @ self._to_levels

    # The set of determinants

    def _selected(self) -> Space:
        """Start from all that the operators reach, and add what their responses need."""
        hamiltonian, sector, modes = self._hamiltonian, self.sector, self._modes
        count, least = len(modes.groups[self._group]), _COARSER * self.sector.cut
        roots = np.sqrt(sector.weights / sector.weights.max())
        every, places = kernels.distinct(np.concatenate([step.targets for step in self._steps]))
        sources = np.concatenate([step.sources for step in self._steps])
        sizes = np.abs(np.concatenate([step.values for step in self._steps]))
        sizes *= np.abs(sector.vectors * roots).max(axis=1)[sources]
        # Σ(∞) and the overlaps of the modes need every determinant that a mode reaches.
        sizes[: sum(len(step.sources) for step in self._steps[:count])] = 1
        importance, room = 1.0 * np.bincount(places, sizes), _ROOM * max(len(sector.space), 1000)
        chosen = largest(importance, max(room, int(np.sum(importance >= 1))))
        chosen = chosen[importance[chosen] > self.sector.cut]
        space = Space(hamiltonian, np.sort(every[chosen]))
        below = np.array([sector.lower_energies.min() - _SHIFT * modes.scale])
        for _ in range(_ENLARGEMENTS if len(space) else 0):
            operators, tested = self._operators(space), []
            for state, root in enumerate(roots):
                starts = self._starts(operators, state)
                single = solvers.orthonormal(starts[:, :count], 1e-8)[0]
                direct = starts[:, count:] - single @ (adjoint(single) @ starts[:, count:])
                response = solvers.resolved(space, below, direct, single, 0.1)
                both = np.c_[direct, response]
                tested.append(root * both / (np.linalg.norm(both, axis=0) + 1e-12))
            floor = FLOOR * least * modes.scale
            others, couplings = hamiltonian.outside(space.determinants, np.hstack(tested), floor)
            heights = np.maximum(hamiltonian.diagonal(others) - below, _SHIFT * modes.scale)
            importance = np.abs(couplings).max(axis=1, initial=0) / heights
            chosen = largest(importance, room // _ENLARGEMENTS)
            if not len(chosen := chosen[importance[chosen] > least]):
                break
            space = Space(hamiltonian, np.sort(np.append(space.determinants, others[chosen])))
        return space

    # The poles

    def _poles(
        self, space: Space, starts: Real, state: int, height: float, length: float = 1.0
    ) -> tuple[Poles, Real, int]:
        """Return those of one state, the Ritz vectors in the Krylov basis, and the steps taken."""
        energy, weight = self.sector.energies[state], self.sector.weights[state]
        z, allowed = energy + 1j * height, _RESIDUAL * self.sector.cut / weight**0.5
        levels, couplings, enough = list[Real](), list[Real](), _MOST_STEPS
        inverse = last = np.zeros((0, 0), complex)
        for _, level, coupling in solvers.krylov_steps(space, starts):
            # `last` is the last block of the solution of (z − H) x = starts in the Krylov space.
            residual = coupling @ last if levels else coupling
            if levels and np.abs(residual).max() < allowed:
                enough = min(enough, int(length * len(levels)))
            if len(levels) >= enough:
                break
            folded = coupling @ inverse @ adjoint(coupling) if levels else 0.0
            inverse = np.linalg.inv(z * np.eye(len(level)) - level - folded)
            last = inverse @ residual
            levels.append(level)
            couplings.append(coupling)
        if not levels:
            return Poles(np.zeros(0), np.zeros((0, starts.shape[1]))), np.zeros((0, 0)), 0
        ends = np.cumsum([0, *map(len, levels)])
        band = np.zeros((ends[-1], ends[-1]), starts.dtype)
        for step, (level, coupling) in enumerate(zip(levels, couplings)):
            rows = slice(ends[step], ends[step + 1])
            band[rows, rows] = level
            if step:
                band[rows, ends[step - 1] : ends[step]] = coupling
        energies, ritz = np.linalg.eigh(band)
        amplitudes = self._weights[state] ** 0.5 * adjoint(ritz[: ends[1]]) @ couplings[0]
        return (
            Poles(self._change * (energies - energy), self._oriented(amplitudes)),
            ritz,
            len(levels),
        )

    # The gradient

    def adjoint(self, determinants: Index, height: float, kernel: Kernel) -> Adjoint:
        """Return the derivatives of a kernel's sum over the poles, in the same determinants."""
        sector, space = self.sector, Space(self._hamiltonian, determinants)
        operators, count = self._operators(space), len(self._weights)
        terms, rows = len(self._modes.interaction.strengths), self._modes.rows(self._group)
        found = Adjoint(
            np.zeros(terms), 0 * self._modes.h, 0 * sector.vectors, np.zeros(count), np.zeros(count)
        )
        by_commutator = np.zeros((len(rows), len(space), count), sector.vectors.dtype)
        for state in range(count):
            starts = self._starts(operators, state)
            poles, ritz, steps = self._poles(space, starts, state, height)
            if not steps:
                continue
            response, pulled = _response(poles, kernel)
            found.values[state] = np.vdot(poles.amplitudes, pulled).real
            response, pulled = self._oriented(response), self._oriented(pulled)
            sizes, axes = np.linalg.eigh(self._change * response)
            kept = np.abs(sizes) >= _NEGLIGIBLE * np.abs(sizes).max()
            combinations = ritz @ np.c_[axes[:, kept], pulled]
            vectors, first = np.zeros((len(space), combinations.shape[1]), ritz.dtype), 0
            # The Krylov vectors would fill the memory, so they are made a second time.
            for block, *_ in islice(solvers.krylov_steps(space, starts), steps):
                vectors += block @ combinations[first : (first := first + block.shape[1])]
            within, by_starts = np.split(vectors, [kept.sum()], axis=1)
            by_strengths, by_h = space.slopes(within * sizes[kept], within)
            found.by_strengths[:] += by_strengths
            found.by_h[:] += by_h
            found.by_energies[state] = -sizes[kept].sum()
            by_starts = 2 * self._weights[state] ** 0.5 * by_starts @ adjoint(self._to_levels)
            found.by_vectors[:, state] = sum(op.T @ b for op, b in zip(operators, by_starts.T))
            by_commutator[..., state] = by_starts.T[-len(rows) :]
        for term, unit in enumerate(np.eye(terms)):
            for row, by_row in zip(rows, by_commutator):
                part = self._commutator(row, unit).matrix(determinants, len(sector.space))
                found.by_strengths[term] += np.vdot(by_row, part @ sector.vectors).real
        return found


def commutator_unit(modes: Modes) -> float:
    """Return the energy by which q is divided, so that all operators are of about unit size."""
    return modes.interaction.largest or 1.0


def _response(poles: Poles, kernel: Kernel) -> tuple[Numbers, Numbers]:
    """Return the derivative of the sum by the matrix with the eigenvalues x, and half that by a."""
    x, amplitudes = poles
    propagators = (1 / (kernel.z - x[:, None]))[..., None]

    def half(v: Complex, w: Complex, C: Complex, a: Real) -> tuple[Complex, Complex]:
        weighted = np.einsum("kzr,zrs->kzs", np.tensordot(a, v, (1, 1)) * propagators, C)
        weighted, across = weighted.reshape(len(x), -1), np.tensordot(a.conj(), w, (1, 1))
        response = weighted @ (across * propagators).reshape(len(x), -1).T
        return response, weighted @ w.swapaxes(1, 2).reshape(weighted.shape[1], -1)

    response, pulled = half(kernel.v, kernel.w, kernel.C, amplitudes)
    if not np.iscomplexobj(amplitudes):
        return response.real, pulled.real + amplitudes @ kernel.constant
    conjugate = half(kernel.w, kernel.v, kernel.C.swapaxes(1, 2), amplitudes.conj())[1]
    return hermitian_part(response), (pulled + conjugate.conj()) / 2 + amplitudes @ kernel.constant
