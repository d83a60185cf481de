"""Scans as chains of pure steps: state in, rows and next state out.

This module is all that `parallel` calls. A kind of scan is a module with `targets`, `chains`,
`evaluations`, `advance` and `failure`, entered in `_KINDS`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from types import ModuleType

from hpcdia.model.memory import DEFAULT_MEMORY
from hpcdia.potential.requests import Evaluator, Request, answer
from hpcdia.scans import boundaries, isotherm, ordering, points
from hpcdia.scans.auto import grown
from hpcdia.scans.effort import effort_of, is_general, real_axis_seconds, seconds_of, tolerance_of
from hpcdia.scans.real_axis import add_real_axis, transport_field
from hpcdia.scans.requested import add_requested
from hpcdia.scans.task import AUTO, Outcome, Rows, Scan, Setup, Target, Task

__all__ = [
    "Evaluator",
    "Request",
    "advance",
    "chain_count",
    "compute",
    "cost",
    "effort_of",
    "failure",
    "is_general",
    "plan",
    "targets",
]

_KINDS: dict[str, ModuleType] = {
    "grid": points,
    "spectrum": points,
    "optics": points,
    "landscape": points,
    "isotherm": isotherm,
    "boundaries": boundaries,
    "neel": ordering,
    "ordering": ordering,
}


def targets(scans: Sequence[Scan], setup: Setup) -> list[Target]:
    """Return a job's targets, each once, in the order of their rows."""
    half = setup.lattice.functions
    wanted = (
        target._replace(transport=transport_field(scan, setup))
        for scan in scans
        for target in _KINDS[scan.kind].targets(scan, setup)
    )
    wanted = (t._replace(density=None) if t.density == half else t for t in wanted)
    return list(dict.fromkeys(_without_idle_memory(target, setup) for target in wanted))


def _without_idle_memory(target: Target, setup: Setup) -> Target:
    """More memory changes only what is selected, so all other stored results stay valid."""
    if target.memory == DEFAULT_MEMORY or target.sites == AUTO or tolerance_of(target, setup):
        return target
    return target._replace(memory=DEFAULT_MEMORY)


def plan(wanted: Sequence[Target], setup: Setup) -> list[Task]:
    """Return the first task of each chain that leads to some targets."""
    return [Task(chain) for _, chain in _chains(wanted, setup)]


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    """Take one step. It depends on nothing but its arguments, so it can be replayed."""
    outcome = _searched(task, setup, evaluate)
    for target, rows in outcome.finished.items():
        add_real_axis(target, rows, setup)
    return outcome


def _searched(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    if task.targets[0].sites != AUTO:
        return _completed(_kind(task).advance(task, setup, evaluate), setup)

    def at(sizes: tuple[int, ...]) -> dict[Target, Rows]:
        sized = tuple(target.with_sizes(sizes) for target in task.targets)
        tasks, finished = [Task(sized)], {}
        while tasks:
            outcome = _searched(tasks.pop(), setup, evaluate)
            finished.update(outcome.finished)
            tasks += outcome.following
        return {target: finished[at_size] for target, at_size in zip(task.targets, sized)}

    return Outcome(grown(task.targets[0], setup, at))


def compute(request: Request, setup: Setup) -> list[float]:
    """Answer one request of a step."""
    return answer(request, setup.lattice)


def failure(task: Task, reason: str, setup: Setup) -> Outcome:
    """Return what to record for a step that raised."""
    return _completed(_kind(task).failure(task, reason), setup)


def cost(task: Task, setup: Setup) -> float:
    """Estimate the seconds that are left of a task's chain."""
    search = seconds_of(task.targets, setup, _kind(task).evaluations(task))
    return search + real_axis_seconds(task.targets, setup)


def chain_count(wanted: Sequence[Target], setup: Setup) -> int:
    """Return how many chains can run at once."""
    chains = _chains(wanted, setup)
    return sum(kind.width(chain) if kind is boundaries else 1 for kind, chain in chains)


def _completed(outcome: Outcome, setup: Setup) -> Outcome:
    add_requested(outcome.finished, setup.lattice.functions)
    return outcome


def _kind(task: Task) -> ModuleType:
    return _KINDS[task.targets[0].kind]


def _chains(
    wanted: Sequence[Target], setup: Setup
) -> Iterator[tuple[ModuleType, tuple[Target, ...]]]:
    for kind in dict.fromkeys(_KINDS.values()):
        of_kind = [target for target in wanted if _KINDS[target.kind] is kind]
        for chain in kind.chains(of_kind, setup):
            if chain[0].sites == AUTO and kind is not boundaries:
                yield from ((kind, (target,)) for target in chain)  # each finds its own size
            else:
                yield kind, chain
