"""The solutions of the half-filled band at one temperature, at any U.

A phase is never guessed where both can exist. It is seeded where it is alone, and followed from
there, so a point is the metal or the insulator by the path that reached it.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.search.branch import Branch
from hpcdia.search.fold import SPACING, End, central_weight, find_fold
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision
from hpcdia.search.predictor import lagrange, predict
from hpcdia.search.regime import INSULATOR_ABOVE, Regime, metal_below, regime
from hpcdia.search.second_metal import DEEPEST_DIP, second_metal
from hpcdia.search.seed import seed
from hpcdia.search.slide import slide

METAL, INSULATOR, CROSSOVER, UNSTABLE = "metal", "insulator", "crossover", "unstable"

# Below this U the bath hardly matters, so it is no guide to the next point.
_WEAK = 0.3
# A broken metal is whole up to this U at least.
_UNBROKEN = 1.0
# Uc1 is extrapolated to T = 0 from these temperatures.
_NEARLY_ZERO = (1.5e-3, 1e-3, 5e-4)


class Phases:
    """Finds the points of each branch. `branches` is all that it remembers, and may be shared."""

    def __init__(
        self, model: Model, branches: dict[str, Branch] | None = None, known: Regime | None = None
    ) -> None:
        self.model = model
        self.branches = {} if branches is None else branches
        self.regime = known or regime(model)

    @cached_property
    def metal_below(self) -> float:
        return metal_below(self.model)

    @property
    def insulator_above(self) -> float:
        return INSULATOR_ABOVE

    def solutions(self, U: float, *, metastable: bool = True) -> dict[str, Point]:
        """Return the point of each branch that exists at |U|.

        Without `metastable`, a branch that is dear to verify may be left out if another is lower.
        """
        if self.regime.crossover:
            return {CROSSOVER: self._anywhere(U)}
        insulator = self.point(INSULATOR, U) if U > self.metal_below else None
        if insulator and self.model.sites == 2 and self.model.T and U < self.insulator_above:
            self.branch(METAL).find_end(U + DEEPEST_DIP)  # near its end, a second may lie lower
        metal = self.point(METAL, U) if U < self.insulator_above else None
        if metal and insulator and self._lacks_central_level:
            higher = insulator.sample.value > metal.sample.value
            if higher and (not metastable or U < self.end(INSULATOR).control):
                insulator = None
        elif metal and insulator and abs(metal.order - insulator.order) < 1e-4:
            return {CROSSOVER: metal}  # one curve after all, or within rounding of Tc
        found = {METAL: metal, INSULATOR: insulator}
        if not (metal or insulator):
            raise NotConverged("the metal ends before the insulator begins")
        return {label: point for label, point in found.items() if point}

    def point(self, label: str, U: float) -> Point | None:
        """Return one branch's point, or None beyond its end."""
        alone = U <= self.metal_below if label == METAL else U >= self.insulator_above
        model = self._model_of(label)
        if self._is_weak(U) or model.sites == 1:
            return seed(model, U, insulating=label == INSULATOR)
        if label == METAL and alone and not model.symmetric:
            # The asymmetry is switched on more safely at a strong U than at a weak one.
            return slide(self._metallic_start(METAL), U)
        if label in self.branches or not alone:
            try:
                point = self.branch(label, U).at(U)
                return self._lower_metal(point, U) if label == METAL else point
            except NotConverged:
                if not alone:
                    raise
        return self._start(label, U, NORMAL)

    def branch(self, label: str, toward: float = 0.0) -> Branch:
        """Return a branch. A new one starts as close to `toward` as it safely can."""
        if self.model.has_broken_metal:
            raise NotConverged(
                "with U < 0 and an asymmetric band, only 2 sites can follow the transition"
            )
        has_witness = label == INSULATOR and self.model.T > 0 and self.model.sites in (4, 6, 8)
        if label not in self.branches and has_witness:
            # A nearly uncoupled level at μ shows that a seed is the insulator, metal or no metal.
            with suppress(NotConverged):
                point = self._start(label, max(toward, 1.33 * self.metal_below), ROUGH)
                if central_weight(point.model, point) > 0.1 * self.model.T:
                    del self.branches[label]
        if label not in self.branches:
            self._start(
                label, self.insulator_above if label == INSULATOR else self.metal_below, ROUGH
            )
        return self.branches[label]

    def end(self, label: str) -> End:
        """Return Uc2 for the metal and Uc1 for the insulator."""
        if label == INSULATOR and self._lacks_central_level:
            return self._insulator_end_at_zero()
        end = self.branch(label).find_end(
            self.insulator_above if label == METAL else self.metal_below
        )
        if end is None:
            raise NotConverged(f"the {label} does not end: no first-order transition was found")
        second = self._second_metal() if label == METAL else None
        return (second or self.branch(label)).end or end

    def may_hide_a_fold(self, end: End | None) -> bool:
        """Tell whether the metal's end needs a look for a second S-shape."""
        if end is None or self.model.T == 0:
            return False
        narrows = self.regime.narrows
        if self.model.sites == 2:
            return narrows is None or narrows.half_width > 0.15
        return narrows is None and end.is_flat

    def _lower_metal(self, point: Point | None, U: float) -> Point | None:
        second = self._second_metal()
        if point and self.branch(METAL).is_past_fold(point):
            point = self.branch(METAL).at(U)  # its end has just moved
        other = second.at(U) if second and (not point or U >= second.knots[0].control) else None
        return min(filter(None, (point, other)), key=lambda p: p.sample.value, default=None)

    def _second_metal(self) -> Branch | None:
        name, metal = "second metal", self.branch(METAL)
        if name not in self.branches and self.may_hide_a_fold(metal.end):
            self.branches[name] = second_metal(metal, self.end(INSULATOR))
        second = self.branches.get(name)
        return second if second and second.end else None

    @property
    def _lacks_central_level(self) -> bool:
        return self._model_of(INSULATOR).sites < self.model.sites

    def _model_of(self, label: str) -> Model:
        """At T = 0 the insulator's level at μ uncouples, and an odd metal's inner pair merges."""
        sites = self.model.sites
        if self.model.T == 0 and (sites % 2 == 0) == (label == INSULATOR):
            return replace(self.model, sites=sites - 1)
        return self.model

    def _start(self, label: str, U: float, precision: Precision) -> Point:
        model = self._model_of(label)
        point = self._seed(model, U, label, precision)
        heading = -1 if label == INSULATOR else 1
        self.branches[label] = Branch(model, heading, [point], self.regime.narrows)
        return point

    def _seed(self, model: Model, U: float, label: str, precision: Precision) -> Point:
        insulating = label == INSULATOR or U > 1.15 * self.metal_below
        return seed(model, U, insulating=insulating, precision=precision)

    def _is_weak(self, U: float) -> bool:
        """Tell whether U is too weak to follow to, but easy to seed."""
        return U < _WEAK if self.model.symmetric else U == 0

    def _anywhere(self, U: float) -> Point:
        """Above Tc one curve holds every U, but close to Tc it is too steep to be seeded."""
        if self._is_weak(U):
            return seed(self.model, U, insulating=False)
        branch = self.branches.get(CROSSOVER)
        steep = self.regime.narrows and self.metal_below < U < self.insulator_above
        if not steep and (self.model.symmetric or U >= self.metal_below):
            with suppress(NotConverged):
                if branch and min(abs(knot.control - U) for knot in branch.knots) < 0.5:
                    return slide(branch, U)
            with suppress(NotConverged):
                return self._start(CROSSOVER, U, NORMAL)
        branch = self._metallic_start(CROSSOVER)
        point = branch.at(U) if steep else slide(branch, U)
        if point is None:
            raise NotConverged("the curve turns back, although T is above Tc")
        return point

    def _metallic_start(self, label: str) -> Branch:
        """Return a branch, starting it in the metal if it is new."""
        if label not in self.branches:
            self._start(
                label, _UNBROKEN if self.model.has_broken_metal else self.metal_below, ROUGH
            )
        return self.branches[label]

    def _insulator_end_at_zero(self) -> End:
        """With its level at μ uncoupled, the insulator is stationary beyond its true end.

        That end is the limit of the fold at T > 0, along which V² of this level vanishes with T.
        """
        name = "insulator as T → 0"
        if name not in self.branches:
            warm = Phases(self.model.at(_NEARLY_ZERO[0]), known=Regime(crossover=False))
            ends = [warm.end(INSULATOR)]
            tips: list[Knot] = [warm.branch(INSULATOR).knots[-1]]
            for T in _NEARLY_ZERO[1:]:
                model = self.model.at(T)
                guess = predict(model, tips, np.log(_NEARLY_ZERO).tolist()[: len(tips)], np.log(T))
                end, around = find_fold(model, [guess], guess.order, 2 * SPACING, -1)
                ends.append(end)
                tips.append(Branch.ending_at(end, around, -1, -1).knots[-1])
            controls = [end.control for end in ends]
            best, second = (float(lagrange(_NEARLY_ZERO[n:], 0) @ controls[n:]) for n in (0, 1))
            end = End(best, abs(best - second) + 7 * max(end.error for end in ends))
            self.branches[name] = Branch(model, -1, tips[-1:], end=end)
        known = self.branches[name].end
        assert known
        return known
