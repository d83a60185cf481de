"""All that Newton's method and continuation know: a potential F(x, c), with one control c."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.numerics.tolerances import LONGEST_STEP


@dataclass(frozen=True)
class Sample:
    """One evaluation: F, ∂F/∂x, the slope ∂F/∂c, and whatever else the problem computed."""

    x: Real
    control: float
    value: float
    gradient: Real
    slope: float
    details: Any = None


class Problem(ABC):
    """A subclass gives `samples` and `order`. The rest has defaults for a well-scaled F."""

    @property
    def description(self) -> str:
        """What a display of progress calls it."""
        return type(self).__name__

    @abstractmethod
    def samples(self, points: Sequence[tuple[Real, float]]) -> list[Sample]:
        """Evaluate independent points (x, c), possibly in parallel."""

    @abstractmethod
    def order(self, x: Real) -> tuple[float, Real]:
        """Return an order parameter q, which falls all along an S-curve, and ∂q/∂x."""

    def sample(self, x: Real, control: float) -> Sample:
        return self.samples([(x, control)])[0]

    def at(self, T: float) -> Problem:
        """Return the problem at another value of the second parameter, which closes a cusp."""
        return self

    def final(self) -> Problem:
        """Return the problem that gives the results, if the search uses a cheaper version."""
        return self

    @property
    def seeks_minima(self) -> bool:
        """Whether the stable solutions are minima of F, and not saddles."""
        return False

    @property
    def roughness(self) -> float:
        """The factor on a rough point's tolerance, as soft modes amplify the remaining error."""
        return 0.1

    @property
    def difference_step(self) -> float:
        """The shortest step, in sizes, that changes the gradient by far more than its noise."""
        return 2e-5

    @property
    def positive(self) -> Index:
        """The entries of x that must stay above zero."""
        return np.zeros(0, int)

    @property
    def drift(self) -> Real | None:
        """A matrix whose product with a move of x is added to it, to follow a flat valley."""
        return None

    def features(self, x: Real) -> tuple[Real, Real]:
        """Return the numbers through which alone F depends on x, and their derivatives."""
        return x, np.eye(len(x))

    def mismatch(self, sample: Sample) -> Real | None:
        """Return the features minus those that a self-consistency condition asks for, if any.

        Its zero lies close to the stationary point, and moves smoothly where F has a soft mode.
        """
        return None

    def metric(self, x: Real, control: float) -> Real:
        """Return weights under which a change of the features costs about its square in F."""
        return np.ones(len(x))

    def sizes(self, x: Real) -> Real:
        """Return the change in each parameter that makes a different solution."""
        return np.ones(len(x))

    def magnitude(self, control: float) -> float:
        """Return the size of F's largest terms, which sets its rounding error."""
        return 1 + abs(control)

    def longest_step(self, control: float) -> float:
        return LONGEST_STEP

    def vanishing(self, x: Real) -> float:
        """Return the parameter, if there is one, that ends a branch by reaching zero."""
        return np.inf

    def admits(self, x: Real, control: float) -> bool:
        """Tell whether a guess is worth evaluating."""
        return True
