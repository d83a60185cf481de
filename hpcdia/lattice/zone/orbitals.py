"""Which orbitals are equivalent, and how much the local G mixes them."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError

# G is compared at these ζ, in spreads from the centre.
_PROBES = np.linspace(-2, 2, 7) + 0.3j
_SELF_ENERGY = 0.37 + 0.11j  # in spreads: any value that tells the classes and the spins apart
EQUIVALENT = 3e-4  # the relative difference of G that the noise of Wannier functions explains
# Of |G_mn|/√|G_mm G_nn|. What a diagonal Σ leaves out is of its second order.
NOTABLE_MIXING, MOST_MIXING = 1e-5, 0.05


def local_green(matrices: Complex, shifts: Complex, spread: float) -> Complex:
    """Return ⟨(ζ + shifts − H)⁻¹⟩ at each probe, with one shift for each row, in spreads."""
    diagonals = (np.diag(spread * (probe + shifts)) for probe in _PROBES)
    return np.array([np.linalg.inv(diagonal - matrices).mean(axis=0) for diagonal in diagonals])


def equivalent_orbitals(matrices: Complex, spread: float, sublattices: int) -> tuple[int, ...]:
    """Return the first orbital that has the same G as each, under any Σ that keeps them alike.

    `matrices` are H on a mesh, with the rows of each orbital's sublattices side by side.
    """
    classes = (0,) * (matrices.shape[1] // sublattices)
    while True:
        shifts = _SELF_ENERGY * np.add.outer(classes, np.arange(sublattices)).ravel()
        green = local_green(matrices, shifts, spread).diagonal(axis1=1, axis2=2)
        green = green.T.reshape(len(classes), -1)
        alike = np.abs(green[:, None] / green - 1).max(axis=-1) < EQUIVALENT
        first = (alike & np.equal.outer(classes, classes)).argmax(axis=1)
        if (found := tuple(first[first].tolist())) == classes:
            return classes
        classes = found


def mixing_of(matrices: Complex, spread: float, sublattices: int = 1) -> Real:
    """Return |G_mn|/√|G_mm G_nn| on one site, for m < n."""
    shifts = _SELF_ENERGY * (np.arange(matrices.shape[1]) % sublattices)
    green = np.abs(local_green(matrices, shifts, spread))[:, ::sublattices, ::sublattices]
    scales = np.sqrt(green.diagonal(axis1=1, axis2=2))
    return np.triu((green / scales[:, None] / scales[:, :, None]).max(axis=0), 1)


def mixing(matrices: Complex, spread: float, sublattices: int) -> float:
    """Return the largest of those, or raise InputError if a diagonal Σ will not do."""
    shares = mixing_of(matrices, spread, sublattices)
    if shares.max() > MOST_MIXING:
        first, second = np.unravel_index(shares.argmax(), shares.shape)
        on_site = abs(matrices[:, sublattices * first, sublattices * second].mean())
        raise InputError(
            f"orbitals {first + 1} and {second + 1} mix on a site"
            f"{' in Néel order' if sublattices > 1 else ''}: the local G between them is "
            f"{shares.max():.0%} of their own, and the local H is {on_site:.3g}. A diagonal "
            f"Σ allows {MOST_MIXING:.0%}. Give the lattice's atoms, and it is solved in blocks"
        )
    return float(shares.max())
