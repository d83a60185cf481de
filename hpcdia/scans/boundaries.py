"""The `boundaries` scan: the critical point first, then the three lines down from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from hpcdia.errors import NoSolution
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.memory import Json, recall_cusp, recall_knots, store_cusp, store_knots
from hpcdia.scans.rows import observables
from hpcdia.scans.survey import half_filled_model
from hpcdia.scans.tables import CONVERGED
from hpcdia.scans.task import Outcome, Row, Scan, Setup, Target, Task, pieces
from hpcdia.search.boundary import Boundary, Trace, boundary_at
from hpcdia.search.cusp import Cusp
from hpcdia.search.fixed_mu import cusp_of
from hpcdia.search.model import Model
from hpcdia.search.predictor import NEIGHBOURS

# Rows are added at these values of √(1 − T/Tc), in which the coexistence region opens linearly.
_APPROACH = (0.3, 0.2, 0.1)
_CHAIN = 16


def targets(scan: Scan) -> Iterator[Target]:
    """The target with no T and no option is the critical point; an option is a step toward it."""
    for sites, mu in product(scan.sites, scan.mu or [None]):
        critical = Target(scan.kind, sites, mu=mu)
        yield from (critical._replace(T=T) for T in sorted(scan.T))
        yield from (critical._replace(options=(step,)) for step in _APPROACH)
        yield critical


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    diagrams: dict[Target, list[Target]] = {}
    for target in wanted:
        diagrams.setdefault(target._replace(T=None, options=()), []).append(target)
    return map(tuple, diagrams.values())


def width(chain: Sequence[Target]) -> int:
    """Return how many chains one diagram fans out into."""
    return -(-len(chain) // _CHAIN)


def evaluations(task: Task) -> float:
    return (0 if task.state else 300) + 60 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    first = task.targets[0]
    model = half_filled_model(first, setup, evaluate)
    if first.mu is not None:
        model = replace(model, mu=(first.mu - setup.lattice.centre) / setup.lattice.spread)
    try:
        return _next_row(task, model) if task.state else _fan_out(task, model)
    except NoSolution as error:
        return failure(task, str(error))


def failure(task: Task, reason: str) -> Outcome:
    """Without the critical point nothing can go on. After one bad row the rest can."""
    failed = task.targets[:1] if task.state else task.targets
    rest = task.targets[len(failed) :]
    finished = {}
    for target in failed:
        row = {"sites": target.sites, "T": target.T, "mu": target.mu, "status": reason}
        table = "critical" if _is_critical(target) else "boundaries"
        finished[target] = {table: [row]} if task.state or not target.options else {}
    return Outcome(finished, (Task(rest, task.state),) if rest else ())


def _is_critical(target: Target) -> bool:
    return target.T is None and not target.options


def _temperature(target: Target, cusp: Cusp, unit: float) -> float:
    return cusp.T * (1 - float(target.options[0]) ** 2) if target.T is None else target.T / unit


def _fan_out(task: Task, model: Model) -> Outcome:
    cusp, unit = cusp_of(model), model.lattice.spread
    finished: dict[Target, dict[str, list[Row]]] = {}
    below = []
    for target in task.targets:
        if _is_critical(target):
            finished[target] = {"critical": [_critical_row(target, model, cusp)]}
        elif _temperature(target, cusp, unit) < cusp.T:
            below.append(target)
        else:
            finished[target] = {}
    below.sort(key=lambda target: -_temperature(target, cusp, unit))
    state = {"cusp": store_cusp(cusp), "traces": []}
    return Outcome(finished, tuple(Task(chain, state) for chain in pieces(below, _CHAIN)))


def _next_row(task: Task, model: Model) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    cusp, stored = recall_cusp(task.state["cusp"]), task.state["traces"]
    traces = [Trace(T, [recall_knots(knot)[0] for knot in knots]) for T, knots in stored]
    model = model.at(_temperature(target, cusp, model.lattice.spread))
    boundary = boundary_at(model, cusp, traces)
    if boundary.trace:
        newest: Json = [model.T, [store_knots([knot]) for knot in boundary.trace.knots]]
        stored = [*stored, newest][-NEIGHBOURS:]
    following = (Task(rest, {**task.state, "traces": stored}),) if rest else ()
    return Outcome({target: {"boundaries": [_boundary_row(target, model, boundary)]}}, following)


def _boundary_row(target: Target, model: Model, boundary: Boundary) -> Row:
    unit = model.lattice.spread
    T = unit * model.T if target.T is None else target.T
    row = {"sites": target.sites, "T": T, "mu": target.mu, "status": CONVERGED}
    for name, end in {
        "Uc1": boundary.lower,
        "Uc": boundary.transition,
        "Uc2": boundary.upper,
    }.items():
        row[name], row[f"{name}_error"] = float(unit * end.control), float(unit * end.error)
    metal, insulator = observables(boundary.metal), observables(boundary.insulator)
    for name in ("double_occupancy", "entropy", "energy", "density"):
        continuous = boundary.continuous and name != "entropy"
        row[f"{name}_jump"] = 0.0 if continuous else insulator[name] - metal[name]
    return {**row, "listed": target.T is not None}


def _critical_row(target: Target, model: Model, cusp: Cusp) -> Row:
    unit = model.lattice.spread
    mu = cusp.control / 2 + model.shift(cusp.knot.x, cusp.control)
    return {
        "sites": target.sites,
        "T": unit * cusp.T,
        "U": unit * cusp.control,
        "mu": model.lattice.centre + unit * mu if target.mu is None else target.mu,
        "status": CONVERGED,
        "double_occupancy": cusp.slope,
        "T_error": unit * cusp.errors[0],
        "U_error": unit * cusp.errors[1],
        "double_occupancy_error": cusp.errors[2],
    }
