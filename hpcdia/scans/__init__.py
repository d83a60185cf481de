"""Scans as chains of pure steps: state in, rows and next state out.

This module is all that `parallel` calls. A kind of scan is a module with `targets`, `chains`,
`evaluations`, `advance` and `failure`, entered in `_KINDS`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from types import ModuleType

from hpcdia.potential.requests import Evaluator, Request, answer
from hpcdia.scans import boundaries, isotherm, points
from hpcdia.scans.survey import is_half_filled
from hpcdia.scans.task import Outcome, Scan, Setup, Target, Task

__all__ = [
    "Evaluator",
    "Request",
    "advance",
    "chain_count",
    "compute",
    "cost",
    "failure",
    "is_general",
    "plan",
    "targets",
]

_KINDS: dict[str, ModuleType] = {
    "grid": points,
    "spectrum": points,
    "landscape": points,
    "isotherm": isotherm,
    "boundaries": boundaries,
}
# Seconds for one evaluation and its share of the search on a current core, by size.
_SECONDS = {2: 2e-3, 3: 2.3e-3, 4: 3e-3, 5: 4e-3, 6: 1e-2, 7: 0.1, 8: 1.4}
_GENERAL_FACTOR = 8  # twice the parameters, and blocks up to twice as wide
_POLES_FACTOR = 30


def targets(scans: Sequence[Scan]) -> list[Target]:
    """Return a job's targets, each once, in the order of their rows."""
    return list(dict.fromkeys(t for scan in scans for t in _KINDS[scan.kind].targets(scan)))


def plan(wanted: Sequence[Target], setup: Setup) -> list[Task]:
    """Return the first task of each chain that leads to some targets."""
    return [Task(chain) for _, chain in _chains(wanted, setup)]


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    """Take one step. It depends on nothing but its arguments, so it can be replayed."""
    return _kind(task).advance(task, setup, evaluate)


def compute(request: Request, setup: Setup) -> list[float]:
    """Answer one request of a step."""
    return answer(request, setup.lattice)


def failure(task: Task, reason: str, setup: Setup) -> Outcome:
    """Return what to record for a step that raised."""
    return _kind(task).failure(task, reason)


def cost(task: Task, setup: Setup) -> float:
    """Estimate the seconds that are left of a task's chain."""
    first = task.targets[0]
    seconds = _SECONDS[first.sites] * float(_kind(task).evaluations(task))
    seconds *= _GENERAL_FACTOR if is_general(first, setup) else 1
    return seconds * (_POLES_FACTOR if setup.method == "poles" else 1)


def is_general(target: Target, setup: Setup) -> bool:
    """Tell whether a target needs the path without particle-hole symmetry."""
    symmetric = setup.lattice.symmetric and is_half_filled(target, setup.lattice)
    return not symmetric or (target.kind == "isotherm" and target.options[0] == "mu")


def chain_count(wanted: Sequence[Target], setup: Setup) -> int:
    """Return how many chains can run at once."""
    chains = _chains(wanted, setup)
    return sum(kind.width(chain) if kind is boundaries else 1 for kind, chain in chains)


def _kind(task: Task) -> ModuleType:
    return _KINDS[task.targets[0].kind]


def _chains(
    wanted: Sequence[Target], setup: Setup
) -> Iterator[tuple[ModuleType, tuple[Target, ...]]]:
    for kind in dict.fromkeys(_KINDS.values()):
        own = [target for target in wanted if _KINDS[target.kind] is kind]
        for chain in kind.chains(own, setup):
            yield kind, chain
