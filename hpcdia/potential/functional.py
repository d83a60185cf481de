"""The functional for any star baths, by the route that is asked for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable, TypeVar

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.sharing import SHARED_FROM, reproducible, results_of
from hpcdia.lattice.base import Lattice
from hpcdia.potential.block_reference import BlockPotential
from hpcdia.potential.matsubara import matsubara_potential
from hpcdia.potential.poles import pole_potential
from hpcdia.potential.reference import Potential, Reference

AnyPotential = TypeVar("AnyPotential", Potential, BlockPotential)

METHODS = ("matsubara", "poles")
NO_PROBES = np.zeros(0)
# The weight of each position from which a level at μ is interpolated.
_EXACTLY = {-4: -1 / 6, -2: 2 / 3, 2: 2 / 3, 4: -1 / 6}
_ROUGHLY = {-2: 0.5, 2: 0.5}


def evaluate(
    lattice: Lattice,
    reference: Reference,
    method: str = "matsubara",
    probes: Real = NO_PROBES,
    gradient: bool = True,
    engine: Engine = Engine.CHEAPEST,
    tolerance: float = 0.0,
) -> Potential:
    """Return Ω and its derivatives, those by a bath in the bath's own order.

    `probes` are the ω > 0 of `dmft_field` and `zeta`. Without `gradient`, the only derivative is
    `by_shift`; the others are zero, and `error` leaves out the k-sum's. `engine` and its
    `tolerance` are for the Matsubara route, since the pole route needs the dense one.
    """
    reference, maps = reference.reduced(lattice)
    if method == "poles":
        potential = pole_potential(lattice, reference, probes, gradient)
    else:
        route = partial(
            matsubara_potential,
            lattice,
            probes=probes,
            gradient=gradient,
            engine=engine,
            tolerance=tolerance,
        )
        stencil = _ROUGHLY if tolerance else _EXACTLY
        with reproducible(_modes(reference)):
            potential = _beside_mu(lattice, reference, route, stencil)
    if maps is None:
        return potential
    # Ω depends on a bath through Δ alone, so merged levels share a derivative by their weights.
    amplitudes = np.zeros((len(maps), max(map(len, maps)), potential.by_V.shape[1]))
    for padded, merging in zip(amplitudes, maps):
        padded[: len(merging), : merging.shape[1]] = merging
    by_eps = (amplitudes**2 @ potential.by_eps[..., None])[..., 0]
    return replace(potential, by_eps=by_eps, by_V=(amplitudes @ potential.by_V[..., None])[..., 0])


def _modes(reference: Reference) -> int:
    return sum(bath.sites for bath in reference.baths)


def _beside_mu(
    lattice: Lattice,
    reference: Reference,
    route: Callable[[Reference], Potential],
    stencil: dict[int, float],
) -> Potential:
    """Take the Matsubara route, around the one place where it is ill-conditioned.

    G' vanishes at each bath level. At T = 0 the frequencies reach a level at μ, and without
    symmetry rounding then shifts that zero off the level. Ω is analytic in the level, so it is
    interpolated from safe positions on either side.
    """
    if reference.T == 0 and not (symmetry := reference.symmetry(lattice)).even:
        moves = []
        for bath, orientation in zip(reference.baths, symmetry.orientations):
            safe = 5e-3 * bath.V**2 / (reference.interaction.reach + bath.V)
            moves.append(orientation * safe * (np.abs(bath.eps) < safe))
        if any(move.any() for move in moves):
            parts = []
            for step in stencil:
                baths = [Bath(b.eps + step * move, b.V) for b, move in zip(reference.baths, moves)]
                parts.append(partial(route, reference.with_baths(baths)))
            shared = _modes(reference) >= SHARED_FROM
            values = [potential.pack() for potential in results_of(parts, shared=shared)]
            return with_valid_residuals(Potential.unpack(np.array(list(stencil.values())) @ values))
    return route(reference)


def with_valid_residuals(potential: AnyPotential) -> AnyPotential:
    """Return an interpolated potential whose residuals, being sums of squares, are not negative."""
    return replace(
        potential,
        bath_residual=max(potential.bath_residual, 0.0),
        felt_residual=max(potential.felt_residual, 0.0),
        error=max(potential.error, 0.0),
    )
