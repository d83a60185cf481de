"""What the scheduler and a worker tell each other. Each order is answered by one reply."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Union

from hpcdia.potential.requests import Request
from hpcdia.scans.task import Task
from hpcdia.storage.encoding import Evaluations, Finished

LARGEST_MESSAGE = 1e9  # bytes of parts or of their results, since MPI sends at most 2 GB at once


@dataclass
class Chain:
    """A task that is yet to be finished."""

    task: Task
    cost: float = 0.0  # estimated seconds for the rest of the chain
    evaluations: Evaluations = field(default_factory=dict)  # known answers for its next step
    evaluation_seconds: float = 0.0  # what one took lately
    is_stored: bool = True  # the journal has the task, or the task follows from the job


class Advance(NamedTuple):
    """Work on these chains for one slice of time, and reply with a `Report`."""

    chains: list[Chain]
    others_idle: bool


class Resume(NamedTuple):
    """Go on with the paused step for one more slice, and reply with a `Report`."""

    evaluations: Evaluations  # the answers to its requests
    others_idle: bool


class Evaluate(NamedTuple):
    """Compute one request of a paused step, on any rank, and reply with an `Answer`."""

    request: Request
    size: int  # the sites of the reference system, over all orbitals
    others_idle: bool = False


class Pause(NamedTuple):
    """A step that outlasts its slice. It stays on its rank until it is resumed."""

    chain: Chain  # with only the evaluations that are new since the last report
    shared: list[Evaluate]  # what any rank may compute meanwhile
    activity: str = ""  # what the search is doing


class Report(NamedTuple):
    finished: Finished
    chains: list[Chain]  # handed back, for any rank to go on with
    pause: Pause | None
    stop_reason: str | None


class Answer(NamedTuple):
    evaluations: Evaluations  # empty if it failed: the step then repeats it, and gets the error


class Offer(NamedTuple):
    """The pickled parts of an evaluation. Its rank then gets some `OwnPart`s, and the `Results`."""

    parts: list[bytes]


class Part(NamedTuple):
    """Compute a part of another rank's evaluation, and reply with `Done`."""

    pickled: bytes


class OwnPart(NamedTuple):
    """Compute a part of this rank's own offer, keep its result, and reply with `Done`."""

    number: int


class Done(NamedTuple):
    result: bytes | None  # None if kept. If it failed or is too large, the owner repeats the part


class Results(NamedTuple):
    """Go on with the evaluation, with what others have computed of it."""

    pickled: dict[int, bytes]


Order = Union[Advance, Resume, Evaluate, Part, OwnPart, Results]
Reply = Union[Report, Answer, Offer, Done]
