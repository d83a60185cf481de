"""A lattice as spin-orbit coupling sees it: a cell with a row for each spin of each function.

The rows of spin up come first. In a doubled cell, function 2m + s is function m in half s.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.angular import (
    UNNAMED,
    closest_rotation,
    coupling,
    orbital_momentum,
    spin_components,
)
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.cell import Cell, HoppingCell, ListedCell, cell_of, doubling_vector
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.harmonics import D_SHELL, DEFAULT_NAMES, T2G, Names
from hpcdia.lattice.zone.cell_sum import Averages
from hpcdia.lattice.zone.hoppings import Hoppings

_CROSSING = 1 - np.eye(2)


class PencilCell(Cell):
    """Bands of one shape: H = ε × `pattern` for each energy ε of a `band`."""

    spinors = True

    def __init__(self, band: Band, pattern: Real, levels: Real, spread: float) -> None:
        self.band, self.pattern, self.spread = band, pattern, spread
        self.on_site = np.diag(levels + 0j)
        self.radius = float(np.abs(pattern).max() * max(map(abs, band.edges)))

    def average(self, A: Complex, omega: Real, with_error: bool = True) -> Averages:
        """The roots z of det(A − z × pattern) lie off the real axis, on either side."""
        inverse = np.linalg.inv(self.pattern)
        roots, vectors = np.linalg.eig(inverse @ A)
        above = roots.real + 1j * np.abs(roots.imag)
        hybridisation, logarithm = self.band.transform(above)
        excess = hybridisation / (above - hybridisation)  # z G − 1, which vanishes at large ω
        excess = np.where(roots.imag < 0, excess.conj(), excess)
        free = np.linalg.inv(A)
        green = free + vectors * excess[:, None] @ np.linalg.solve(vectors, free)
        bare = np.linalg.slogdet(A / omega[:, None, None])[1]
        return Averages(
            bare + logarithm.real.sum(axis=1), green, excess.real.sum(axis=1), np.zeros(len(A))
        )

    def at(self, k: Real) -> Complex:
        if (H := self.band.hamiltonian(k)).shape[1] > 1:
            raise InputError(f"the {self.band.name} lattice has no A(k, ω) with several orbitals")
        return H * self.pattern


@lru_cache(maxsize=8)
def spinor_cell(lattice: Lattice, doubled: bool) -> Cell:
    """Return the lattice's cell, or two of them, or raise InputError if H(k) is needed."""
    if isinstance(lattice, Crystal):
        if lattice.listed is not None:
            return ListedCell(np.kron(np.eye(2), lattice.mesh()), lattice.spread, True)
        levels, is_sketch = lattice.function_levels, lattice.is_sketch
    else:
        levels, is_sketch = lattice.centre + lattice.levels, False
        widths, bands = _widths(lattice), lattice.separate_bands
        if widths is not None and (bands[0].is_nested or not doubled):
            pattern = np.kron(np.diag(np.tile(widths, 2)), _CROSSING if doubled else 1)
            levels = np.tile(levels, 2).repeat(1 + doubled)
            return PencilCell(bands[0], pattern, levels, lattice.spread)
        if hasattr(lattice, "matrices"):
            cell = cell_of(lattice)
            return ListedCell(np.kron(np.eye(2), cell.listed + cell.on_site), lattice.spread, True)
    try:
        whole = lattice.spinor_hoppings().plus(Hoppings.local(np.diag(np.tile(levels, 2))))
    except InputError as error:
        raise InputError(
            "spin-orbit coupling mixes the bands, so it needs their H(k) unless they differ only "
            f"in width and, for Néel order, have no t_prime; but {error}"
        ) from None
    whole = whole.doubled(doubling_vector(lattice)) if doubled else whole
    return HoppingCell(whole, lattice.spread, is_sketch, True)


def atoms_of(lattice: Lattice) -> tuple[Index, ...]:
    """Return the functions of each correlated atom."""
    return lattice.atoms if isinstance(lattice, Crystal) else (np.arange(lattice.orbitals),)


def atom_harmonics(lattice: Lattice, orbitals: int) -> Names:
    """Return what is known of the orbitals of an atom that has so many."""
    return lattice.names_of(orbitals) or DEFAULT_NAMES.get(orbitals) or (UNNAMED,) * orbitals


@lru_cache(maxsize=8)
def orbital_momenta(lattice: Lattice) -> Complex:
    """Return L[axis, function, function] of the correlated atoms, along the axes of the spins.

    Where H has spin-orbit coupling on an atom, that shows how its orbitals lie against those axes.
    """
    momenta = np.zeros((3, lattice.functions, lattice.functions), complex)
    for atom in atoms_of(lattice):
        own = orbital_momentum(atom_harmonics(lattice, len(atom)))
        axes = np.eye(3) if lattice.local_axes is None else lattice.local_axes[atom[0]].T
        if isinstance(lattice, Crystal) and lattice.spin_part is not None:
            parts = spin_components(lattice.spin_part.on_site)[1:, atom[:, None], atom]
            overlaps = np.einsum("amn,bnm->ab", parts, own).real
            if np.linalg.svd(overlaps)[1][1] > lattice.noise:
                axes = closest_rotation(overlaps)
        momenta[:, atom[:, None], atom] = np.tensordot(axes, own, 1)
    return momenta


def j_projectors(lattice: Lattice) -> dict[float, Complex]:
    """Return those on the two multiplets of each t2g or d shell, or raise InputError."""
    names = atom_harmonics(lattice, lattice.orbitals)
    if set(names) not in (set(T2G), set(D_SHELL)):
        raise InputError("only the three t2g orbitals and the whole d shell have states of one j")
    values, states = np.linalg.eigh(coupling(orbital_momenta(lattice)))
    # For t2g, L acts like minus a momentum of l = 1.
    by_j = {0.5: 1.0, 1.5: -0.5} if len(names) == len(T2G) else {1.5: -1.5, 2.5: 1.0}
    return {j: states * np.isclose(values, value) @ states.conj().T for j, value in by_j.items()}


def _widths(lattice: Lattice) -> Real | None:
    """Return the factors on the first band that give all others, if there are any."""
    if not (bands := lattice.separate_bands):
        return None
    if len({band.fingerprint() for band in bands}) == 1:
        return np.ones(len(bands))
    t, t_prime = (
        np.array([band.parameters.get(key, 0.0) for band in bands]) for key in ("t", "t_prime")
    )
    is_alike = len({band.name for band in bands}) == 1 and t.all() and np.ptp(t_prime / t) < 1e-12
    return t / t[0] if is_alike else None
