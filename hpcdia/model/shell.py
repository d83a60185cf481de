"""Which orbitals Slater's interaction acts on, and which of them it leaves equivalent."""

from __future__ import annotations

from functools import cache

import numpy as np

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice, first_equal
from hpcdia.lattice.harmonics import (
    D_SHELL,
    DEFAULT_NAMES,
    Names,
    cubic_rotations,
    invariant_matrix,
    permutes_orbitals,
    subshell_of,
)
from hpcdia.lattice.shell_frame import keeping

MIXED_BY_INTERACTION = (
    "Slater's interaction mixes z2 with x2-y2 unless xz and yz are alike, and separate bands "
    "cannot mix: give xz and yz the same level, hopping and bath, take slater-density, or give "
    "the lattice as a Wannier file"
)


def harmonics_of(lattice: Lattice, orbitals: int) -> Names:
    """Return the d orbitals of an atom with so many, or raise InputError if they are no shell."""
    names = lattice.names_of(orbitals) or DEFAULT_NAMES.get(orbitals) or D_SHELL[: orbitals == 1]
    if not names:
        raise InputError(
            f"Slater's interaction needs to know which {orbitals} orbitals an atom has: give "
            "orbital_names, such as [z2, x2-y2] or [xz, yz]"
        )
    if len(names) < len(D_SHELL) and not subshell_of(names):
        raise InputError(
            "Slater's interaction takes the whole d shell, or orbitals of its t2g or of its eg "
            f"part, and not {', '.join(names)}: take all five, or the interaction kanamori"
        )
    return names


@cache
def shell_classes(classes: tuple[int, ...], names: Names, is_whole: bool) -> tuple[int, ...]:
    """Return the classes of five separate bands, under the whole interaction or its densities."""
    if is_whole and len(set(classes)) == 1:
        return classes  # the atom is a sphere
    cube = cubic_rotations(names)
    cube = cube if is_whole else cube[permutes_orbitals(cube)]
    invariant = invariant_matrix(keeping(cube, np.diag(classes)[None], 1e-9))
    if is_whole and np.count_nonzero(invariant) > len(names):
        raise InputError(MIXED_BY_INTERACTION)
    return first_equal(invariant.diagonal().tolist())
