"""The general H(k) file of TRIQS/DFTTools, in eV.

Its header counts the k-points and the electrons, lists the shells (atom, sort, l, dim) and the
correlated ones among them (with a spin-orbit flag), and ends with the representations of each
inequivalent one. Each k then has the matrix Re H and the matrix Im H, but no coordinates.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.readers.contents import Atoms, Hamiltonian, spin_orbit
from hpcdia.readers.text_table import Table, line_of_each_cell

NAME = "a TRIQS H(k)"


def recognises(table: Table) -> bool:
    lines = table.below_titles()
    if [len(line.cells) for line in lines[:3]] != [1, 1, 1] or not lines[2].is_counts(1):
        return False
    shells = int(lines[2].cells[0])
    rest = lines[3 + shells : 5 + shells]
    are_shells = all(line.is_counts(4) for line in lines[3 : 3 + shells])
    return len(rest) == 2 and are_shells and rest[0].is_counts(1) and rest[1].is_counts(6)


def read(table: Table) -> Hamiltonian:
    lines = table.below_titles()
    count = table.whole(lines[0], 0, "the number of k-points", 1, 10**7)
    electrons = table.number(lines[1], 0, "the density")
    end = 3 + table.whole(lines[2], 0, "the number of shells", 1, 1000)
    shells = lines[3:end]
    orbitals = sum(table.whole(shell, 3, "a shell's size", 1, 1000) for shell in shells)
    start = end + 1 + table.whole(lines[end], 0, "the number of correlated shells", 1, 1000)
    correlated = table.rows(lines[end + 1 : start], 6, "atom, sort, l, dim, SO, irep")
    if correlated[:, 4].any():
        raise spin_orbit("the SO flag of a shell is set")

    # Each inequivalent shell has a line with the number and the sizes of its representations.
    rows = lines[start + len(np.unique(correlated[:, 1:3], axis=0)) :]
    values, places = table.numbers(rows), line_of_each_cell(rows)
    size = 2 * orbitals**2
    if values.size == count * (size + 1):
        if values[:count].min() != values[:count].max():
            raise InputError("its k-points have unequal weights: write H(k) for the whole zone")
        values, places = values[count:], places[count:]
    if values.size != count * size:
        raise table.error(
            lines[0],
            f"{count} k-points with {orbitals} orbitals call for {count * size} numbers, but "
            f"{values.size} follow; is the file complete, and has it whole matrices?",
        )
    real, imaginary = values.reshape(count, 2, orbitals, orbitals).swapaxes(0, 1)
    return Hamiltonian(
        real + 1j * imaginary,
        places[::size],
        electrons=electrons,
        is_one_shell=len(shells) == 1,
        atoms=_atoms(table.rows(shells, 4, "atom, sort, l, dim"), correlated),
    )


def _atoms(shells: Real, correlated: Real) -> Atoms:
    """A correlated shell is the first `dim` functions of the shell with its atom and l."""
    starts = np.cumsum([0, *shells[:, 3]]).astype(int).tolist()
    free, atoms = list(range(len(shells))), dict[float, tuple[int, ...]]()
    for atom, _, momentum, size in correlated[:, :4]:
        own = [i for i in free if (shells[i, 0], shells[i, 2]) == (atom, momentum)]
        if not own or not 1 <= size <= shells[own[0], 3]:
            raise InputError(
                f"its correlated shell of atom {atom:g}, with l = {momentum:g} and dim = {size:g}, "
                "lies in none of its shells"
            )
        free.remove(own[0])
        first = starts[own[0]]
        atoms[atom] = (*atoms.get(atom, ()), *range(first, first + int(size)))
    return tuple(atoms.values())
