"""Any number of a model as the control of a continuation."""

from __future__ import annotations

import math
from typing import NamedTuple

from hpcdia.model.model import Model


class Axis(NamedTuple):
    """The control is `sign` × the number, in spreads; μ counts from the centre, and T as ln T."""

    name: str = "U"
    sign: float = 1.0
    mu_rate: float = 0.0  # how far a given μ moves along with the number

    def control(self, model: Model, value: float | None = None) -> float:
        """Return the control at the model's own number, or at another."""
        if value is None:
            value = model.filling if self.name == "density" else getattr(model, self.name)
        scaled = (value - self._origin(model)) / self.unit(model)  # type: ignore[operator]
        return self.sign * (math.log(scaled) if self.name == "T" else scaled)

    def value(self, model: Model, control: float) -> float:
        scaled = math.exp(self.sign * control) if self.name == "T" else self.sign * control
        return float(self._origin(model) + self.unit(model) * scaled)

    def moved(self, model: Model, control: float) -> Model:
        changes = {self.name: self.value(model, control)}
        if self.mu_rate and model.mu is not None:
            changes["mu"] = model.mu + self.mu_rate * (
                changes[self.name] - getattr(model, self.name)
            )
        return model.but(**changes)

    def unit(self, model: Model) -> float:
        return 1.0 if self.name in ("density", "J_over_U") else model.base_lattice.spread

    def _origin(self, model: Model) -> float:
        return model.base_lattice.centre if self.name == "mu" else 0.0
