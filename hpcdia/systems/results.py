"""What a solution in blocks adds to a row, and how a mean atom's numbers become the cell's."""

from __future__ import annotations

from typing import Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.cluster import D_WAVE, bonds, momenta, sublattices
from hpcdia.model.model import Model
from hpcdia.potential.block_reference import BlockPotential, BlockReference
from hpcdia.systems.crystal import MeanAtom
from hpcdia.systems.problem import BlockProblem
from hpcdia.systems.system import System
from hpcdia.systems.view import densities_of

Row = dict[str, Any]

_EXTENSIVE = (
    *("omega", "free_energy", "energy", "entropy", "density", "double_occupancy", "spin_squared"),
    *("magnetisation", "staggered_magnetisation", "metal_density", "insulator_density"),
    *("specific_heat", "compressibility", "spin_susceptibility", "omega_shift"),
)
_DENSITIES = ("density", "metal_density", "insulator_density")


def per_cell(model: Model, row: Row) -> Row:
    """Return a row of any table for the whole cell of a crystal, and any other as it is."""
    if not isinstance(atom := model.base_lattice, MeanAtom):
        return row
    row, atoms = dict(row), len(atom.crystal.atoms)
    for stem in _EXTENSIVE:
        for name in (stem + end for end in ("", "_error", "_uncertainty", "_jump")):
            if row.get(name) is not None:
                row[name] = atom.of_cell(row[name]) if name in _DENSITIES else atoms * row[name]
    if row.get("omega") is not None:
        row["omega"] -= row["mu"] * atom.spectators
    if row.get("mu_uncertainty") and row.get("omega_uncertainty"):
        row["omega_uncertainty"] += row["mu_uncertainty"] * atom.spectators
    if row.get("separation"):
        row["separation"] = [atom.of_cell(density) for density in row["separation"]]
    return row


def block_observables(problem: BlockProblem, model: Model, whole: BlockPotential) -> Row:
    """Return the observables that the mean site does not tell."""
    system, row = problem.system, Row()
    if isinstance(model.base_lattice, MeanAtom):
        row.update(_by_function(system, whole))
        if model.phase_order.staggered:
            row.update(_neel_moments(system, whole))
    if system.nambu:
        row["pair_amplitude"] = system.pair_amplitude(whole.by_local)
    if system.cluster:
        on_bonds = system.interaction(model, system.sites).spin_correlation(whole.by_interaction[0])
        row["spin_correlation"] = on_bonds / len(bonds(system.cluster))
        waves = momenta(system.cluster)
        Z = whole.blocks[0][0].Z[: len(waves), : len(waves)]
        row["momentum_Z"] = np.einsum("ki,ij,kj->k", waves.conj(), Z, waves).real
    if not model.couplings.largest:
        row.update(_of_free_electrons(system, whole))
    return row


def correlated_density(system: System, whole: BlockPotential) -> float:
    """Return the mean number of electrons on a correlated atom or site, without the ligands."""
    return float(_on_atoms(system, densities_of(whole).sum(axis=0)).sum()) / system.sites


def forces_on_levels(
    problem: BlockProblem, reference: BlockReference, whole: BlockPotential
) -> tuple[Real, Real]:
    """Return the levels of the impurities, and the derivative of a site's Ω by each.

    Those of an atom are its eigenvalues. A cluster's sites all have the same one.
    """
    levels, forces = [], []
    for impurity, results in zip(reference.impurities, whole.blocks):
        for star, result in zip(impurity.blocks, results):
            on_site, axes = np.linalg.eigh(star.level)
            if reference.cluster:
                on_site, axes = star.level.diagonal(), np.eye(len(on_site))
            levels.append(on_site)
            forces.append((axes.T @ result.gradient.level @ axes).diagonal())
    return np.concatenate(levels), np.concatenate(forces) / problem.system.sites


def _by_function(system: System, whole: BlockPotential) -> Row:
    """A doubled cell has the spins exchanged in its second half, so the first one tells all."""
    up, down = densities_of(whole).diagonal(axis1=1, axis2=2)[:, :: system.cells]
    Z = np.ones(len(system.cell.on_site))
    for impurity, frame, _ in system.placements:
        weights = np.mean([block.Z for block in whole.blocks[impurity]], axis=0)
        Z += np.diag(frame @ (weights - np.eye(len(weights))) @ frame.T)
    correlated = np.any([place.frame.any(axis=1) for place in system.placements], axis=0)
    return {
        "orbital_density": up + down,
        "orbital_moment": up - down,
        "orbital_Z": Z[:: system.cells],
        "Z": float(Z[correlated].mean()),
    }


