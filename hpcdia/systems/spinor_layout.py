"""Which atoms are equivalent under spin-orbit coupling, and which of an atom's states mix.

An atom is described by its *signature*: Hermitian matrices on its spinors that have no more
symmetry than its Σ will. Its frame is `j_frame`, after a turn of its orbitals and spins that keeps
the interaction. Of those turns, the one that leaves real numbers and the smallest groups is taken.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.angular import (
    PAULI,
    closest_rotation,
    j_frame,
    orbital_momentum,
    spin_rotation,
    time_reversal,
)
from hpcdia.lattice.cell import Cell
from hpcdia.lattice.harmonics import D_SHELL, T2G, Names, cubic_rotations
from hpcdia.model.operators import by_flavour, turned
from hpcdia.numerics.stacks import adjoint, hermitian_part
from hpcdia.potential.reference import Placement
from hpcdia.systems.layers import Basis, hermitian_basis
from hpcdia.systems.system import Channel, Embedding

# In spreads: where the hybridisation is probed, and the trial exchange field.
_PROBES, _HEIGHT, _EXCHANGE = np.array([-1.1, -0.3, 0.4, 1.2]), 0.6, 0.4
_HYBRIDISATION_NOISE = 3.0  # over that of a level
_ROUNDING = 1e-9


class Atom(NamedTuple):
    functions: Index
    sign: int  # of its moment
    harmonics: Names
    axes: Real  # its frame without spin-orbit coupling, as [function, orbital]
    momentum: Complex  # L[axis, orbital, orbital]
    tensor: Real  # of an interaction with the symmetry of the model's, as in `Operators.tensors`


class SpinorLayout:
    """`local` is added to the cell's H. It and the `noise` are in spreads."""

    def __init__(self, cell: Cell, local: Complex, atoms: Sequence[Atom], noise: float) -> None:
        self._cell, self._local, self._atoms, self._noise = cell, local, atoms, noise

    def arranged(self, polarised: bool) -> tuple[tuple[Placement, ...], tuple[Channel, ...]]:
        """Return the atoms' places and the channels. The places do not depend on `polarised`."""
        plain, in_field = self._signatures(0.0), self._signatures(_EXCHANGE)
        kinds: list[tuple[Names, Complex]] = []
        places, channels = [], list[Channel]()
        for atom, bare, split in zip(self._atoms, plain, in_field):
            turns, both = list(self._turns(atom)), np.concatenate([bare, split])
            frame = np.eye(len(self._local) // 2)[:, atom.functions]
            if (match := next(self._matches(atom, both, turns, kinds), None)) is None:
                turn = min(turns, key=lambda t: [self._cost(_in(t, s)) for s in (bare, split)])
                match = len(kinds), turn, False
                signature = _in(turn, both if polarised else bare)
                channels += self._channels(len(kinds), signature, atom.harmonics)
                kinds.append((atom.harmonics, _in(turn, both)))
            places.append(Placement(match[0], frame, atom.sign < 0, *match[1:]))
        return tuple(places), tuple(channels)

    def _signatures(self, exchange: float) -> list[Complex]:
        """Return each atom's level, its hybridisation, and what the interaction makes of its G."""
        cell, functions = self._cell, len(self._local) // 2
        signs = np.zeros(functions)
        for atom in self._atoms:
            signs[atom.functions] = atom.sign
        level = cell.on_site / cell.spread + self._local
        level = level - exchange * np.kron(PAULI[2], np.diag(signs))
        centre = level.diagonal().real[np.tile(signs != 0, 2)].mean()
        A = np.multiply.outer(centre + _PROBES + 1j * _HEIGHT, np.eye(len(level))) - level
        heights = np.full(len(A), _HEIGHT * cell.spread)
        green = cell.spread * cell.average(cell.spread * A, heights, False).green
        found = []
        for atom in self._atoms:
            rows = np.append(atom.functions, functions + atom.functions)
            own, on_atom = (matrices[:, rows[:, None], rows] for matrices in (green, A))
            fields = np.concatenate([on_atom - np.linalg.inv(own), _mean_field(atom.tensor, own)])
            parts = (hermitian_part(f * fields) / _HYBRIDISATION_NOISE for f in (1, -1j))
            found.append(np.concatenate([level[None, rows[:, None], rows], *parts]))
        return found

    def _turns(self, atom: Atom) -> Iterator[Complex]:
        """Yield the frames in which the interaction is that of `j_frame`, the file's last."""
        names, standard = atom.harmonics, orbital_momentum(atom.harmonics)
        is_shell = set(names) in (set(T2G), set(D_SHELL))
        cube = cubic_rotations(names) if is_shell else np.eye(len(names))[None]
        for orbitals in atom.axes @ cube:
            overlaps = np.einsum("amn,bnm->ab", orbitals.T @ atom.momentum @ orbitals, standard)
            turn = np.kron(spin_rotation(closest_rotation(overlaps.real)), orbitals)
            if np.abs(turned(atom.tensor, by_flavour(turn)) - atom.tensor).max() < _ROUNDING:
                yield turn @ j_frame(names)
        yield j_frame(names)

    def _matches(
        self,
        atom: Atom,
        signature: Complex,
        turns: list[Complex],
        kinds: list[tuple[Names, Complex]],
    ) -> Iterator[tuple[int, Complex, bool]]:
        """Yield each kind that an atom belongs to, with its `turn` and whether it is transposed."""
        reversal = time_reversal(len(atom.harmonics))
        for (kind, (names, known)), turn in product(enumerate(kinds), turns):
            for frame, transposed in ((turn, False), (reversal @ turn.conj(), True)):
                if names == atom.harmonics:
                    image = known.conj() if transposed else known
                    if np.abs(_in(frame, signature) - image).max() <= 2 * self._noise:
                        yield kind, frame, transposed

    def _cost(self, signature: Complex) -> tuple[bool, int]:
        return self._is_complex(signature), sum(len(g) ** 2 for g in self._groups(signature))

    def _is_complex(self, signature: Complex) -> bool:
        return bool(np.abs(signature.imag).max() > self._noise)

    def _groups(self, signature: Complex, also: np.ndarray | bool = False) -> list[list[int]]:
        linked = (
            (np.abs(signature).max(axis=0) > self._noise)
            | also
            | np.eye(len(signature[0]), dtype=bool)
        )
        reached = np.linalg.matrix_power(linked, len(linked))
        return [
            list(group)
            for group in sorted({tuple(np.flatnonzero(row).tolist()) for row in reached})
        ]

    def _channels(self, kind: int, signature: Complex, names: Names) -> list[Channel]:
        """Real groups with equal signatures share a bath. A complex one holds whole pairs."""
        unit, half = np.eye(2 * len(names)), len(names)
        if self._is_complex(signature):
            frame = j_frame(names)
            reversal = np.round((adjoint(frame) @ time_reversal(half) @ frame.conj()).real, 9)
            image = reversal @ signature.conj() @ reversal.T
            is_paired = bool(np.abs(image - signature).max() <= 2 * self._noise)
            return [
                Channel(
                    (Embedding(kind, 0, unit[:, group]),),
                    orbital=group[0] % half,
                    basis=_basis(len(group), reversal[np.ix_(group, group)] if is_paired else None),
                )
                for group in self._groups(signature, is_paired & (reversal != 0))
            ]

        def are_alike(rows: Real, known: Real) -> bool:
            is_as_large = rows.shape == known.shape
            return (
                is_as_large
                and np.abs(_in(rows, signature) - _in(known, signature)).max() <= self._noise
            )

        classes: list[list[Real]] = []
        for group in self._groups(signature):
            signed = (unit[:, group] * (1, *s) for s in product((1, -1), repeat=len(group) - 1))
            for rows, members in product(signed, classes):
                if are_alike(rows, members[0]):
                    members.append(rows)
                    break
            else:
                classes.append([unit[:, group]])
        return [
            Channel(
                tuple(Embedding(kind, 0, rows) for rows in members),
                orbital=int(members[0][:, 0].argmax()) % half,
            )
            for members in classes
        ]


def _in(frame: np.ndarray, matrices: Complex) -> Complex:
    return adjoint(frame) @ matrices @ frame


def _mean_field(tensor: Real, green: Complex) -> Complex:
    """Return Hartree's and Fock's field for each of some matrices, taken as density matrices."""
    fields = np.einsum("abcd,zdb->zac", tensor, by_flavour(green))
    rows = np.arange(len(tensor)).reshape(-1, 2).T.ravel()
    return fields[:, rows[:, None], rows] / len(tensor)


def _basis(size: int, reversal: Real | None) -> Basis:
    """Return the Hermitian matrices, or those that time reversal keeps."""
    matrices = list(hermitian_basis(size))
    if reversal is not None:
        kept = (matrix + reversal @ matrix.conj() @ reversal.T for matrix in matrices)
        places = {(matrix != 0).tobytes() + matrix.imag.any().tobytes(): matrix for matrix in kept}
        matrices = [matrix / np.linalg.norm(matrix) for matrix in places.values() if matrix.any()]
    return tuple(tuple(matrix.ravel().tolist()) for matrix in matrices)
