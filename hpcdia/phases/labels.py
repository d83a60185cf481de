"""Classify a solution by its own properties, independently of how it was found."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcdia.arrays import Complex, Real
from hpcdia.model.model import Model
from hpcdia.numerics.newton import Point
from hpcdia.phases.fermi_surface import HEAVY, NARROW, has_fermi_surface
from hpcdia.systems.seeds import Seed

# Branches
METAL, SELECTIVE, INSULATOR = "metal", "selective", "insulator"
CROSSOVER, UNSTABLE = "crossover", "unstable"
# Phases, beside the metal and the insulator
BAD_METAL, ORBITAL_SELECTIVE = "bad metal", "orbital-selective"

# A filling this close to a whole number can be that of an insulator.
_COMMENSURATE = 0.02
# An orbital with fewer electrons or holes than this has no carriers.
_EMPTY = 1e-5
# An amplitude below the first is always paramagnetic, and one above the second is always ordered.
_NO_ORDER, _SURE_ORDER = 5e-3, 0.05


class Found(NamedTuple):
    """A solution. If `warmer` gives the same at twice the T, values are extrapolated to T = 0."""

    branch: str
    point: Point
    stable: bool = False
    warmer: Point | None = None
    separation: tuple[float, float] | None = None  # the densities of the mixture that lies lower
    seed: Seed = Seed()  # from which it was found
    may_order: bool = False  # a paramagnet that a larger bath might show to be ordered

    @property
    def value(self) -> float:
        """F, in spreads."""
        return self.extrapolated(*(point.sample.value for point in self.points))

    @property
    def density(self) -> float:
        return self.extrapolated(*map(density_of, self.points))

    @property
    def points(self) -> list[Point]:
        return [self.point] if self.warmer is None else [self.point, self.warmer]

    @staticmethod
    def extrapolated(value: float, warmer: float | None = None) -> float:
        """Return the limit of values at T and at 2T."""
        return value if warmer is None else 2 * value - warmer


def model_of(point: Point) -> Model:
    return point.problem.model_at(point.sample.control)


def mu_of(point: Point) -> float:
    return float(point.problem.mu(point.sample.x, model_of(point)))


def densities_of(point: Point) -> Real:
    """Return the lattice's density of [orbital, spin], for each inequivalent site in turn."""
    return point.sample.details.densities


def density_of(point: Point) -> float:
    return float(point.sample.details.density)


def amplitude_of(point: Point) -> float:
    """Return the size of the order parameter."""
    return float(point.sample.details.amplitude)


def moment_of(point: Point) -> float:
    """Return the net moment n↑ − n↓ of one site."""
    is_polarised = point.problem.polarised and not point.problem.system.is_compensated
    return float(point.sample.details.moment) if is_polarised else 0.0


def nearest_whole(model: Model, density: float) -> int:
    """Return the nearest filling that can have a Mott gap."""
    return int(np.clip(round(density), 1, 2 * model.orbitals - 1))


def active_orbitals(point: Point) -> list[int]:
    """Return the orbitals that are neither empty nor full."""
    filling = densities_of(point).sum(axis=1)
    return np.flatnonzero(np.minimum(filling, 2 - filling) > _EMPTY).tolist()


def gapped_orbitals(point: Point) -> list[int]:
    """Return the active orbitals that are insulating.

    Their spectral weight at μ, |Im G_loc| at the first Matsubara frequency, is below a third of a
    free semicircular band's; and it falls toward μ, or Z is small. They hold no quasiparticles of a
    semimetal. The edge of a nearly empty band has little weight too, so the filling must be a whole
    number, of the orbital or of all; or else attraction must have bound the electrons.
    """
    model, state = model_of(point), point.sample.details
    filling, spreads = state.densities.sum(axis=1), model.lattice.spreads[state.orbitals]
    weight = -state.green.imag.mean(axis=1)
    free = 2 / (np.pi * model.T + np.hypot(np.pi * model.T, 2 * spreads))
    heavy = state.Z.min(axis=1) < HEAVY
    gapped = (weight[:, 0] < free / 3) & (heavy | (weight[:, 0] < 0.8 * weight[:, 1]))
    if gapped.any():
        gapped &= ~_in_a_semimetal(point)
    if model.phase_order.staggered or model.phase_order.of_orbitals:
        gapped |= weight[:, 0] < weight[:, 1]  # a Slater gap can be small, with Z still large
    total = state.density
    whole = abs(total - nearest_whole(model, total)) < _COMMENSURATE or _fills_its_cell(point)
    carriers = min(total, 2 * model.orbitals - total)
    pairs = state.by_interaction[0] + carriers / 2  # of electrons, or of holes
    paired = model.U < 0 and pairs > 0.3 * carriers
    possible = whole | paired | (np.abs(filling - 1) < _COMMENSURATE)
    return [m for m in active_orbitals(point) if possible[m] and gapped[m]]


