"""The functional of a system in blocks, as the search reads it: that of one mean site."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.model import Model
from hpcdia.potential.block_reference import BlockPotential
from hpcdia.potential.reference import Potential
from hpcdia.systems.system import System


@dataclass(frozen=True)
class SitePotential(Potential):
    """Ω + μ × spectators and its derivatives, for each site. The cell's own are in `whole`."""

    whole: BlockPotential


def densities_of(whole: BlockPotential) -> Real:
    """Return the lattice's ⟨c†_i c_j⟩ of each spin, as [spin, function, function]."""
    if len(whole.by_local) == 2:
        return whole.by_local
    (both,), half = whole.by_local, whole.by_local.shape[1] // 2
    return np.array([both[:half, :half], -both[half:, half:]])


def site_potential(system: System, model: Model, mu: float, whole: BlockPotential) -> SitePotential:
    """A site's orbitals share what the ligands hold beyond the spectators."""
    orbitals, sites = model.orbitals, system.sites

    def flavours(values: list[np.ndarray]) -> np.ndarray:
        """Average the diagonals [impurity][block, ..., row, row] into [flavour, ...]."""
        total = np.zeros((orbitals, 2, *values[0].shape[1:-2]), values[0].dtype)
        counts = np.zeros(orbitals)
        for index, value in enumerate(values):
            entries = np.moveaxis(value.diagonal(axis1=-2, axis2=-1), -1, 1)
            if system.nambu:
                particles, holes = np.split(entries[0], 2)
                entries = np.array([particles, -holes.conj() if np.iscomplexobj(value) else holes])
            entries = entries.swapaxes(0, 1)
            if system.cluster:
                entries = entries[:1] if model.phase_order.staggered else entries.mean(0)[None]
            total[: len(entries)] += system.copies(index) * entries
            counts[: len(entries)] += system.copies(index)
        return (total.T / counts).T.reshape(2 * orbitals, *total.shape[2:])

    zetas, fields, Zs = (
        [np.array([getattr(block, name) for block in results]) for results in whole.blocks]
        for name in ("zeta", "dmft_field", "Z")
    )
    zeta, Z = flavours(zetas), flavours(Zs)
    field = zeta - 1 / flavours([np.linalg.inv(z - f) for z, f in zip(zetas, fields)])
    density = _site_densities(system, model, densities_of(whole))
    # At a fixed distance of μ from `Model.middle`, which moves with the interaction.
    hartree = model.couplings.operators.hartree
    by_interaction = whole.by_interaction.sum(axis=0)[: len(hartree)] / sites
    nothing = np.zeros(0)
    return SitePotential(
        omega=(whole.omega + mu * system.spectators) / sites,
        by_T=whole.by_T / sites,
        dmft_residual=whole.dmft_residual,
        bath_residual=whole.bath_residual / sites,
        felt_residual=whole.felt_residual / sites,
        error=whole.error / sites,
        by_interaction=by_interaction - density.sum() * hartree,
        by_shift=-density.ravel(),
        by_level=nothing,
        Z=Z,
        impurity_density=nothing,
        by_eps=nothing,
        by_V=nothing,
        dmft_field=field,
        zeta=zeta,
        whole=whole,
    )


def _site_densities(system: System, model: Model, cell: Real) -> Real:
    """Return n[orbital, spin], with the spins of each site turned into the impurity's."""
    density, rest = np.zeros((model.orbitals, 2)), cell.trace(axis1=1, axis2=2)
    for place in system.placements:
        densities = np.einsum("im,sij,jm->ms", place.frame, cell, place.frame)
        rest -= densities.sum(axis=0)
        if system.cluster:
            staggered = model.phase_order.staggered
            densities = (
                len(densities) * densities[:1]
                if staggered
                else densities.sum(axis=0, keepdims=True)
            )
        density[: len(densities)] += densities[:, place.spins]
    return (density + (rest - system.spectators / 2) / model.orbitals) / system.sites
