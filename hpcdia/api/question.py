"""From the keywords of a call, or the flags of a command, to a checked model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model import limits
from hpcdia.model.cluster import check_cluster
from hpcdia.model.interaction import INTERACTIONS
from hpcdia.model.model import AXES, PARAMAGNET, Model
from hpcdia.potential.functional import METHODS
from hpcdia.readers import units
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.task import AUTO, Setup, Target

_FROM_TEXT = {"T": units.temperature, "density": units.density}  # "300 K" and "fermi"


@dataclass(frozen=True)
class Question:
    """A model and the route to its Ω. `warnings` name what looks like a slip."""

    model: Model
    setup: Setup
    warnings: list[str]
    caveats: list[str]  # of a solution

    def target(self, sites: Any, tolerance: Any, responses: Any) -> Target:
        """Return the target of one point of the model, or raise InputError."""
        automatic = isinstance(sites, str) and sites.lower() == "auto"
        limits.check_model(self.model, 2 if automatic else sites, exact=bool(np.any(responses)))
        if automatic:
            tolerance = limits.DEFAULT_TOLERANCE if tolerance is None else tolerance
            limits.check_tolerance(tolerance)
        elif tolerance is not None:
            raise InputError("tolerance goes with sites = auto")
        else:
            limits.check_method(self.setup.method, self.model.orbitals, sites)
        if not isinstance(responses, (bool, np.bool_)):
            raise InputError(f"responses must be True or False, not {responses!r}")
        return Target(
            "point",
            AUTO if automatic else int(sites),
            order=self.model.order,
            responses=bool(responses),
            tolerance=tolerance,
            **{name: getattr(self.model, name) for name in AXES},
        )


def ask(keywords: Mapping[str, Any], syntax: str) -> Question:
    """Check those of a call's keywords that describe the model. Advice is spelt in `syntax`."""
    options = {
        name: keywords[name] for name in ("orbitals", "crystal_field", "unit", "double_counting")
    }
    lattice = make_lattice(keywords["lattice"], syntax=syntax, **options)
    interaction = limits.check_choice("interaction", keywords["interaction"], INTERACTIONS)
    order = limits.check_orders(PARAMAGNET if keywords["order"] is None else keywords["order"])
    cluster = () if keywords["cluster"] is None else check_cluster(keywords["cluster"], lattice)
    method = limits.check_choice("method", keywords["method"], METHODS)
    given = (name for name in AXES if name in ("U", "T") or keywords.get(name) is not None)
    numbers = {name: _number(name, keywords[name], lattice) for name in given}
    model = Model(lattice, interaction=interaction, order=order, cluster=cluster, **numbers)
    model = limits.with_allowed_orders(model)
    limits.check_physics(model)
    limits.check_route(method, model)
    mu = [] if model.mu is None else [model.mu]
    slips = units.warnings_for(model.lattice, U=[model.U], T=[model.T], mu=mu, syntax=syntax)
    caveats = limits.caveats(model, None if keywords["order"] is None else order)
    return Question(model, Setup(lattice, method, interaction, cluster), slips, caveats)


def _number(name: str, value: Any, lattice: Lattice) -> float:
    if isinstance(value, str) and name in _FROM_TEXT:
        value = _FROM_TEXT[name](value, lattice)
    limits.check_number(name, value, lattice)
    return float(value)
