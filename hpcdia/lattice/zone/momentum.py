"""Spectra that are resolved in momentum, for a local self-energy."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice, above_axis

_CHUNK = 50_000  # matrices at a time, which bounds the memory
_FERMI_POINTS = 30_000  # place a Fermi level to within the width of a drawn line


def spectral_function(lattice: Lattice, k: Real, zeta: Complex, staggered: bool = False) -> Real:
    """Return A[flavour, point, frequency] = −Im (ζ − H_k)⁻¹/π, at reduced k[point, axis].

    ζ is as in `Lattice.local`, and its imaginary part is all the broadening. At ω = 0 on a plane of
    k, this is the Fermi surface. Néel order is unfolded into the whole zone: both spins then have
    the same A, and the bands from k + Q appear with their weights.
    """
    zeta = lattice.spread * above_axis(zeta, lattice.spread)
    hoppings = lattice.hoppings()
    if hoppings.size > lattice.orbitals:
        # One band on the sites of a larger cell. In Néel order they are its two sublattices.
        spins = [zeta if staggered else spin[None].repeat(hoppings.size, axis=0) for spin in zeta]
        return np.array([_diagonal_blocks(hoppings.at(k), spin, 1).mean(axis=0) for spin in spins])
    if not staggered:
        matrices = hoppings.at(k)
        spins = [_diagonal_blocks(matrices, zeta[spin::2], 1) for spin in (0, 1)]
        return np.stack(spins, axis=1).reshape(len(zeta), len(k), -1)
    lattice.check_sublattices()
    if lattice.ordering_vector is None:
        raise InputError("A(k, ω) in Néel order needs the lattice's ordering_vector")
    matrices = hoppings.doubled(lattice.ordering_vector).at(k)
    return _diagonal_blocks(matrices, zeta, 2).repeat(2, axis=0)


def free_bands(lattice: Lattice, k: Real, density: float) -> Real:
    """Return ε[point, band] without interaction, from the Fermi level that holds this density."""
    side = round(_FERMI_POINTS ** (1 / lattice.dimension))
    steps = [(np.arange(side) + 0.5) / side] * lattice.dimension
    mesh = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, lattice.dimension)
    filled = np.clip(density / (2 * lattice.functions), 0, 1)
    fermi_level = np.quantile(np.linalg.eigvalsh(lattice.hamiltonian(mesh)), filled)
    return np.linalg.eigvalsh(lattice.hamiltonian(k)) - fermi_level


def _diagonal_blocks(matrices: Complex, zeta: Complex, sublattices: int) -> Real:
    """Return A[orbital, point, frequency] of the wave that is the same on each sublattice."""
    size = len(zeta)
    waves = np.eye(size // sublattices).repeat(sublattices, axis=0) / np.sqrt(sublattices)
    diagonals = zeta.T[:, :, None] * np.eye(size)
    parts = np.array_split(matrices, len(matrices) * len(diagonals) // _CHUNK + 1)
    green = [(waves * (np.linalg.inv(diagonals - H[:, None]) @ waves)).sum(axis=2) for H in parts]
    return np.maximum(-np.concatenate(green).imag, 0).transpose(2, 0, 1) / np.pi