def _neel_moments(system: System, whole: BlockPotential) -> Row:
    """Return both magnetisations for each atom. A ferrimagnet's sublattices do not cancel."""
    up, down = densities_of(whole)
    signs = np.array([-1 if place.flipped else 1 for place in system.placements])
    impurities = [place.impurity for place in system.placements]
    compensated = not np.bincount(impurities, signs).any()
    return {
        "magnetisation": 0.0 if compensated else abs(float(np.trace(up - down))) / system.sites,
        "staggered_magnetisation": abs(float(signs @ _on_atoms(system, up - down))) / system.sites,
    }


def _on_atoms(system: System, matrix: Real) -> Real:
    """Return the trace of a matrix of the cell over each placement."""
    return np.array([np.trace(place.frame.T @ matrix @ place.frame) for place in system.placements])


def _of_free_electrons(system: System, whole: BlockPotential) -> Row:
    """Every bath is stationary at U = 0, so Wick's theorem stands in for the derivatives."""
    cell, double, squared = densities_of(whole), 0.0, 0.0

    def spins(up: Real, down: Real) -> Real:
        """Return ⟨S_i · S_j⟩."""
        moments, unit = np.diag(up - down), np.eye(len(up))
        along = np.outer(moments, moments) + up * (unit - up) + down * (unit - down)
        return along / 4 + (up * (unit - down) + down * (unit - up)) / 2

    for place in system.placements:
        up, down = place.frame.T @ cell @ place.frame
        double += up.diagonal() @ down.diagonal()
        squared += spins(up, down).trace() if system.cluster else spins(up, down).sum()
    row = {"double_occupancy": double / system.sites, "spin_squared": squared / system.sites}
    if system.cluster:
        row["spin_correlation"] = np.mean([spins(*cell)[bond] for bond in bonds(system.cluster)])
    return row


def block_columns(problem: BlockProblem, reference: BlockReference, whole: BlockPotential) -> Row:
    """Return the columns that describe the reference system itself."""
    stars = [
        star
        for impurity in reference.impurities
        for star in impurity.blocks[: 1 + problem.polarised]
    ]
    orders = [np.argsort(star.eps, kind="stable") for star in stars]
    row: Row = {
        "eps": [float(e) for star, order in zip(stars, orders) for e in star.eps[order]],
        "V": [
            float(np.linalg.norm(V)) for star, order in zip(stars, orders) for V in star.V[order]
        ],
        "block_reference": list(reference.pack()),
    }
    if shape := reference.cluster:
        level, count = stars[0].level, reference.functions
        row["cluster_hopping"] = -float(np.mean([level[bond] for bond in bonds(shape)]))
        if problem.system.nambu:
            row["weiss_field"] = abs(float(np.vdot(level[:4, 4:], D_WAVE))) / np.vdot(
                D_WAVE, D_WAVE
            )
        elif problem.model.phase_order.staggered:
            row["weiss_field"] = abs(float(level.diagonal() @ sublattices(shape))) / count
    if problem.system.nambu:
        row["gap"] = _gap(problem, reference, whole)
    return row


def _gap(problem: BlockProblem, reference: BlockReference, whole: BlockPotential) -> float:
    """Return Z √(ξ² + Σ_an²) at the lowest frequency, for the least ξ or at the antinode."""
    block, lattice, model = whole.blocks[0][0], problem.model.lattice, problem.model
    rows = np.kron(np.eye(2), momenta(reference.cluster)[1:2].T) if reference.cluster else np.eye(2)
    zeta, Z = rows.T @ block.zeta[0].real @ rows, (rows.T @ block.Z @ rows)[0, 0]
    fermi_level = zeta[0, 0] - reference.local[0, 0, 0] - model.couplings.half_filling
    outside = 0.0 if reference.cluster else fermi_level - np.clip(fermi_level, *lattice.edges)
    return float(Z * np.hypot(outside, zeta[0, 1]))
