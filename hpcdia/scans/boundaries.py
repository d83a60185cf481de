"""The `boundaries` scan: the critical points first, then the three lines down from each.

The lines run along U or, where U is given, along μ. Above Tc the Widom line takes their place.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hpcdia.errors import NoSolution
from hpcdia.numerics.continuation.cusp import Cusp
from hpcdia.numerics.continuation.predictor import at_order
from hpcdia.numerics.tolerances import NEIGHBOURS
from hpcdia.phases.boundary import Boundary, Trace, boundary_at
from hpcdia.phases.labels import density_of
from hpcdia.phases.lines import Line, lines_of
from hpcdia.phases.state import Json, recall_cusp, recall_points, store_cusp, store_points
from hpcdia.phases.widom import widom_point
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.quality import line_row
from hpcdia.scans.rows import failed_row, model_columns, observables
from hpcdia.scans.solving import problem_of
from hpcdia.scans.tables import CONVERGED
from hpcdia.scans.task import Outcome, Row, Rows, Scan, Setup, Target, Task, pieces, places
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.systems.per_cell import per_cell
from hpcdia.systems.seeds import Seed

# Rows are added at these values of √(1 − T/Tc), in which the coexistence region opens linearly.
_APPROACH = (0.3, 0.2, 0.1)
_CHAIN = 16
# Beyond this many Tc the crossover is too broad for one line to stand for it.
_WIDOM_UP_TO = 3.0


def targets(scan: Scan, setup: Setup) -> Iterator[Target]:
    """A target with neither T nor options is the critical point; an option is a step toward it."""
    for critical in places(scan, without="T"):
        yield from (critical._replace(T=T) for T in sorted(scan.T))
        yield from (critical._replace(options=(step,)) for step in _APPROACH)
        yield critical


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    diagrams: dict[Target, list[Target]] = {}
    for target in wanted:
        diagrams.setdefault(target._replace(T=None, options=()), []).append(target)
    return map(tuple, diagrams.values())


def width(chain: Sequence[Target]) -> int:
    """Return into how many chains one phase diagram is split."""
    return -(-len(chain) // _chain_length(chain[0]))


def _chain_length(target: Target) -> int:
    """With two sites a row does not use the one before it, so each can run on its own rank."""
    return 1 if target.sites == 2 else _CHAIN


def evaluations(task: Task) -> float:
    """A listed row that is alone in its chain has no warm start. It costs more, and runs first."""
    first = task.targets[0]
    anew = first.T is not None and _chain_length(first) == 1
    restart_cost = 120 if anew else 0
    # The first task also stands for the critical point, and for the rows that approach it.
    setup_cost = restart_cost if task.state else 3500
    return setup_cost + 120 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    problem = problem_of(task.targets[0], setup, evaluate)
    if problem.model.mu is None and problem.model.filling == problem.model.orbitals:
        problem = problem.with_model(density=None)
    try:
        return _next_rows(task, problem) if task.state else _fan_out(task, problem)
    except NoSolution as error:
        return failure(task, str(error))


def failure(task: Task, reason: str) -> Outcome:
    """If the critical point fails, all targets fail. If a row fails, the chain continues."""
    failed = task.targets[:1] if task.state else task.targets
    rest = task.targets[len(failed) :]
    finished = {}
    for target in failed:
        table = "critical" if _is_critical(target) else _table(target)
        listed = task.state or not target.options
        finished[target] = {table: [failed_row(target, reason)]} if listed else {}
    return Outcome(finished, (Task(rest, task.state),) if rest else ())


def _is_critical(target: Target) -> bool:
    return target.T is None and not target.options


def _table(target: Target) -> str:
    return "boundaries" if target.U is None else "mu_boundaries"


def _temperature(target: Target, cusp: Cusp, unit: float) -> float:
    return cusp.T * (1 - float(target.options[0]) ** 2) if target.T is None else target.T / unit


def _fan_out(task: Task, problem: BathProblem) -> Outcome:
    lines = lines_of(problem, along_mu=task.targets[0].U is not None)
    cusps = [line.cusp() for line in lines]
    finished: dict[Target, Rows] = {}
    for target in filter(_is_critical, task.targets):
        rows = [_critical_row(target, *pair) for pair in zip(lines, cusps)]
        numbered = [per_cell(problem.model, {**r, "transition": n}) for n, r in enumerate(rows, 1)]
        finished[target] = {"critical": numbered}
    hottest = max(cusps, key=lambda cusp: cusp.T)
    rest = [target for target in task.targets if target not in finished]
    rest.sort(key=lambda target: -_temperature(target, hottest, problem.unit))
    stored = [
        [line.metal, line.insulator, line.side, store_cusp(cusp), []]
        for line, cusp in zip(lines, cusps)
    ]
    parts = pieces(rest, _chain_length(task.targets[0]))
    return Outcome(finished, tuple(Task(chain, {"lines": stored}) for chain in parts))


def _next_rows(task: Task, problem: BathProblem) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    rows: Rows = {}
    stored: list[Json] = []
    for number, (metal, insulator, side, cusp_json, traces) in enumerate(task.state["lines"], 1):
        seeds = (Seed(tuple(localised), *more) for localised, *more in (metal, insulator))
        line, cusp = Line(problem, *seeds, side), recall_cusp(cusp_json)  # type: ignore[call-arg, arg-type]
        T, table, row = _temperature(target, cusp, problem.unit), _table(target), None
        try:
            if T < cusp.T:
                known = [
                    Trace(earlier_T, [recall_points(point)[0] for point in points])
                    for earlier_T, points in traces
                ]
                boundary = boundary_at(line, T, cusp, known)
                row = per_cell(problem.model, _boundary_row(target, line, T, boundary))
                if boundary.trace:
                    newest = [T, [store_points([point]) for point in boundary.trace.points]]
                    traces = [*traces, newest][-NEIGHBOURS:]
            elif not side and T < _WIDOM_UP_TO * cusp.T:
                table, row = "widom", _widom_row(target, line, cusp, T)
                row = row and per_cell(problem.model, row)
        except NoSolution as error:
            row = failed_row(target, str(error))
        if row:
            rows.setdefault(table, []).append({**row, "transition": number})
        stored.append([metal, insulator, side, cusp_json, traces])
    return Outcome({target: rows}, (Task(rest, {"lines": stored}),) if rest else ())


def _shared_columns(target: Target, line: Line, T: float, control: float) -> Row:
    problem = line.problem
    model = problem.model_at(control)
    localised = [m for m in line.insulator.localised if m not in line.metal.localised]
    return {
        "sites": target.sites,
        "T": problem.unit * T if target.T is None else target.T,
        "U": model.U,
        "mu": model.mu,
        "status": CONVERGED,
        "density": model.filling if model.mu is None else None,
        **model_columns(model),
        "J_over_U": model.J_over_U,
        "localised_orbitals": localised,
    }


def _boundary_row(target: Target, line: Line, T: float, boundary: Boundary) -> Row:
    problem, row = line.problem, _shared_columns(target, line, T, boundary.transition.control)
    stem = "mu_c" if line.side else "Uc"
    for suffix, end in {"1": boundary.lower, "": boundary.transition, "2": boundary.upper}.items():
        row[stem + suffix] = problem.axis.value(problem.model, end.control)
        row[f"{stem}{suffix}_error"] = float(problem.unit * end.error)
    metal, insulator = observables(boundary.metal), observables(boundary.insulator)
    for name in ("double_occupancy", "entropy", "energy", "density"):
        continuous = boundary.continuous and name != "entropy"
        row[f"{name}_jump"] = 0.0 if continuous else insulator[name] - metal[name]
    if line.side:
        row["carriers"] = "holes" if line.side < 0 else "electrons"
        row.update(metal_density=metal["density"], insulator_density=insulator["density"])
    row["listed"] = target.T is not None
    return line_row(_table(target), row, boundary.metal, boundary.insulator)


def _widom_row(target: Target, line: Line, cusp: Cusp, T: float) -> Row | None:
    if not (found := widom_point(line.problem, cusp, T)):
        return None
    end, point = found
    row = _shared_columns(target, line, T, end.control)
    double = observables(point)["double_occupancy"]
    row.update(U_error=line.problem.unit * end.error, double_occupancy=double)
    return line_row("widom", row, point)


def _critical_row(target: Target, line: Line, cusp: Cusp) -> Row:
    problem, unit = line.problem.at(cusp.T), line.problem.unit
    row = _shared_columns(target, line, cusp.T, cusp.control)
    model = problem.model_at(cusp.control)
    row["mu"] = problem.mu(cusp.point.x, model) if model.mu is None else model.mu
    row.update(along=problem.axis.name, T_error=unit * cusp.errors[0])
    row[f"{problem.axis.name}_error"] = unit * cusp.errors[1]
    point = at_order(problem, [cusp.point], cusp.point.order)
    row.update(double_occupancy=cusp.slope, double_occupancy_error=cusp.errors[2])
    if (
        line.side or not problem.system.is_one_band
    ):  # F's slope then holds more than the double occupancy
        double = observables(point)["double_occupancy"]
        row.update(density=density_of(point), double_occupancy=double)
    return line_row("critical", row, point)
