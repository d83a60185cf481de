"""What this thread's search is doing, for a display of progress. It never changes a result."""

from __future__ import annotations

from contextvars import ContextVar

from hpcdia.numerics.problem import Problem

_latest: ContextVar[tuple[Problem, str, int, float] | None] = ContextVar("activity", default=None)


def note_step(problem: Problem, method: str, step: int, residual: float) -> None:
    """Record that a method has taken a step, counted from 0."""
    _latest.set((problem, method, step, residual))


def forget_steps() -> None:
    _latest.set(None)


def activity() -> str:
    """Describe the latest step, if there was one."""
    if (latest := _latest.get()) is None:
        return ""
    problem, method, step, residual = latest
    return f"{problem.description}, {method} step {step + 1}, residual {residual:.0e}"
