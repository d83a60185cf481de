"""Bases of the bath in which few determinants matter, and the determinants to start from.

In the bath's natural orbitals most modes are nearly full or nearly empty. The impurity's own
orbitals are never turned, so that the interaction stays on the atom.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.selected import kernels
from hpcdia.impurity.selected.atom import configurations
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.selected.space import BITS, Hamiltonian
from hpcdia.impurity.selected.states import States, largest
from hpcdia.numerics.roots import rising_root

_SEEDS = 48  # determinants
_PARENTS = 12  # determinants of a state that seed its neighbours
_POOL = 2000  # the lowest determinants of all, from which every sector takes its own
_SMEARING = 0.02  # of the mean field, in units of the scale
_TIE = 1e-9  # among orbitals of equal occupation, the energy decides


def natural(modes: Modes, density: Real) -> Hamiltonian:
    """Return H in the natural orbitals of a density matrix, the fullest first in each group."""
    density, rotation = (
        modes.symmetrised(density) - _TIE * modes.h / modes.scale,
        np.eye(modes.count, dtype=modes.h.dtype),
    )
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
        return axes * -np.tanh(energies / (_SMEARING * modes.scale)) / 2 @ axes.conj().T  # less ½

    shift = rising_root(
        lambda s: s - repulsion * np.vdot(density(s), on_atom).real, modes.scale, 1e-3
    )
    matrix = density(shift)
    numbers = np.bincount(modes.owners, matrix.diagonal().real + 0.5).round().astype(int)
    return _aufbau(natural(modes, matrix), numbers)


def as_atom(modes: Modes) -> list[States]:
    """Start from the atom's lowest configuration in a filled Fermi sea, as in an insulator.

    An Ising moment that feels a field also starts reversed.
    """
    hamiltonian = Hamiltonian(modes, np.eye(modes.count))
    starts = [lowest := _lowest_anywhere(hamiltonian)[0][0]]
    if modes.has_two_moments:
        atom = BITS[: modes.flavours]
        turned = atom[np.arange(modes.flavours) ^ 1][lowest & atom != 0]
        starts.append(lowest & ~atom.sum() | turned.sum())
    return [_aufbau(hamiltonian, modes.numbers(start)) for start in starts]


def moment_of(states: States) -> int:
    """Return 2 Sz of the atom in the leading determinant."""
    is_filled = states.leading(1)[0] & BITS[: states.hamiltonian.modes.flavours] != 0
    return int(is_filled[::2].sum() - is_filled[1::2].sum())


def _aufbau(hamiltonian: Hamiltonian, numbers: Index) -> States:
    """Take the atom's configurations, with each group's other electrons in its first levels."""
    modes = hamiltonian.modes
    determinants, filled = np.arange(2**modes.flavours), configurations(modes.flavours)
    possible = np.ones(len(determinants), bool)
    for index, (group, number) in enumerate(zip(modes.groups, numbers)):
        seas = np.bitwise_or.accumulate(np.append(0, BITS[group[group >= modes.flavours]]))
        rest = number - filled[:, modes.rows(index)].sum(axis=1).astype(int)
        possible &= (0 <= rest) & (rest < len(seas))
        determinants = determinants | seas[rest.clip(0, len(seas) - 1)]
    seeds = lowest_of(hamiltonian, determinants[possible])
    return States.in_seeds(hamiltonian, with_lowest(hamiltonian, seeds))


def lowest_of(hamiltonian: Hamiltonian, determinants: Index, count: int = _SEEDS) -> Index:
    determinants = kernels.distinct(determinants)[0]
    return determinants[largest(-hamiltonian.diagonal(determinants), count)]


def stepped(parent: States, groups: list[int], change: int) -> Index:
    """Return the determinants that one electron more or less in some groups makes of a state's."""
    modes, leading = parent.hamiltonian.modes, parent.leading(_PARENTS)
    bits = BITS[np.concatenate([modes.groups[group] for group in groups])]
    source, mode = ((leading[:, None] & bits == 0) == (change > 0)).nonzero()
    return lowest_of(parent.hamiltonian, leading[source] ^ bits[mode])


def with_lowest(hamiltonian: Hamiltonian, seeds: Index, count: int = _SEEDS // 2) -> Index:
    """Add to some determinants the lowest ones of their sector, which may be far from them."""
    modes, (lowest, sectors) = hamiltonian.modes, _lowest_anywhere(hamiltonian)
    inside = (sectors == modes.charges.reduced(modes.numbers(seeds[0]))).all(axis=1)
    return kernels.distinct(np.append(seeds, lowest[inside][:count]))[0]


def beside(states: States, count: int) -> Index:
    """Return low determinants of the same sector, for states that have another symmetry."""
    hamiltonian, modes = states.hamiltonian, states.hamiltonian.modes
    leading = states.leading(2 + len(states))
    filled = leading[:, None] & BITS[: modes.count] != 0
    sectors = modes.charges.reduced(np.eye(len(modes.groups), dtype=int))[modes.owners]
    stays = (sectors[:, None] == sectors).all(axis=2)
    source, old, new = (filled[:, :, None] & ~filled[:, None] & stays).nonzero()
    moved = np.append(leading, leading[source] ^ BITS[old] ^ BITS[new])
    return with_lowest(hamiltonian, lowest_of(hamiltonian, moved, count), count)


@lru_cache(maxsize=8)
def _lowest_anywhere(hamiltonian: Hamiltonian) -> tuple[Index, Index]:
    """Return the determinants of the least ⟨H⟩ in the whole Fock space, with their sectors."""
    modes, levels = hamiltonian.modes, hamiltonian.h.diagonal().real
    bath = np.arange(modes.flavours, modes.count)
    found = np.bitwise_or.reduce(BITS[bath[levels[bath] < 0]]) | np.arange(2**modes.flavours)
    energies = hamiltonian.diagonal(found)
    for mode in bath[np.argsort(np.abs(levels[bath]), kind="stable")]:
        found = np.append(found, found ^ BITS[mode])
        energies = np.append(energies, energies + abs(levels[mode]))
        kept = largest(-energies, _POOL)
        found, energies = found[kept], energies[kept]
    found = found[energies.argsort(kind="stable")]
    return found, modes.charges.reduced(modes.numbers(found))
