"""The `Basis` of an impurity in which each flavour has a bath of its own."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from hpcdia.impurity import dense
from hpcdia.impurity.engines import LARGEST_DENSE, Cost, Engine
from hpcdia.impurity.hamiltonian import Hamiltonian, hamiltonian
from hpcdia.impurity.matrix_free.space import Space
from hpcdia.impurity.model import THERMAL_REACH, FlavourParameters
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model.memory import fits_dense, largest_sites


class FlavourBasis:
    """Its sectors use the numbers of each flavour, the total spin, and SO(4) where it holds."""

    def __init__(self, impurity: FlavourParameters) -> None:
        self.system, self.largest_sector = impurity, _largest_block(impurity.symmetry)

    def cost(self, T: float) -> Cost:
        symmetry, size = self.system.symmetry, self.largest_sector
        occupied = _occupied_states(self.system, T)
        transitions = occupied * 4 * symmetry.orbitals * size
        fits = _is_small(symmetry) and size <= LARGEST_DENSE
        return Cost(size if fits and transitions <= dense.MOST_TRANSITIONS else None, occupied)

    def hamiltonian(self) -> Hamiltonian:
        return hamiltonian(self.system)

    def space(self, engine: Engine) -> Space:
        # They load scipy or numba, which small models do without.
        in_multiplets = engine is Engine.CHEAPEST and _has_multiplets(self.system.symmetry)
        if in_multiplets or engine is Engine.MULTIPLETS:
            from hpcdia.impurity.matrix_free.multiplets import MultipletSpace

            return MultipletSpace(self.system)
        from hpcdia.impurity.matrix_free.products import ProductSpace

        return ProductSpace(self.system)

    def smaller_size(self, T: float) -> tuple[int, int]:
        symmetry = self.system.symmetry
        sites = max(symmetry.lengths) + 1
        enough = largest_sites(symmetry.orbitals, not symmetry.even, T / self.system.scale)
        if enough >= sites:  # this bath has more low levels than is usual
            enough = min(largest_sites(symmetry.orbitals, True, math.inf), sites - 1)
        return sites, enough


def _is_small(symmetry: Symmetry) -> bool:
    """Tell whether blocks can be set up in the whole Fock space."""
    return fits_dense(symmetry.orbitals, symmetry.modes / len(symmetry.lengths))


def _has_multiplets(symmetry: Symmetry) -> bool:
    return _is_small(symmetry) and (symmetry.isotropic or symmetry.maps_to_doped)


@cache
def _largest_block(symmetry: Symmetry) -> float:
    """Estimate the size of the largest block, without setting any up."""
    modes = [sum(symmetry.lengths[spin::2]) + symmetry.orbitals for spin in (0, 1)]
    size = float(math.prod(math.comb(count, count // 2) for count in modes))
    conserved = symmetry.conserved
    each_orbital = (1 + conserved.parities) * 1.4 ** (conserved.charges + conserved.spins)
    size /= each_orbital ** (symmetry.orbitals - 1)
    if _has_multiplets(symmetry):
        size /= 3.6 if symmetry.orbitals == 1 and len(symmetry.operations) == 4 else 2
    return size


def _occupied_states(impurity: FlavourParameters, T: float) -> float:
    """Estimate how many states are occupied, but for symmetry, from free quasiparticles."""
    U, symmetry = impurity.interaction.U, impurity.symmetry
    Z = 1 / (1 + (U / impurity.scale) ** 2 / 4)
    heights = np.zeros(1)
    for energy in np.abs(impurity.one_body_energies(Z)):
        raised = heights + energy
        heights = np.append(heights, raised[raised < THERMAL_REACH * T])
        if len(heights) > 1e6:
            break
    return len(heights) / len(symmetry.operations) / (1.5 if _has_multiplets(symmetry) else 1)
