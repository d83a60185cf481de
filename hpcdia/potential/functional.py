"""The functional for any reference system, by the route that is asked for."""

from __future__ import annotations

from functools import partial

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.choice import solve_impurity, takes_selected
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.sharing import SHARED_FROM, reproducible, results_of
from hpcdia.impurity.solution import Settings
from hpcdia.impurity.star import Impurity, StarGradient, padded
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell
from hpcdia.potential.bath_error import BathError
from hpcdia.potential.hosts import host_of
from hpcdia.potential.hosts.base import Host
from hpcdia.potential.matsubara import dress, matsubara_potential
from hpcdia.potential.poles import pole_potential
from hpcdia.potential.reference import Reference
from hpcdia.potential.result import ImpurityResult, Potential

METHODS = ("matsubara", "poles")
NO_PROBES = np.zeros(0)
# At T = 0 a weaker coupling, in spreads, splits the ground state by less than LAPACK resolves.
_WEAKEST_AT_ZERO_T = 5e-7
# A level is too close to μ within this fraction of V²/(U + V), or so many spreads.
_SAFE, _RESOLVED = 5e-3, 1e-9
# Steps of that size to each side, with the weights that interpolate Ω, and those that give the k of
# a kink k|step| from its slopes.
_EXACTLY = {-4: (-1 / 6, 0.5), -2: (2 / 3, -1), 2: (2 / 3, 1), 4: (-1 / 6, -0.5)}
_ROUGHLY = {-2: (0.5, 0.0), 2: (0.5, 0.0)}


def evaluate(
    lattice: Lattice | Cell,
    reference: Reference,
    method: str = "matsubara",
    probes: Real = NO_PROBES,
    gradient: bool = True,
    engine: Engine = Engine.CHEAPEST,
    tolerance: float = 0.0,
    symmetric: bool = False,
) -> Potential:
    """Return Ω of one cell and its derivatives, those by a bath in the bath's own order.

    `probes` are the ω > 0 of `dmft_field` and `zeta`. Without `gradient`, the only derivative is
    `by_local`; the others are zero, and `error` leaves out the k-sum's. The last three arguments
    are those of `Settings`, for the Matsubara route.
    """
    reference, mergings = reduced(reference, lattice.spread)
    host = host_of(lattice, reference)
    if method == "poles":
        potential = pole_potential(host, probes, gradient)
    else:
        purpose = Purpose.GRADIENT if gradient else Purpose.VALUES
        settings = Settings(purpose, engine, tolerance, symmetric, reference.memory)
        with reproducible(round(2 * reference.sites)):
            potential = _beside_mu(lattice, host, probes, settings)
    if not any(mergings):
        return potential
    return potential._replace(impurities=tuple(map(_unmerged, potential.impurities, mergings)))


def self_energies(
    lattice: Lattice, reference: Reference, omega: Real, tolerance: float = 0.0
) -> list[Complex]:
    """Return ζ = iω − Σ of each impurity, which takes no sum over k."""
    reference = reduced(reference, lattice.spread)[0]
    settings = Settings(Purpose.VALUES, tolerance=tolerance, memory=reference.memory)
    shared = host_of(lattice, reference).symmetry
    with reproducible(round(2 * reference.sites)):
        solutions = (solve_impurity(i, reference.T, settings, shared) for i in reference.impurities)
        return [dress(solution, omega)[0].zeta for solution in solutions]


def reduced(reference: Reference, spread: float) -> tuple[Reference, list[list[Real]]]:
    """Return the same system with the smallest baths on blocks of one row.

    With it come the maps of `Bath.reduced` for each impurity, or none if nothing has changed.
    """
    weakest = 0.0 if reference.T else _WEAKEST_AT_ZERO_T * spread
    impurities, mergings = [], []
    for impurity in reference.impurities:
        maps = []
        if impurity.structure.size == 1 and not all(b.is_reduced(weakest) for b in impurity.baths):
            baths, maps = map(list, zip(*[bath.reduced(weakest) for bath in impurity.baths]))
            impurity = impurity.with_baths(baths)
        impurities.append(impurity)
        mergings.append(maps)
    return reference.with_impurities(impurities) if any(mergings) else reference, mergings


