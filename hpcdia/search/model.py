"""What the search sees of the physics: a potential F(x, c) of parameters x and one control c.

All is in units of the band's spread, with μ measured from the band's centre, so that no seed, step
or tolerance depends on the user's unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.model.interaction import Interaction
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.requests import Evaluator, Route, request
from hpcdia.search.ansatz import Ansatz, General, Symmetric

_FEATURES = 24
_LOWEST_FEATURE = 1e-6


@dataclass(frozen=True)
class Sample:
    """One evaluation: F, ∂F/∂x and ∂F/∂c."""

    x: Real
    control: float
    value: float
    gradient: Real
    slope: float
    potential: Potential


@dataclass(frozen=True)
class Model:
    """One size of reference system at one temperature.

    The control is |U|, at a given `mu` or else at `density`; or it is μ, if `U` is given. At a
    given density F = Ω + μn is stationary in μ too, so μ is simply the last entry of x.
    """

    lattice: Lattice
    evaluate: Evaluator
    sites: int
    T: float
    density: float = 1.0
    mu: float | None = None
    U: float | None = None
    sign: float = 1.0  # of U
    skew: float = 1.0  # the share of the band's asymmetry that is switched on
    route: Route = Route.MATSUBARA
    results_by: Route = Route.MATSUBARA

    @property
    def finds_mu(self) -> bool:
        return self.mu is None and self.U is None and not self.symmetric

    @property
    def symmetric(self) -> bool:
        band = self.lattice.symmetric or self.skew == 0
        return band and self.mu is None and self.U is None and self.density == 1

    @property
    def has_broken_metal(self) -> bool:
        """Tell whether the metal can have a gap in U, where F has no stationary point near it.

        Under attraction, F's curvature along a direction that breaks particle-hole symmetry
        changes sign. An asymmetric band pushes that way, and opens the crossing into two folds.
        """
        return self.sign < 0 and self.sites > 2 and not self.symmetric

    @cached_property
    def ansatz(self) -> Ansatz:
        return (Symmetric if self.symmetric else General)(self.sites - 1)

    @cached_property
    def omega(self) -> Real:
        """The frequencies at which two baths are compared."""
        first = np.pi * self.T
        return np.geomspace(max(first, _LOWEST_FEATURE), 30 * (1 + first), _FEATURES)

    def at(self, T: float) -> Model:
        return replace(self, T=T)

    def interaction(self, control: float) -> float:
        return self.sign * control if self.U is None else self.U

    def shift(self, x: Real, control: float) -> float:
        """Return μ − U/2."""
        if self.finds_mu:
            return float(x[-1])
        mu = self.mu if self.U is None else control
        return 0.0 if mu is None else mu - self.interaction(control) / 2

    def bath_part(self, x: Real) -> Real:
        return x[:-1] if self.finds_mu else x

    def reference(self, x: Real, control: float) -> Reference:
        """Return the reference system, in the band's own unit."""
        unit = self.lattice.spread
        bath, level = self.ansatz.bath(self.bath_part(x))
        bath = replace(bath, eps=unit * bath.eps, V=unit * bath.V)
        return Reference(
            Interaction(unit * self.interaction(control)),
            unit * self.T,
            np.full(2, unit * self.shift(x, control)),
            np.full(2, unit * level),
            (bath, bath),
        )

    def samples(self, points: Sequence[tuple[Real, float]]) -> list[Sample]:
        """Evaluate independent points, possibly in parallel."""
        answers = self.evaluate([request(self.route, self.reference(*point)) for point in points])
        return [self._sample(*p, Potential.unpack(a)) for p, a in zip(points, answers)]

    def sample(self, x: Real, control: float) -> Sample:
        return self.samples([(x, control)])[0]

    def dmft_field(self, x: Real, control: float, omega: Real) -> Complex:
        """Return the Δ + ε_c at iω that a DMFT iteration asks for."""
        unit = self.lattice.spread
        asked = request(Route.DMFT, self.reference(x, control), unit * omega)
        return Potential.unpack(self.evaluate([asked])[0]).dmft_field[0] / unit

    def has_run_away(self, x: Real, control: float) -> bool:
        """Tell whether a bath is on its way to one of the false stationary points at infinity.

        A level that is far away no longer moves Σ, so F is flat there. A true solution follows
        DMFT, where |Δ + ε_c| < 1/ω.
        """
        if self.symmetric:
            return False
        bath, level = self.ansatz.bath(self.bath_part(x))
        shift, omega = self.shift(x, control), 1 + np.pi * self.T
        field = bath.hybridisation(np.array([1j * omega]))[0] + level + shift
        scale = omega + abs(self.interaction(control)) + abs(shift)
        return bool(abs(field) > 3 or np.abs(bath.eps).max(initial=0) > 20 * scale)

    def features(self, x: Real) -> tuple[Real, Real]:
        """Return the numbers through which alone F depends on x, and their derivatives."""
        values, jacobian = self.ansatz.field(self.bath_part(x), self.omega)
        if not self.finds_mu:
            return values, jacobian
        bordered = np.zeros((len(values) + 1, len(x)))
        bordered[:-1, :-1], bordered[-1, -1] = jacobian, 1
        return np.append(values, x[-1]), bordered

    @cached_property
    def drift(self) -> Real:
        """Return the matrix that moves the levels against μ, so that they stay in their bands.

        In a gap F hardly changes that way, which the search can see only if it is a coordinate.
        """
        levels = self.sites - 1
        drift = np.zeros((2 * levels + 2,) * 2)
        drift[levels:-1, -1] = -1
        drift[levels + levels // 2, -1] += levels % 2  # the central level stays with μ
        return drift

    def metric(self, x: Real, control: float) -> Real:
        """Return weights under which a change of the features costs about its square in F.

        They follow the leading response δΣ δG of a metal and of an insulator at each frequency.
        """
        omega, half = self.omega, max(abs(self.interaction(control)) / 2, 1e-3)
        field = self.ansatz.bath(self.bath_part(x))[0].hybridisation(1j * omega)
        measure = omega * np.log(omega[1] / omega[0]) / np.pi
        scale = 1 + half**2
        weights = (
            np.sqrt(measure * scale) * 2 * half / (omega**2 + scale) ** 1.5 / (1 + abs(field) ** 2)
        )
        weights = weights if self.symmetric else np.tile(weights, 2)
        return np.append(weights, 0.3) if self.finds_mu else weights

    def sizes(self, x: Real) -> Real:
        sizes = self.ansatz.sizes(self.bath_part(x), self.T)
        return np.append(sizes, 1.0) if self.finds_mu else sizes

    def order(self, x: Real) -> tuple[float, Real]:
        """Return the order parameter q, a mean of ln(−Im Δ) at low frequencies, and ∂q/∂x.

        The first frequency sees the level at μ, whose growth ends the insulator. The second sees
        the whole quasiparticle peak, whose collapse ends the metal. An odd size has no level at μ.
        """
        by_x = np.zeros(len(x))
        if self.sites == 1:
            return 0.0, by_x
        weights = np.array([0.0, 1.5] if self.sites % 2 else [0.5, 0.7])
        values, jacobian = self.ansatz.damping(
            self.bath_part(x), self.omega[0] + np.array([0, 0.1])
        )
        by_x[: jacobian.shape[1]] = weights / values @ jacobian
        return float(weights @ np.log(values)), by_x

    def _sample(self, x: Real, control: float, potential: Potential) -> Sample:
        unit, p = self.lattice.spread, potential
        value = p.omega / unit
        gradient = self.ansatz.gradient(
            self.bath_part(x), p.by_level.sum(), p.by_eps.sum(0), p.by_V.sum(0)
        )
        by_U, by_shift = p.by_interaction[0], p.by_shift.sum()
        if self.U is not None:
            return Sample(x, control, value, gradient, by_shift, p)
        if self.mu is not None:
            return Sample(x, control, value, gradient, self.sign * (by_U - by_shift / 2), p)
        if self.finds_mu:
            gradient = np.append(gradient, by_shift + self.density)
        value += (self.shift(x, control) + self.interaction(control) / 2) * self.density
        return Sample(x, control, value, gradient, self.sign * (by_U + self.density / 2), p)
