"""The functional for any reference system in blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.matrix_valued.model import BlockImpurity
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell, cell_of
from hpcdia.potential.block_matsubara import block_potential
from hpcdia.potential.block_reference import BlockPotential, BlockReference
from hpcdia.potential.functional import NO_PROBES

# A level is too close to μ within this fraction of V²/(U + V).
_SAFE = 5e-3
# Steps of that size to each side, and the weights that interpolate from them.
_BESIDE = {-4: -1 / 6, -2: 4 / 6, 2: 4 / 6, 4: -1 / 6}


def evaluate_blocks(
    lattice: Lattice | Cell,
    reference: BlockReference,
    probes: Real = NO_PROBES,
    gradient: bool = True,
    engine: Engine = Engine.CHEAPEST,
) -> BlockPotential:
    """Return Ω of one cell and its derivatives. `probes` are the ω > 0 of `dmft_field` and `zeta`.

    Without `gradient`, the only derivative is `by_local`, and `error` leaves out the k-sum's.

    G' is singular at each bath level, and at T = 0 the frequencies reach a level at μ. Ω is
    analytic in that level, so it is then interpolated from four safe positions.
    """
    cell = lattice if isinstance(lattice, Cell) else cell_of(lattice, reference.cluster)
    if len(cell.on_site) != reference.functions:
        raise InputError(
            f"the cell has {len(cell.on_site)} functions, and the reference {reference.functions}"
        )
    impurities = reference.impurities
    if reference.T or not any(move.any() for one in impurities for move in _moves(one)):
        return block_potential(cell, reference, probes, gradient, engine)
    values = []
    for step in _BESIDE:
        beside = replace(reference, impurities=tuple(_moved(one, step) for one in impurities))
        values.append(block_potential(cell, beside, probes, gradient, engine).pack())
    result = BlockPotential.unpack((np.array([*_BESIDE.values()]) @ np.array(values)).tolist())
    return replace(result, error=max(BlockPotential.unpack(one).error for one in values))


def _moves(impurity: BlockImpurity) -> list[Real]:
    """Return one step of each bath level: none where it is safe or uncoupled."""
    moves = []
    for _, eps, V in impurity.blocks:
        size = np.linalg.norm(V, axis=1)
        safe = _SAFE * size**2 / (np.abs(impurity.interaction.strengths).sum() + size + 1e-300)
        moves.append(safe * (np.abs(eps) < safe))
    return moves


def _moved(impurity: BlockImpurity, step: int) -> BlockImpurity:
    pairs = zip(impurity.blocks, _moves(impurity))
    return replace(impurity, blocks=tuple(b._replace(eps=b.eps + step * m) for b, m in pairs))
