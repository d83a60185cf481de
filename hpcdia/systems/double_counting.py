"""The part of the interaction that a DFT level already holds, and that is taken off it."""

from __future__ import annotations

import numpy as np

from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import cell_of
from hpcdia.lattice.crystal import Crystal, DoubleCounting
from hpcdia.model.model import Model
from hpcdia.potential.frequencies import frequency_rule

# The filling at U = 0 is that at this T, in spreads: it must not vary with the model's own.
_COLD = 5e-3


def double_counting(rule: DoubleCounting, model: Model, orbitals: int, electrons: float) -> float:
    """Return the energy for an atom with so many orbitals and electrons.

    The mean repulsions of opposite and of equal spins are the Ū and Ū − J̄ of the formulas.
    """
    if not rule.formula:
        return rule.energy
    others, (opposite, equal) = orbitals - 1, model.on_atom(orbitals).mean_repulsions
    if rule.formula == "held":
        return (orbitals * opposite + others * equal) / (2 * orbitals - 1) * (electrons - 0.5)
    if rule.formula == "fll":
        return opposite * (electrons - 0.5) - (opposite - equal) * (electrons - 1) / 2
    return (opposite + equal * others / orbitals) * electrons / 2


def scan_warnings(lattice: Lattice, along_mu: bool, along_density: bool) -> list[str]:
    """Warn if the double counting changes along a scan, since its rows then share no potential."""
    rule = lattice.double_counting if isinstance(lattice, Crystal) else DoubleCounting()
    if not rule.formula or rule.occupation is not None or not (along_mu or along_density):
        return []
    axis, relation = ("mu", "dΩ/dμ is not −n") if along_mu else ("density", "dF/dn is not μ")
    return [
        f"double_counting {rule.formula} has no occupation, so the atoms' levels move with "
        f"{axis}. Along this scan {relation}, and its rows belong to different Hamiltonians. "
        f"Fix the levels with double_counting: {{formula: {rule.formula}, occupation: ...}}"
    ]


def free_occupations(
    crystal: Crystal, mu: float | None, density: float | None
) -> tuple[float, ...]:
    """Return the electrons on each atom at U = 0, at this μ or else at this density."""
    from scipy.optimize import brentq

    cell, low, high = cell_of(crystal), *(crystal.centre + edge for edge in crystal.edges)
    omega, shares = frequency_rule(
        _COLD * crystal.spread, 2 * (high - low) + abs((mu or low) - low)
    )

    def filling(level: float) -> np.ndarray:
        A = (1j * omega[:, None, None] + level) * np.eye(crystal.functions) - cell.on_site
        green = cell.average(A.astype(complex), omega, False).green
        return 1 + 4 * np.dot(shares, green.diagonal(0, 1, 2).real)

    if mu is None:
        margin = crystal.spread
        mu = brentq(
            lambda level: filling(level).sum() - density,
            low - margin,
            high + margin,
            xtol=1e-6 * margin,
        )
    each, kinds = filling(mu), np.array([site.kind for site in crystal.layout().sites])
    atoms = np.array([each[atom].sum() for atom in crystal.atoms])
    return tuple(float(atoms[kinds == kind].mean()) for kind in kinds)
