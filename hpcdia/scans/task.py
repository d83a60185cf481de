"""The data that the scans exchange with the ranks that run them.

A scan asks for *targets*. A *task* is one pure step toward some of them: it finishes none or more,
and hands the rest to the tasks that follow it. Targets, tasks and rows hold only what JSON can
store, because they are what a checkpoint keeps.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from hpcdia.lattice.base import Lattice
from hpcdia.model.interaction import F4_OVER_F2
from hpcdia.model.limits import with_allowed_orders
from hpcdia.model.memory import DEFAULT_MEMORY
from hpcdia.model.model import AXES, PARAMAGNET, Model

AUTO = 0  # as `sites`: grow the size until the tolerance is met

# The last varies fastest in a table.
_AXIS_ORDER = (
    *("t_prime", "orbital_splitting", "spin_orbit", "U_neighbour", "J_over_U", "J", "U_prime"),
    *("field", "T", "U", "mu", "density"),
)

Row = dict[str, Any]  # column → number, bool, text, list of numbers, or None if missing
Rows = dict[str, list[Row]]  # table → rows


@dataclass(frozen=True)
class Setup:
    """The physics that all scans of a job share. A change to it invalidates every result."""

    lattice: Lattice
    method: str = "matsubara"
    interaction: str = "kanamori"
    cluster: tuple[int, ...] = ()
    F4_over_F2: float = F4_OVER_F2

    def model(self, **changes: Any) -> Model:
        """Return the model with this physics, and some other fields."""
        shared = {name: getattr(self, name) for name in ("interaction", "cluster", "F4_over_F2")}
        return Model(**{"base_lattice": self.lattice, **shared, **changes})


@dataclass(frozen=True)
class Scan:
    """One validated entry of a job's `scans`, with its axes written out.

    At most one of `mu` and `density` is given; neither means half filling. An isotherm has the two
    ends of its range in the axis that `along` names. A `boundaries` scan with `U` runs along μ.
    """

    kind: str
    sites: tuple[int, ...]
    T: tuple[float, ...]
    U: tuple[float, ...] = ()
    mu: tuple[float, ...] = ()
    density: tuple[float, ...] = ()
    field: tuple[float, ...] = ()
    J: tuple[float, ...] = ()
    J_over_U: tuple[float, ...] = ()
    U_prime: tuple[float, ...] = ()
    t_prime: tuple[float, ...] = ()
    orbital_splitting: tuple[float, ...] = ()
    order: str = PARAMAGNET
    responses: bool = False
    tolerance: float | None = None  # with `sites` = (AUTO,)
    along: str = "U"  # isotherm: U, mu or field
    branch: str = "all"  # spectrum, landscape: all, stable, metal or insulator
    omega: tuple[float, ...] = ()  # spectrum, optics: real frequencies; empty for a range that fits
    broadening: float = 0.0  # spectrum
    span: float = 0.2  # landscape: half the length of a cut, as a fraction of the parameter
    points: int = 41  # landscape: points on a cut
    smooth: bool = False  # spectrum
    transport: bool = False
    scattering: float = 0.0
    orbital_sites: tuple[int, ...] = ()  # if they differ; `sites` is then the largest
    memory: float = DEFAULT_MEMORY
    spin_orbit: tuple[float, ...] = ()
    U_neighbour: tuple[float, ...] = ()


class Target(NamedTuple):
    """The smallest piece of a result that is stored, or computed again, as a whole."""

    kind: str
    sites: int
    T: float | None = None
    U: float | None = None
    mu: float | None = None
    density: float | None = None
    options: tuple[float | str, ...] = ()
    field: float = 0.0
    J: float = 0.0
    J_over_U: float | None = None
    U_prime: float | None = None
    t_prime: float | None = None
    order: str = PARAMAGNET
    responses: bool = False
    tolerance: float | None = None
    orbital_splitting: float = 0.0
    smooth: bool = False
    transport: tuple[float | str, ...] = ()  # the scattering, and the geometry's fingerprint
    orbital_sites: tuple[int, ...] = ()
    memory: float = DEFAULT_MEMORY
    spin_orbit: float = 0.0
    U_neighbour: float = 0.0

    def with_sizes(self, sizes: tuple[int, ...]) -> Target:
        """Return the target with so many sites for each orbital."""
        return self._replace(sites=max(sizes), orbital_sites=sizes if len(set(sizes)) > 1 else ())

    def model(self, setup: Setup) -> Model:
        """Return the target's model, with zero for a U or T that the scan has yet to find."""
        numbers = {name: getattr(self, name) for name in AXES}
        numbers.update(U=self.U or 0.0, T=self.T or 0.0)
        numbers.update(orbital_sites=self.orbital_sites, memory=self.memory)
        return with_allowed_orders(setup.model(order=self.order, **numbers))


@dataclass(frozen=True)
class Task:
    """The next step of a chain. No target belongs to two tasks."""

    targets: tuple[Target, ...]
    state: dict[str, Any] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """What a step gave. Each of its task's targets is finished or in one following task."""

    finished: dict[Target, Rows] = dataclasses.field(default_factory=dict)
    following: tuple[Task, ...] = ()


def places(scan: Scan, *, without: str = "") -> Iterator[Target]:
    """Yield a target for each combination of the scan's axes, but for one that it runs along."""
    axes = {name: getattr(scan, name) for name in ("sites", *_AXIS_ORDER) if name != without}
    axes = {name: values for name, values in axes.items() if values}
    shared: dict[str, Any] = {
        "order": scan.order,
        "responses": scan.responses,
        "tolerance": scan.tolerance,
        "smooth": scan.smooth,
        "orbital_sites": scan.orbital_sites,
    }
    for values in product(*axes.values()):
        yield Target(scan.kind, **dict(zip(axes, values)), **shared, memory=scan.memory)


def pieces(line: Sequence[Target], longest: int) -> Iterator[tuple[Target, ...]]:
    """Cut a line of targets into the fewest chains of equal length."""
    count = -(-len(line) // longest)
    for piece in range(count):
        yield tuple(line[piece * len(line) // count : (piece + 1) * len(line) // count])