def _unmerged(result: ImpurityResult, maps: list[Real]) -> ImpurityResult:
    """Ω depends on a bath through Δ alone, so merged levels share a derivative by their weights."""
    if not maps:
        return result
    amplitudes, (by_level, by_bath, by_V) = padded(maps), result.gradient
    by_bath = amplitudes @ by_bath @ amplitudes.swapaxes(1, 2)
    return result._replace(gradient=StarGradient(by_level, by_bath, amplitudes @ by_V))


def _beside_mu(lattice: Lattice | Cell, host: Host, probes: Real, settings: Settings) -> Potential:
    """Take the Matsubara route, around the one place where it is ill-conditioned.

    G′ is singular at each bath level. At T = 0 the frequencies reach a level at μ, and without
    symmetry rounding then shifts that zero off the level. Ω is interpolated from safe positions on
    either side. Where it has a kink instead, as when the level carries a flat band of the lattice
    through μ, `error` says so. Selected determinants give Σ itself, and need none of this.
    """
    reference, symmetry = host.reference, host.symmetry
    gives_sigma = all(takes_selected(impurity, 0.0, settings) for impurity in reference.impurities)
    if reference.T or (symmetry and symmetry.even) or gives_sigma:
        return matsubara_potential(host, probes, settings)
    # A level and its mirror image move in opposite directions, which keeps the symmetry.
    orientations = symmetry.orientations[:, None] if symmetry else 1.0
    moves = [orientations * _safe_steps(impurity, host.spread) for impurity in reference.impurities]
    if not any(move.any() for move in moves):
        return matsubara_potential(host, probes, settings)
    stencil, parts = _ROUGHLY if settings.tolerance else _EXACTLY, []
    for step in stencil:
        moved = [_moved(i, step * move) for i, move in zip(reference.impurities, moves)]
        parts.append(partial(_at, lattice, reference.with_impurities(moved), probes, settings))
    values = list(results_of(parts, shared=2 * reference.sites >= SHARED_FROM))
    weights, kinks = np.transpose(list(stencil.values()))
    slopes = [sum(map(np.vdot, (r.gradient.eps for r in v.impurities), moves)) for v in values]
    potential = Potential.unpack((weights @ np.array([v.pack() for v in values])).tolist())
    return potential._replace(
        bath_residual=max(potential.bath_residual, 0.0),
        felt_residual=max(potential.felt_residual, 0.0),
        bath_error=BathError(*np.abs(potential.bath_error).tolist()),
        # The interpolation misses the tip of k|step| by 4k/3.
        error=max(value.error for value in values) + 2 * abs(float(kinks @ slopes)),
    )


def _at(
    lattice: Lattice | Cell, reference: Reference, probes: Real, settings: Settings
) -> Potential:
    return matsubara_potential(host_of(lattice, reference), probes, settings)


def _safe_steps(impurity: Impurity, spread: float) -> Real:
    """Return one step of each [block, level], which is zero where the level is safe."""
    _, eps, V = impurity.stacked
    size = np.linalg.norm(V, axis=2)
    safe = _SAFE * size**2 / ((impurity.interaction.reach or spread) + size)
    safe = np.maximum(safe, _RESOLVED * spread) * (size > 0)
    close = np.abs(eps) < safe
    # Ω has a kink where two levels with overlapping couplings part, so they move as one.
    overlapping = np.abs(V @ V.conj().swapaxes(1, 2)) > 1e-9 * size[:, None] * size[..., None]
    joined, steps = overlapping & close[:, None] & close[..., None], safe * close
    for _ in range(close.sum(axis=1).max() - 1):
        steps = np.maximum(steps, (joined * steps[:, None]).max(axis=2))
    return steps


def _moved(impurity: Impurity, steps: Real) -> Impurity:
    pairs = zip(impurity.blocks, steps)
    blocks = (block._replace(eps=block.eps + step[: len(block.eps)]) for block, step in pairs)
    return Impurity(impurity.interaction, tuple(blocks))
