"""The solutions away from half filling, each reached by continuation from it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from hpcdia.errors import NoSuchBranch, NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.search.ansatz import General
from hpcdia.search.branch import Branch, Narrows
from hpcdia.search.fold import End
from hpcdia.search.newton import ROUGH, Knot, Point, converge, settled, transfer
from hpcdia.search.phases import CROSSOVER, INSULATOR, METAL, Phases
from hpcdia.search.slide import slide

# This far from half filling only the metal exists, whatever U is.
DOPED = 0.25
_NO_CARRIERS = 1e-5
# Every level moves with μ, so the first step, which has no predictor, is short.
_FIRST_STEP = 0.03


def density_of(point: Point) -> float:
    return -point.sample.potential.by_shift.sum()


def mu_of(point: Point) -> float:
    model, control = point.model, point.sample.control
    return model.shift(point.sample.x, control) + model.interaction(control) / 2


class Doping:
    """Finds the points at one U, at any μ or density. It keeps its branches in those of `half`."""

    def __init__(self, half: Phases, U: float) -> None:
        self._half, self._U = half, U
        self._branches = half.branches
        for name in [n for n, b in self._branches.items() if b.model.U not in (None, U)]:
            del self._branches[name]

    def at_mu(self, mu: float) -> dict[str, Point]:
        """Return the point of each branch that exists at μ."""
        if empty := self._without_carriers(mu):
            return {CROSSOVER if self._half.regime.crossover else METAL: empty}
        side = self.side(mu)
        found = {label: self._point(label, side, mu) for label in self.labels(side)}
        metal, insulator = found.get(METAL), found.get(INSULATOR)
        if metal and insulator and self.branch(INSULATOR, side).holds(metal):
            del found[METAL]  # it has passed an S-curve too narrow to see
        if not any(found.values()):
            raise NotConverged("the doped metal ends before the insulator begins")
        return {label: point for label, point in found.items() if point}

    def at_density(self, density: float) -> dict[str, Point]:
        """Return the point of each branch that has this density."""
        side = 1 if density > 1 else -1
        labels = [label for label in self.labels(side) if label != INSULATOR or self._half.model.T]
        found = {label: _find_density(self.branch(label, side), density) for label in labels}
        if not any(found.values()):
            raise NoSuchBranch("no uniform phase has this density: it lies between the two ends")
        return {label: point for label, point in found.items() if point}

    def rivals(self, point: Point) -> list[Point]:
        """Return all solutions at the μ of one that was found by its density, if there are two."""
        mu = mu_of(point)
        return list(self.at_mu(mu).values()) if len(self.labels(self.side(mu))) > 1 else []

    def side(self, mu: float) -> int:
        """Return −1 where μ dopes with holes, and +1 where with electrons."""
        return 1 if mu > self.centre() else -1

    def centre(self) -> float:
        """Return μ at half filling."""
        return self._U / 2 if self._half.model.symmetric else self._roots()[-1][1].knots[0].control

    def labels(self, side: int) -> list[str]:
        """Return the branches on one side of half filling."""
        labels = [label for label, _ in self._roots()]
        if labels == [INSULATOR] and self._half.model.T and self.end(INSULATOR, side) is None:
            return [CROSSOVER]  # the critical temperature of this U is lower
        return [METAL, INSULATOR] if INSULATOR in labels else labels

    def branch(self, label: str, side: int) -> Branch:
        name = f"{label} {side:+d}"
        roots = dict(self._roots())
        if label == CROSSOVER and label not in roots:
            return self.branch(INSULATOR, side)
        if name not in self._branches:
            heading = side if label == INSULATOR else -side
            if label in roots:
                root = roots[label]
                self._branches[name] = Branch(
                    root.model, heading, list(root.knots), stride=_FIRST_STEP
                )
            else:
                start = self._doped_metal(side)
                fold = self.end(INSULATOR, side) if self._half.model.T else None
                narrows = Narrows(fold.order + 0.1, 0.1) if fold and fold.order else None
                self._branches[name] = Branch(
                    start.model, heading, [start], narrows, stride=_FIRST_STEP
                )
        return self._branches[name]

    def end(self, label: str, side: int) -> End | None:
        """Return the μ at which a branch ends on one side, or None if it does not."""
        branch = self.branch(label, side)
        if label == INSULATOR and self._half.model.T == 0:
            return self._gap_edge(side)
        with _ending_at_the_gap_edge(branch):
            if label == METAL and METAL not in dict(self._roots()):
                branch.find_end(self.centre())
            while label == INSULATOR and not branch.end and _doping(branch.knots[-1]) < DOPED:
                branch.grow(side * np.inf)
        return branch.end

    def _point(self, label: str, side: int, mu: float) -> Point | None:
        if label == INSULATOR and self._half.model.T == 0:
            return self._in_gap(mu)
        branch = self.branch(label, side)
        while label != INSULATOR and side * (mu - _outermost(branch, side).control) > branch.stride:
            if _doping(_outermost(branch, side)) > 0.1:
                return slide(branch, mu)
            branch.grow(mu)
        if branch.heading * (mu - branch.knots[-1].control) > 0:
            with _ending_at_the_gap_edge(branch):
                return branch.at(mu)
        return branch.at(mu)

    def insulator(self, mu: float) -> Point | None:
        """Return the solution that is connected to the half-filled insulator, if it lasts to μ."""
        return self._point(INSULATOR, self.side(mu), mu)

    def _roots(self) -> list[tuple[str, Branch]]:
        """Return the half-filled solutions, each as a branch along μ of one knot."""
        names = {label: f"{label} root" for label in (CROSSOVER, INSULATOR, METAL)}
        if not any(name in self._branches for name in names.values()):
            for label, point in self._half.solutions(self._U).items():
                model = replace(point.model, U=self._U)
                self._branches[names[label]] = Branch(
                    model, 1, [transfer(point, model, mu_of(point))]
                )
        return [(label, self._branches[n]) for label, n in names.items() if n in self._branches]

    def _doped_metal(self, side: int) -> Point:
        """Go around the Mott insulator: dope the metal at weak coupling, then raise U."""
        name, half = f"detour {side:+d}", self._half
        if name not in self._branches:
            U = half.metal_below
            weak = Doping(Phases(half.model, known=half.regime), U)
            (start,) = weak.at_density(1 + side * DOPED).values()
            model = replace(start.model, U=None, density=1 + side * DOPED)
            self._branches[name] = Branch(model, 1, [transfer(start, model, U, ROUGH)])
        point = self._branches[name].at(self._U, ROUGH)
        if point is None:
            raise NotConverged("the doped metal could not be followed to this U")
        model = replace(point.model, U=self._U, density=1.0)
        return transfer(point, model, mu_of(point), ROUGH)

    def _without_carriers(self, mu: float) -> Point | None:
        """Return the solution if μ is so far outside the band that no two carriers ever meet."""
        model = replace(self._half.model, U=self._U)
        low, high = (edge / model.lattice.spread for edge in model.lattice.edges)
        if low < mu < high + self._U:
            return None
        # A reference system that is all empty, or all full, has the Hartree self-energy alone.
        far, levels = np.sign(-mu) * (self._U + 40 * model.T + 4), model.sites - 1
        bath = Bath(far + np.linspace(-1, 1, levels), np.full(levels, levels**-0.5))
        sample = model.sample(General.parameters(bath, far), mu)
        carriers = 1 - abs(1 + sample.slope)
        return settled(model, sample, self._U * carriers**2) if carriers < _NO_CARRIERS else None

    def _in_gap(self, mu: float) -> Point | None:
        """At T = 0 nothing but μ moves in the insulator, and it lasts while μ is in its gap."""
        root = dict(self._roots())[INSULATOR]
        knot, model = root.knots[0], root.model
        bath, level = model.ansatz.bath(knot.x)
        change = mu - knot.control
        x = General.parameters(replace(bath, eps=bath.eps - change), level - change)
        sample = model.sample(x, mu)
        if abs(1 + sample.slope) > 1e-11 or sample.potential.Z[0] > 0:
            return None
        return converge(model, x, mu, knot.curvature)

    def _gap_edge(self, side: int) -> End:
        inside = self.centre()
        outside = inside + side * self._U
        for _ in range(28):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self._in_gap(middle) else (inside, middle)
        return End(inside, abs(outside - inside) + 1e-6)


@contextmanager
def _ending_at_the_gap_edge(branch: Branch) -> Iterator[None]:
    """End a branch roughly if it is lost as μ meets a Hubbard band, where all varies within T.

    The points far from there then do not fail with it.
    """
    try:
        yield
    except NotConverged:
        if branch.end or branch.model.T == 0 or len(branch.knots) < 3:
            raise
        before, last = branch.knots[-2:]
        if abs(last.control - before.control) > 10 * branch.model.T or _doping(last) > 0.05:
            raise
        branch.end = End(last.control, 2 * branch.model.T, last.order)


def _doping(knot: Knot) -> float:
    return abs(1 + knot.slope)


def _outermost(branch: Branch, side: int) -> Knot:
    return max(branch.knots, key=lambda knot: side * knot.control)


def _find_density(branch: Branch, density: float) -> Point | None:
    """Solve n(μ) = density along a branch, on which n rises with μ."""

    def excess(knot: Knot) -> float:
        return -knot.slope - density

    for _ in range(200):
        ends = sorted((branch.knots[0], branch.knots[-1]), key=lambda knot: knot.control)
        if excess(ends[0]) <= 0 <= excess(ends[1]) and len(branch.knots) > 1:
            break
        side = 1 if excess(ends[1]) < 0 else -1
        if side == branch.heading and branch.end:
            if not branch.approach_end():
                return None
        else:
            branch.grow(side * np.inf)
    tried = sorted(branch.knots, key=lambda knot: knot.control)
    for _ in range(40):
        after = next((i for i, knot in enumerate(tried) if excess(knot) > 0), len(tried) - 1)
        low, high = tried[max(after, 1) - 1], tried[max(after, 1)]
        best = sorted(tried, key=lambda knot: abs(excess(knot)))[:2]
        slope = (best[0].slope - best[1].slope) / (best[1].control - best[0].control)
        mu = best[0].control - excess(best[0]) / slope if slope > 0 else np.nan
        margin = 0.01 * (high.control - low.control)  # a rough knot's density is rough too
        if not low.control - margin < mu < high.control + margin:
            mu = (low.control + high.control) / 2
        point = branch.at(mu)
        if point is None or abs(density_of(point) - density) < 1e-5:
            break
        tried = sorted([*tried, point], key=lambda knot: knot.control)
    if point is None:
        return None
    model = replace(point.model, U=None, density=density)
    return transfer(point, model, branch.model.interaction(mu))
