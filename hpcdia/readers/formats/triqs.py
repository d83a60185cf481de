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
    atoms, warnings = _atoms(table.rows(shells, 4, "atom, sort, l, dim"), correlated)
    return Hamiltonian(
        real + 1j * imaginary,
        places[::size],
        electrons=electrons,
        is_one_shell=len(shells) == 1,
        atoms=atoms,
        atom_warnings=warnings,
    )


def _atoms(shells: Real, correlated: Real) -> tuple[Atoms, tuple[str, ...]]:
    """Return an atom for each correlated shell, and warnings where the header is ambiguous.

    DFTTools gives each one its own impurity: `dim` functions from the start of the first shell
    with its atom and sort, whatever the l.
    """
    starts = np.cumsum([0, *shells[:, 3]]).astype(int).tolist()
    atoms: list[tuple[int, ...]] = []
    warnings = []
    for atom, sort, momentum, size in correlated[:, :4]:
        name = (
            f"its correlated shell of atom {atom:g} and sort {sort:g}, "
            f"with l = {momentum:g} and dim = {size:g},"
        )
        on_atom = shells[:, 0] == atom
        by_sort, by_l = (
            np.flatnonzero(on_atom & (shells[:, column] == value)).tolist()
            for column, value in ((1, sort), (2, momentum))
        )
        taken = {function for functions in atoms for function in functions}
        shell = next((i for i in by_sort + by_l if starts[i] not in taken), None)
        first = starts[-1 if shell is None else shell]
        functions = range(first, first + int(size))
        if shell is None or not 1 <= size <= starts[-1] - first or taken.intersection(functions):
            raise InputError(f"{name} lies in none of its shells")
        atoms.append(tuple(functions))
        choice = f"{name} is taken to be the functions {[n + 1 for n in functions]}"
        if [shell] != by_sort[:1]:
            warnings.append(f"{choice}, although DFTTools would not match it to that shell")
        elif shells[shell, 2] != momentum or size > shells[shell, 3]:
            warnings.append(
                f"{choice}, as in DFTTools, although the shell there has l = "
                f"{shells[shell, 2]:g} and dim = {shells[shell, 3]:g}"
            )
    return tuple(atoms), tuple(warnings)