def _fills_its_cell(point: Point) -> bool:
    """Tell whether a crystal's cell holds a whole number of electrons, which its atoms need not."""
    system = point.problem.system
    cells = 1 if system.order.moves_electrons else system.cells
    electrons = (system.sites * density_of(point) + system.spectators) / cells
    nearest = np.clip(round(electrons), 1, 2 * system.functions / cells - 1)
    return bool(abs(electrons - nearest) < _COMMENSURATE)


def _in_a_semimetal(point: Point) -> NDArray[np.bool_]:
    """Tell which orbitals have narrow states, in bands that touch at μ."""
    model, state = model_of(point), point.sample.details
    narrow = NARROW * model.lattice.spreads[state.orbitals]
    if bands := state.system.separate_bands(model):
        zeta = _inverse_green(point).reshape(-1, 2)
        # A DOS shows the touching as a zero near its centre, with weight on both sides.
        beside = zeta.real[:, :1] + zeta.imag[:, :1] * [-1, 1]
        gapless = [band.dos(energies).all() for band, energies in zip(bands, beside)]
        return (np.abs(zeta).max(axis=1) < narrow) & gapless
    coherent = state.zeta[..., 0].imag.max(axis=1) < narrow
    return coherent & (coherent.any() and _conducts(point))


def _inverse_green(point: Point) -> Complex:
    return point.sample.details.inverse_green(point.problem.first_frequency(model_of(point)))


@lru_cache(maxsize=16)
def _conducts(point: Point) -> bool:
    """Tell whether a cell of coupled bands has quasiparticles at μ, on any of its functions."""
    system = point.sample.details.system
    if (found := system.coupled_bands(model_of(point), _inverse_green(point))) is None:
        return False
    cell, blocks = found
    omega = point.problem.first_frequency(model_of(point))
    spins = blocks[:1] if np.array_equal(blocks[0], blocks[-1]) else blocks
    return any(has_fermi_surface(cell, A, omega) for A in spins)


def phase_of(point: Point) -> str:
    """A bad metal has no gap, but no quasiparticles either: its |Im Σ| grows toward μ."""
    if (order := point.problem.model.phase_order).is_a_phase:
        return order.parts[-1].name
    active, gapped = active_orbitals(point), gapped_orbitals(point)
    if len(gapped) == len(active):
        return METAL if _conducts(point) else INSULATOR  # ligands can carry the current
    # A nearly empty orbital beside a metal is no Mott insulator.
    if np.any(np.abs(densities_of(point).sum(axis=1)[gapped] - 1) < 0.5):
        return ORBITAL_SELECTIVE
    T, spread = model_of(point).T, point.problem.unit
    scattering = point.sample.details.zeta.imag - np.pi * T * np.array([1, 3])
    first, second = scattering.mean(axis=(0, 1))
    # When it is hot, any Σ falls as 1/ω. Its strength then tells: U²/4 at half filling.
    strong = first * (np.pi * T + spread) > spread**2 / 4
    return BAD_METAL if T and first > second and strong and not _conducts(point) else METAL


def is_in_phase(point: Point, seed: Seed) -> bool:
    """Tell whether a solution is in the phase that a seed stands for."""
    if (order := point.problem.model.phase_order).parameter:
        # An asymmetric bath, or a uniform Weiss field, gives a spurious amplitude of about √R.
        noise = min(point.error**0.5, 0.02) + 2 * point.sample.details.felt_residual**0.5
        if point.problem.system.needs_corrector and not order.itinerant:
            noise = 0.0
        return amplitude_of(point) > _NO_ORDER + min(noise, _SURE_ORDER)
    if seed.localised:
        numbers = point.sample.details.orbitals
        expected = [m for m in active_orbitals(point) if numbers[m] in seed.localised]
        return gapped_orbitals(point) == expected
    return seed.polarised or phase_of(point) == METAL


def branch_of(point: Point) -> str:
    """Return a solution's branch label from its own properties."""
    return {INSULATOR: INSULATOR, ORBITAL_SELECTIVE: SELECTIVE}.get(phase_of(point), METAL)
