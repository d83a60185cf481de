"""DMFT with a bath that interpolates Δ. It settles in a phase, beside its stationary point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.model.model import ANTIFERROMAGNET
from hpcdia.stationary.ansatz import WEAK_LEVEL, Part
from hpcdia.stationary.density import density_rule, lattice_densities, matched, rising_root
from hpcdia.stationary.fit import compress
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.interpolation import interpolate
from hpcdia.stationary.mixing import Mixer
from hpcdia.stationary.seeds import Guess, Seed
from hpcdia.stationary.tolerances import DMFT_TOLERANCE

Values = TypeVar("Values", Real, Complex)

_ROUNDS = 8
_STEPS = 10  # in a round, after which the frequencies adapt to the solution
_SETTLED = 0.05  # a larger residual shows no slow drift, but a cycle
_FAINT = 3e-3  # a smaller moment is a paramagnet's
_UNDOPED = 1e-3  # a small bath leaves this many carriers even in a gap
_MANY = 10  # levels that stand for the whole of Δ


class _Answer(NamedTuple):
    """What the lattice makes of the impurity's Σ, in spreads."""

    field: Complex  # [flavour, frequency]
    zeta: Complex
    densities: Real
    offset: float


class Dmft:
    """The unknowns are Δ + ε_c of each class at a few frequencies, and μ at a given density."""

    def __init__(self, problem: Functional, seed: Seed, stretch: float = 1.0) -> None:
        """`stretch` scales the frequencies, to come to rest at a slightly different bath."""
        self._problem, self._seed, self._stretch = problem, seed, stretch
        self._guess = Guess(problem.model, seed)
        self._misfit, self._fading = 0.0, False
        self._splitting = max(abs(self._guess.gap) / (2 * problem.unit), 0.1)
        self._omega = [self._frequencies(part, 0.5, 1.0) for part in problem.parts]

    def first_bath(self) -> Real:
        unit = self._problem.unit
        fields = self._own(self._guess.field(unit * np.concatenate(self._omega)) / unit)
        return self._bath(fields, self._guess.offset / unit)

    def baths_beside(self, source: Functional, x: Real) -> Iterator[Real]:
        """Yield baths that meet what DMFT asks for at x, of any size, the likeliest first."""
        problem = self._problem
        interpolated = self.interpolated(source, x)
        if problem.seeks_minima:
            yield interpolated
            return
        densities = self._latest.densities
        if len(self._seed.localised) < problem.model.orbitals:
            first = matched(problem, self.fitted(source, x), densities)
            yield matched(problem, self.fitted(problem, first), densities)
        yield matched(problem, interpolated, densities)
        if any(part.ansatz.central is not None for part in problem.parts):
            yield matched(problem, self.interpolated(source, x, pinned=False), densities)

    def interpolated(self, source: Functional, x: Real, *, pinned: bool = True) -> Real:
        """Return the bath that interpolates what DMFT asks for at x."""
        self._adapt(self._ask(source, x))
        self._latest = answer = self._ask(source, x)
        return self._bath(self._own(answer.field), answer.offset, pinned)

    def fitted(self, source: Functional, x: Real) -> Real:
        """Return the same by a fit in imaginary time, for the orbitals that are not localised."""
        problem = self._problem
        matsubara = np.pi * problem.T * (2 * np.arange(_MANY) + 1)
        lowest = min(omega[0] for omega in self._omega if len(omega)) / 20
        omega, own = (
            np.hypot(np.geomspace(lowest, 8, _MANY), matsubara),
            np.concatenate(self._omega),
        )
        answer = self._ask(source, x, np.append(omega, own))
        self._latest = answer._replace(field=answer.field[:, _MANY:], zeta=answer.zeta[:, _MANY:])
        result = self._bath(self._own(self._latest.field), answer.offset)
        shifts = self._shifts(answer.offset)
        for members, ansatz, span in problem.parts:
            if members.orbital not in self._seed.localised:
                large = interpolate(omega, answer.field[members.first, :_MANY], pinned=False)[0]
                fermi = answer.zeta[members.first, 0].real
                bath, level = compress(large, -fermi, problem.T, ansatz.levels)
                result[span] = ansatz.parameters(bath, level + fermi - shifts[members.first])
        return result

    @property
    def densities(self) -> Real:
        """The lattice's density of each flavour, as last found."""
        return self._latest.densities

    def has_settled(self) -> bool:
        return self._misfit < _SETTLED

    def least_weight(self) -> float:
        """Return the smallest Z, at the lowest frequency."""
        slopes = self._own(self._latest.zeta.imag)
        return float(min(omega[0] / slope[0] for omega, slope in zip(self._omega, slopes)))

    def has_melted(self) -> bool:
        """Tell whether the order has gone, or a localised orbital has much weight near μ."""
        if self._problem.model.order == ANTIFERROMAGNET:
            # A metal's mixing may lead to the mirror image, which is as good.
            moment = abs(self._moment()) if self._seed.is_metal else self._moment()
            return self._fading or moment < _FAINT
        answer, parts = self._latest, self._problem.parts
        greens = self._own(1 / (answer.zeta - answer.field))
        widths = self._problem.model.lattice.spreads / self._problem.unit
        return any(
            len(green) and -green[0].imag * widths[part.members.orbital] > 0.45
            for part, green in zip(parts, greens)
            if part.members.orbital in self._seed.localised
        )

    def iterate(self, x: Real, tolerance: float = DMFT_TOLERANCE) -> Real:
        """Return the fixed point that a bath flows to, or how far it has come."""
        if self._problem.model.order == ANTIFERROMAGNET and not self._seed.is_metal:
            return self._iterate_fits(x)
        mixer = Mixer(len(self._unknowns(x)))
        for round_ in range(_ROUNDS):
            steps = _STEPS if round_ else 3
            y, self._misfit = mixer.solve(self._residual, self._unknowns(x), tolerance, steps)
            x = self._bath(*self._split(y))
            if not self._adapt(self._latest) and self._misfit == 0:
                break
        return x

    def _moment(self) -> float:
        """Return n↑ − n↓. It starts positive, and changes sign where frustration wins."""
        return float(self._latest.densities.reshape(-1, 2).sum(axis=0) @ [1, -1])

    def _iterate_fits(self, x: Real) -> Real:
        """Take plain steps with a fitted bath, until the moment stands still or has gone.

        The exchange field is a small sum over the levels, which interpolation gets wrong.
        """
        moments = [np.inf]
        for _ in range(_ROUNDS * _STEPS // 2):
            x = self.fitted(self._problem, x)
            self._adapt(self._latest)
            moments.append(moment := self._moment())
            if moment < _FAINT or abs(moment - moments[-2]) < 5e-3 * moment:
                break
            if len(moments) > 6 and _dies_out(*moments[-3:]):
                self._fading = True
                break
        return x

    def _frequencies(self, part: Part, Z: float, fermi_energy: float) -> Real:
        """Return about where the stationary bath meets DMFT's condition.

        In a metal these span the quasiparticle peak and the Hubbard bands. In an insulator they
        lie around a third of the gap, but for one that fixes the weak level at μ. Between split
        bands they reach down to the gap.
        """
        problem, count = self._problem, part.ansatz.levels
        gap = abs(self._guess.gap) / problem.unit
        width = problem.model.lattice.spreads[part.members.orbital] / problem.unit
        if part.members.orbital in self._seed.localised:
            inner = [0.1 * width] * (part.ansatz.central is not None)
            rest = count - len(inner)
            ladder = (1 + 4 / max(rest, 1)) ** (np.arange(rest) - (rest - 1) / 2)
            omega = np.append(inner, max(gap / 3.1, 0.7 * width) * ladder)
        elif self._seed.polarised and not self._seed.is_metal:
            highest = 0.7 * count * np.hypot(width, self._splitting)
            omega = np.geomspace(0.14 * self._splitting, highest, 2 * count + 1)[1::2]
            omega[0] = min(omega[0], 0.7 * self._splitting)
        else:
            lowest = 0.72 * width * np.sqrt(Z) * fermi_energy / count**1.45
            omega = np.geomspace(lowest, np.hypot(width, gap / 8) * np.sqrt(count), count)
        matsubara = np.pi * problem.T * (2 * np.arange(count) + 1)
        return np.hypot(self._stretch * omega, matsubara)

    def _adapt(self, answer: _Answer) -> bool:
        """Fit the frequencies to a solution, and tell whether they have moved."""
        problem, before = self._problem, self._omega
        greens = self._own(1 / (answer.zeta - answer.field))
        splitting = max(np.ptp(answer.zeta[:, 0].real) / 2, abs(answer.zeta[0, 0].real), 1e-3)
        self._splitting = max(float(splitting), self._splitting / 2)
        slopes, self._omega = self._own(answer.zeta.imag), []
        for part, omega, green, slope in zip(problem.parts, before, greens, slopes):
            if len(omega) == 0:
                self._omega.append(omega)
                continue
            density = answer.densities[part.members.first]
            carriers = max(min(density, 1 - density), 0)
            fermi_energy = float(np.clip(6 * carriers / abs(green[0].imag), 1e-3, 1))
            Z = max(omega[0] / slope[0], 1e-6)
            self._omega.append(self._frequencies(part, Z, fermi_energy))
        return bool(
            np.abs(np.log(np.concatenate(self._omega) / np.concatenate(before))).max() > 0.2
        )

    def _residual(self, y: Real) -> Real:
        self._latest = answer = self._ask(self._problem, self._bath(*self._split(y)))
        offset = answer.offset
        if self._problem.finds_mu and not self._seed.is_metal:
            # In a gap the density follows the impurity's weights, whose logit is linear in μ.
            densities = np.array([self._problem.model.filling, answer.densities.sum()])
            shares = np.clip(densities / len(answer.densities), 1e-9, 1 - 1e-9)
            goal, found = np.log(shares / (1 - shares))
            offset += (0.1 + self._problem.T) * np.arcsinh(goal - found)
        return self._joined(np.concatenate(self._own(answer.field)), offset) - y

    def _ask(self, source: Functional, x: Real, omega: Real | None = None) -> _Answer:
        """Solve the impurity. At a given density, move μ at fixed Σ to meet that.

        A Mott gap moves with μ, so there it is left alone. Slater's gap does not, and may have to
        be entered first.
        """
        model, unit = source.model, source.unit
        omega = np.concatenate(self._omega) if omega is None else omega
        offset = source.offset(x, model)
        if not (source.finds_mu and (self._seed.is_metal or model.order == ANTIFERROMAGNET)):
            potential = source.probe(x, source.control, omega)
            return _Answer(
                potential.dmft_field / unit, potential.zeta / unit, -potential.by_shift, offset
            )
        nodes, weights = density_rule(model)
        zeta = source.probe(x, source.control, np.append(omega, nodes / unit)).zeta
        zeta, on_nodes = np.split(zeta, [len(omega)], axis=1)

        def excess(change: float) -> float:
            return lattice_densities(model, on_nodes + change, weights).sum() - model.filling

        in_gap = not self._seed.is_metal and abs(excess(0.0)) < _UNDOPED
        change = 0.0 if in_gap else rising_root(excess, 0.03 * unit, 1e-9 * unit)
        field = model.lattice.local(zeta + change, model.order == ANTIFERROMAGNET)[0]
        densities = lattice_densities(model, on_nodes + change, weights)
        return _Answer(field / unit, (zeta + change) / unit, densities, offset + change / unit)

    def _unknowns(self, x: Real) -> Real:
        problem = self._problem
        offset = problem.offset(x, problem.model)
        shifts, fields = self._shifts(offset), []
        for (members, ansatz, span), omega in zip(problem.parts, self._omega):
            bath, level = ansatz.bath(x[span])
            fields.append(bath.hybridisation(1j * omega) + level + shifts[members.first])
        return self._joined(np.concatenate(fields), offset)

    def _joined(self, field: Complex, offset: float) -> Real:
        real = field.real * (not self._problem.seeks_minima)
        return np.concatenate([real, field.imag, [offset] * self._problem.finds_mu])

    def _split(self, y: Real) -> tuple[list[Complex], float]:
        ends = np.cumsum([len(omega) for omega in self._omega])
        field = y[: ends[-1]] + 1j * y[ends[-1] : 2 * ends[-1]]
        return np.split(field, ends[:-1]), self._problem.offset(y, self._problem.model)

    def _own(self, values: Values) -> list[Values]:
        """Pick each class's own frequencies from values[flavour, all frequencies]."""
        ends = np.cumsum([len(omega) for omega in self._omega])
        columns = np.split(values, ends[:-1], axis=1)
        return [own[part.members.first] for part, own in zip(self._problem.parts, columns)]

    def _shifts(self, offset: float) -> Real:
        return self._problem.model.shifts(offset * self._problem.unit) / self._problem.unit

    def _bath(self, fields: list[Complex], offset: float, pin: bool = True) -> Real:
        problem, shifts, baths = self._problem, self._shifts(offset), []
        for part, omega, field in zip(problem.parts, self._omega, fields):
            pinned = pin and part.ansatz.central is not None
            bath, eps_c = interpolate(omega, field, pinned=pinned)
            if pinned:
                bath.V[0] = max(bath.V[0], np.sqrt(0.1 * WEAK_LEVEL * min(problem.T, 0.01)))
            baths.append((bath, eps_c - shifts[part.members.first]))
        return problem.parameters(baths, offset)


def _dies_out(first: float, second: float, third: float) -> bool:
    """Tell whether m → m (a − b m²) through three falling moments has a clearly below 1."""
    if not first > second > third:
        return False
    before, after = second / first, third / second
    return after + (after - before) * second**2 / (first**2 - second**2) < 0.97
