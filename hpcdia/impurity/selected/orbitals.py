"""Bases of the bath in which few determinants matter, and the determinants to start from.

In the bath's natural orbitals most modes are nearly full or nearly empty. The impurity's own
orbitals are never turned, so that the interaction stays on the atom.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.selected import kernels
from hpcdia.impurity.selected.atom import configurations
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.selected.space import BITS, Hamiltonian
from hpcdia.impurity.selected.states import States, largest
from hpcdia.numerics.roots import rising_root

_SEEDS = 48
_SMEARING = 0.02  # of the mean field, in units of the scale
_TIE = 1e-9  # among orbitals of equal occupation, the energy decides


def natural(modes: Modes, density: Real) -> Hamiltonian:
    """Return H in the natural orbitals of a density matrix, the fullest first in each group."""
    density, rotation = modes.symmetrised(density) - _TIE * modes.h / modes.scale, np.eye(modes.count)
    for members in modes.classes:
        baths = [modes.groups[g][modes.groups[g] >= modes.flavours] for g in members]
        axes = np.linalg.eigh(-density[np.ix_(baths[0], baths[0])])[1]
        for bath in baths:
            rotation[np.ix_(bath, bath)] = axes
    return Hamiltonian(modes, rotation)


def as_metal(modes: Modes) -> States:
    """Start from Hartree's mean field, which resembles a state whose moment is screened."""
    on_atom = np.diag(1.0 * (np.arange(modes.count) < modes.flavours))
    repulsion = max(2 * modes.interaction.half_filling / modes.flavours, 0.0)

    def density(shift: float) -> Real:
        energies, axes = np.linalg.eigh(modes.h + shift * on_atom)
        return axes * -np.tanh(energies / (_SMEARING * modes.scale)) / 2 @ axes.T  # less ½

    shift = rising_root(lambda s: s - repulsion * np.vdot(density(s), on_atom), modes.scale, 1e-3)
    matrix = density(shift)
    numbers = np.bincount(modes.owners, matrix.diagonal() + 0.5).round().astype(int)
    return _aufbau(natural(modes, matrix), numbers)


def as_atom(modes: Modes) -> States:
    """Start from the atom's lowest configuration in a filled Fermi sea, as in an insulator."""
    hamiltonian = Hamiltonian(modes, np.eye(modes.count))
    below = modes.h.diagonal()[modes.flavours :] < 0
    atoms = np.bitwise_or.reduce(BITS[modes.flavours : modes.count][below]) | np.arange(
        2**modes.flavours
    )
    return _aufbau(hamiltonian, modes.numbers(atoms[hamiltonian.diagonal(atoms).argmin()]))


def _aufbau(hamiltonian: Hamiltonian, numbers: Index) -> States:
    """Take the atom's configurations, with the rest of each group's electrons in its first levels."""
    modes = hamiltonian.modes
    determinants, filled = np.arange(2**modes.flavours), configurations(modes.flavours)
    possible = np.ones(len(determinants), bool)
    for index, (group, number) in enumerate(zip(modes.groups, numbers)):
        seas = np.bitwise_or.accumulate(np.append(0, BITS[group[group >= modes.flavours]]))
        rest = number - filled[:, modes.rows(index)].sum(axis=1).astype(int)
        possible &= (0 <= rest) & (rest < len(seas))
        determinants = determinants | seas[rest.clip(0, len(seas) - 1)]
    return States.in_seeds(hamiltonian, lowest_of(hamiltonian, determinants[possible]))


def lowest_of(hamiltonian: Hamiltonian, determinants: Index, count: int = _SEEDS) -> Index:
    determinants = kernels.distinct(determinants)[0]
    return determinants[largest(-hamiltonian.diagonal(determinants), count)]


def beside(states: States, count: int) -> Index:
    """Return low determinants of the same sector, with one or two electrons moved.

    They reach the states that have another symmetry, and so no overlap with those that are known.
    """
    hamiltonian, modes, found = states.hamiltonian, states.hamiltonian.modes, states.leading(2)
    for _ in range(2):
        filled = found[:, None] & BITS[: modes.count] != 0
        source, old, new = (filled[:, :, None] & ~filled[:, None]).nonzero()
        moved = found[source] ^ BITS[old] ^ BITS[new]
        found = np.append(found, lowest_of(hamiltonian, moved, max(count, 2 * _SEEDS)))
    found = np.append(found, moved)
    found = lowest_of(hamiltonian, found, 100 * count)
    numbers = (found[:, None] & BITS[: modes.count] != 0) @ np.eye(len(modes.groups), dtype=int)[
        modes.owners
    ]
    inside = ~modes.charges.reduced(numbers - states.numbers).any(axis=1)
    return lowest_of(hamiltonian, found[inside], count)
