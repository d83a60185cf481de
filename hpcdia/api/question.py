"""From the keywords of a call, or the flags of a command, to a checked model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcdia import options
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model import limits
from hpcdia.model.cluster import check_cluster
from hpcdia.model.model import AXES, PARAMAGNET, Model
from hpcdia.model.sizes import check_memory, check_method, check_orbital_sites
from hpcdia.readers import units
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.task import AUTO, Setup, Target

_FROM_TEXT = {"T": units.temperature, "density": units.density}  # "300 K" and "fermi"


@dataclass(frozen=True)
class Question:
    """A checked model, and how its Ω is to be computed."""

    model: Model
    setup: Setup
    warnings: list[str]  # about input that looks like a mistake
    caveats: list[str]  # what a solution of this model leaves out

    def target(self, keywords: Mapping[str, Any]) -> Target:
        """Return the point that a call's keywords ask for, or raise InputError."""
        values = _checked(keywords, options.SOLUTION)
        sites, tolerance = values.pop("sites"), values.pop("tolerance")
        model, sizes = self.model, values.pop("orbital_sites")
        if sizes is not None:
            sizes = check_orbital_sites(sizes, model.orbitals, model.cluster)
            sites, model = max(sizes), model.but(orbital_sites=sizes if len(set(sizes)) > 1 else ())
        if sites is None:
            raise InputError("give sites, the size of the reference system, such as 4 or auto")
        automatic = isinstance(sites, str) and sites.lower() == "auto"
        limits.check_model(model, 2 if automatic else sites, exact=values["responses"])
        if automatic:
            tolerance = limits.DEFAULT_TOLERANCE if tolerance is None else tolerance
            limits.check_tolerance(tolerance)
        elif tolerance is not None:
            raise InputError("tolerance goes with sites = auto")
        else:
            check_method(self.setup.method, self.model.orbitals, sites)
        return Target(
            "point",
            AUTO if automatic else int(sites),
            order=self.model.order,
            tolerance=tolerance,
            orbital_sites=model.orbital_sites,
            memory=model.memory,
            **values,
            **{name: getattr(self.model, name) for name in AXES},
        )


def ask(keywords: Mapping[str, Any], syntax: str) -> Question:
    """Check the keywords that describe the model. Messages write options in `syntax`."""
    of_lattice = _checked(keywords, options.LATTICE)
    lattice = make_lattice(of_lattice.pop("lattice"), syntax=syntax, **of_lattice)
    of_setup = _checked(keywords, options.SETUP)
    shape = of_setup.pop("cluster")
    setup = Setup(
        lattice, cluster=() if shape is None else check_cluster(shape, lattice), **of_setup
    )
    order = limits.check_orders(PARAMAGNET if keywords["order"] is None else keywords["order"])
    given = (name for name in AXES if name in ("U", "T") or keywords.get(name) is not None)
    numbers = {name: _number(name, keywords[name], lattice) for name in given}
    model = setup.model(order=order, memory=check_memory(keywords["memory"]), **numbers)
    model = limits.with_allowed_orders(model)
    limits.check_physics(model)
    limits.check_route(setup.method, model)
    mu = [] if model.mu is None else [model.mu]
    warnings = units.warnings_for(model.lattice, U=[model.U], T=[model.T], mu=mu, syntax=syntax)
    caveats = limits.caveats(model, None if keywords["order"] is None else order)
    return Question(model, setup, warnings, caveats)


def _checked(keywords: Mapping[str, Any], wanted: Iterable[options.Option]) -> dict[str, Any]:
    """Return the values of some options. Choices and switches are checked here."""
    values = {}
    for option in wanted:
        name, value = option.name, keywords[option.name]
        if option.form is options.Form.CHOICE:
            value = limits.check_choice(name, value, option.choices)
        elif option.form is options.Form.SWITCH:
            if not isinstance(value, (bool, np.bool_)):
                raise InputError(f"{name} must be True or False, not {value!r}")
            value = bool(value)
        values[name] = value
    return values


def _number(name: str, value: Any, lattice: Lattice) -> float:
    if isinstance(value, str) and name in _FROM_TEXT:
        value = _FROM_TEXT[name](value, lattice)
    limits.check_number(name, value, lattice)
    return float(value)
