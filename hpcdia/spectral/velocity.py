"""The velocity ∂H/∂k, which needs the true bonds R + r_n − r_m between Wannier functions."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.zone.hoppings import Hoppings, in_short_basis

_MESH = {1: 2**16, 2: 1024, 3: 96}  # points on an axis, by dimension
_BINS = 1024


def primitive_vectors(lattice: Lattice) -> Real:
    """Return the cell as [vector, axis]: in Å if it is known, or else with sides of length one."""
    if lattice.cell is not None:
        return lattice.cell
    return np.eye(lattice.dimension) if lattice.sides is None else lattice.sides


def velocities(lattice: Lattice, hoppings: Hoppings) -> list[Hoppings]:
    """Return the operator of each Cartesian axis, for the hoppings of one or both spins."""
    cell = primitive_vectors(lattice)
    places = lattice.centres if lattice.centres is not None else inferred_centres(lattice)
    places = np.tile(places, (hoppings.size // len(places), 1))
    bonds = (hoppings.vectors[:, None, None] + places - places[:, None])[..., : len(cell)] @ cell
    return [
        Hoppings(hoppings.vectors, 1j * bond * hoppings.matrices)
        for bond in np.moveaxis(bonds, -1, 0)
    ]


def inferred_centres(lattice: Lattice) -> Real:
    """Return the reduced coordinates that make Σ |hopping × bond|² least.

    That is exact where symmetry fixes the sites, as in a supercell or the honeycomb lattice.
    """
    hoppings = lattice.hoppings()
    members = np.eye(hoppings.size)[:, :0]
    for site in lattice.function_sites(hoppings.size):
        members = np.column_stack([members, np.isin(range(hoppings.size), site)])
    springs = members.T @ np.abs(hoppings.matrices) ** 2 @ members
    total = springs.sum(axis=0)
    pulls = springs.sum(axis=2).T @ hoppings.vectors
    return members @ np.linalg.lstsq(np.diag(total.sum(axis=1)) - total, pulls, rcond=1e-10)[0]


@lru_cache(maxsize=8)
def transport_function(band: Band) -> tuple[Real, Real]:
    """Return energies across a band of one site, and Φ[energy, a, b] = ⟨v_a v_b δ(ε − ε_k)⟩.

    It is summed as ⟨∂²ε/∂k_a∂k_b θ(ε − ε_k)⟩, in which a mesh leaves far less noise.
    """
    hoppings, cell = band.hoppings(), primitive_vectors(band)
    bonds = hoppings.vectors[:, : len(cell)] @ cell
    vectors = in_short_basis(hoppings.vectors, hoppings.strengths)
    vectors = vectors[:, vectors.any(axis=0)]
    shape = np.full(vectors.shape[1], _MESH[vectors.shape[1]])

    def on_mesh(factors: Real) -> Real:
        operator = Hoppings(vectors, factors[:, None, None] * hoppings.matrices)
        return operator.on_mesh(shape, np.arange(shape.prod())).real.ravel()

    levels = on_mesh(np.ones(len(bonds)))
    energies, step = np.linspace(levels.min(), levels.max(), _BINS + 1, retstep=True)
    shares, bins = np.modf(np.minimum((levels - energies[0]) / step, _BINS - 1e-9))
    function, bins = np.zeros((_BINS + 1, len(cell), len(cell))), bins.astype(int)
    for a, b in zip(*np.triu_indices(len(cell))):
        curvatures = on_mesh(-bonds[:, a] * bonds[:, b]) / len(levels)
        binned = np.bincount(bins, curvatures * (1 - shares), _BINS + 1)
        binned += np.bincount(bins + 1, curvatures * shares, _BINS + 1)
        function[1:-1, a, b] = function[1:-1, b, a] = (np.cumsum(binned) - binned / 2)[1:-1]
    return energies, function


def transport_warnings(lattice: Lattice) -> list[str]:
    """Say what had to be assumed for a band file's geometry."""
    found, name = [], lattice.origin.file
    if name and lattice.cell is None:
        found.append(
            f"{name} comes with no cell, so transport is along the lattice vectors, each taken as "
            "a unit length. For laboratory units give the lattice's cell, or put the .win beside it"
        )
    if name and lattice.centres is None and len(lattice.function_sites(lattice.functions)) > 1:
        found.append(
            f"{name} comes with no usable Wannier centres, so they are inferred from its hoppings. "
            "That changes transitions between bands: put Wannier90's _centres.xyz beside it"
        )
    return found
