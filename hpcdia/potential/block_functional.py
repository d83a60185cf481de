"""The functional for any reference system in blocks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.matrix_valued.model import BlockImpurity
from hpcdia.impurity.sharing import reproducible
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell, cell_of
from hpcdia.potential.block_matsubara import block_potential, impurities_alone
from hpcdia.potential.block_reference import BlockPotential, BlockReference
from hpcdia.potential.functional import NO_PROBES, with_valid_residuals

# A level is too close to μ within this fraction of V²/(U + V), or so many spreads.
_SAFE, _RESOLVED = 5e-3, 1e-9
# Steps of that size to each side: the weights that interpolate Ω, and those that give the k of a
# kink k|step| from its slopes.
_BESIDE = {-4: (-1 / 6, 0.5), -2: (4 / 6, -1), 2: (4 / 6, 1), 4: (-1 / 6, -0.5)}


def evaluate_blocks(
    lattice: Lattice | Cell,
    reference: BlockReference,
    probes: Real = NO_PROBES,
    gradient: bool = True,
    engine: Engine = Engine.CHEAPEST,
    tolerance: float = 0.0,
) -> BlockPotential:
    """Return Ω of one cell and its derivatives. `probes` are the ω > 0 of `dmft_field` and `zeta`.

    Without `gradient`, the only derivative is `by_local`, and `error` leaves out the k-sum's.

    G' is singular at each bath level, and at T = 0 the frequencies reach a level at μ. Ω is
    then interpolated from four safe positions. Where it has a kink instead, as when the level
    carries a flat band of the lattice through μ, `error` says so.
    """
    with reproducible(2 * reference.sites):
        if not reference.placements:
            return impurities_alone(reference, probes, engine, tolerance)
        cell = _checked_cell(lattice, reference)
        route = partial(
            block_potential,
            cell,
            probes=probes,
            gradient=gradient,
            engine=engine,
            tolerance=tolerance,
        )
        return _beside_mu(reference, cell.spread, route)


def _checked_cell(lattice: Lattice | Cell, reference: BlockReference) -> Cell:
    cell = lattice
    if not isinstance(cell, Cell):
        cell = cell_of(cell, reference.cluster, reference.doubled)
    if len(cell.on_site) != reference.functions:
        raise InputError(
            f"the cell has {len(cell.on_site)} functions, and the reference {reference.functions}"
        )
    return cell


def _beside_mu(
    reference: BlockReference, spread: float, route: Callable[[BlockReference], BlockPotential]
) -> BlockPotential:
    impurities = reference.impurities
    moves = [] if reference.T else [_moves(impurity, spread) for impurity in impurities]
    if not any(move.any() for shifts in moves for move in shifts):
        return route(reference)
    values, kink = [], 0.0
    for step, (_, share) in _BESIDE.items():
        moved = tuple(_moved(impurity, shifts, step) for impurity, shifts in zip(impurities, moves))
        values.append(route(replace(reference, impurities=moved)))
        for blocks, shifts in zip(values[-1].blocks, moves):
            kink += share * sum(float(b.gradient.eps @ move) for b, move in zip(blocks, shifts))
    weights = np.array([weight for weight, _ in _BESIDE.values()])
    result = BlockPotential.unpack(
        (weights @ np.array([value.pack() for value in values])).tolist()
    )
    # The interpolation misses the tip of k|step| by 4k/3.
    error = max(value.error for value in values) + 2 * abs(kink)
    return with_valid_residuals(replace(result, error=error))


def _moves(impurity: BlockImpurity, spread: float) -> list[Real]:
    """Return one step of each bath level, which is zero where it is safe."""
    moves, strength = [], np.abs(impurity.interaction.strengths).sum() or spread
    for _, eps, V in impurity.blocks:
        size = np.linalg.norm(V, axis=1)
        safe = np.maximum(_SAFE * size**2 / (strength + size), _RESOLVED * spread)
        close = np.abs(eps) < safe
        # Ω has a kink where two levels with overlapping couplings part, so they move as one.
        joined = np.outer(close, close) & (np.abs(V @ V.T) > 1e-9 * np.outer(size, size))
        move = safe * close
        for _ in range(np.count_nonzero(close) - 1):
            move = np.maximum(move, (joined * move).max(axis=1))
        moves.append(move)
    return moves


def _moved(impurity: BlockImpurity, moves: list[Real], step: int) -> BlockImpurity:
    pairs = zip(impurity.blocks, moves)
    return replace(impurity, blocks=tuple(b._replace(eps=b.eps + step * m) for b, m in pairs))
