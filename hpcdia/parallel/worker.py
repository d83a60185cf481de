"""What a rank does with the chains that it is given: it advances them for a slice of time.

A step can outlast many slices. Steps are deterministic, so a task and the evaluations made for it
are the whole state of a search: the step is cut off, and later replayed from that record.
"""

from __future__ import annotations

import time
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

from hpcdia import scans
from hpcdia.errors import HpcdiaError, InputError
from hpcdia.parallel.stop import Stop
from hpcdia.parallel.threads import fit_threads
from hpcdia.scans.task import Outcome, Setup, Task
from hpcdia.storage.encoding import Evaluations, Finished, rows_to_json

Request = tuple[float, ...]

SLICE_SECONDS = 1.0  # no step starts after this
OVERRUN_SECONDS = 0.5  # and none goes on for longer than this afterwards
WORTH_SHARING_SECONDS = 0.03  # a smaller gain is lost in the messages


@dataclass
class Chain:
    """A task that is yet to be finished, with all that is known about it."""

    task: Task
    cost: float = 0.0  # estimated seconds for the rest of the chain
    evaluations: Evaluations = field(default_factory=dict)
    evaluation_seconds: float = 0.0  # what one took lately
    requests: Sequence[Request] = ()  # the step waits for other ranks to evaluate these
    task_is_stored: bool = True
    stored_evaluations: int = 0


@dataclass
class Report:
    """What became of the chains of one slice."""

    finished: Finished
    chains: list[Chain]
    stop_reason: str | None


class _CutOff(BaseException):
    """Unwinds a step. It is no Exception, so that a search cannot take it for its own failure."""


class Worker:
    def __init__(self, setup: Setup, threads: int, stop: Stop) -> None:
        self._setup = setup
        self._threads = threads
        self._stop = stop
        self._cut_off_at = 0.0
        self._replay_clock = 0.0  # now minus this is the step's time outside of evaluations
        self._has_evaluated = False
        self._others_idle = False

    def advance(self, chains: list[Chain], others_idle: bool) -> Report:
        """Work for one slice. If other ranks are idle, return as soon as they could help."""
        end = time.monotonic() + SLICE_SECONDS
        self._cut_off_at = end + OVERRUN_SECONDS
        self._has_evaluated = False
        self._others_idle = others_idle
        finished: Finished = {}
        pending = chains[::-1]
        while pending and (outcome := self._step(pending[-1])) is not None:
            pace = pending.pop().evaluation_seconds
            finished.update(
                (target, rows_to_json(rows)) for target, rows in outcome.finished.items()
            )
            for task in reversed(outcome.following):
                pending.append(Chain(task, evaluation_seconds=pace, task_is_stored=False))
            fans_out = others_idle and len(outcome.following) > 1
            if fans_out or time.monotonic() >= end or self._stop.asked():
                break
        for chain in pending:
            chain.cost = chain.cost or scans.cost(chain.task, self._setup)
        return Report(finished, pending, self._stop.reason)

    def evaluate(self, request: Request, sites: int) -> tuple[Evaluations, float]:
        """Help with another rank's step: return the value, and the seconds that it took."""
        fit_threads(sites, self._threads)
        start = time.monotonic()
        try:
            return {_key(request): scans.compute(request, self._setup)}, time.monotonic() - start
        except Exception:
            return {}, 0.0  # not worth sharing, so the step tries it itself and meets the failure

    def _step(self, chain: Chain) -> Outcome | None:
        """Return None if the step was cut off."""
        sites = chain.task.targets[0].sites
        fit_threads(sites, self._threads)
        self._replay_clock = time.monotonic()
        try:
            return scans.advance(chain.task, self._setup, lambda batch: self._answer(chain, batch))
        except _CutOff:
            return None
        except MemoryError as error:  # the machine's fault: it must not be stored as the point's
            raise InputError(
                f"a rank ran out of memory at {sites} sites; --dry-run tells how much it needs"
            ) from error
        except HpcdiaError as error:
            return scans.failure(chain.task, str(error), self._setup)
        except Exception as error:
            return scans.failure(chain.task, f"{type(error).__name__}: {error}", self._setup)

    def _answer(self, chain: Chain, requests: Sequence[Request]) -> list[list[float]]:
        known = chain.evaluations
        keys = [_key(request) for request in requests]
        missing = {key: request for key, request in zip(keys, requests) if key not in known}
        for key, request in list(missing.items()):
            start = time.monotonic()
            replay = start - self._replay_clock  # what a cut here would cost
            gain = chain.evaluation_seconds * (len(missing) - 1) - replay
            if self._others_idle and gain > WORTH_SHARING_SECONDS:
                chain.requests = list(missing.values())
                raise _CutOff
            if not self._has_evaluated:
                # However long the replay was, at least as much time goes to new work.
                self._cut_off_at = max(self._cut_off_at, start + replay)
            elif start >= self._cut_off_at or self._stop.asked():
                raise _CutOff
            known[key] = scans.compute(request, self._setup)
            del missing[key]
            chain.evaluation_seconds = time.monotonic() - start
            self._replay_clock += chain.evaluation_seconds
            self._has_evaluated = True
        return [list(known[key]) for key in keys]


def _key(request: Request) -> str:
    """Unlike the tuple itself, this finds a request again that holds a NaN."""
    return array("d", request).tobytes().hex()
