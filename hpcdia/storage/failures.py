"""Which stored targets have failed, and which of two attempts at a target is kept."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hpcdia.scans.tables import is_failure
from hpcdia.scans.task import Target
from hpcdia.storage.encoding import Finished

# Parsing the JSON of 10⁵ targets takes seconds. A quote inside a text is escaped, so cannot match.
_STATUS = re.compile(r'"status":"([^"]*)')


def worth_retrying(finished: Finished, targets: Sequence[Target]) -> list[Target]:
    """Return those of the targets that are stored with a failed row.

    A target with no row at all is included if one of its kind and size has failed, since it may
    have depended on that one: the steps toward a critical point do.
    """
    stored = [target for target in targets if target in finished]
    failed = {target for target in stored if _count(finished[target])[1]}
    scans = {(target.kind, target.sites) for target in failed}
    return [
        target
        for target in stored
        if target in failed
        or ((target.kind, target.sites) in scans and "[{" not in finished[target])
    ]


def merge(finished: Finished, newer: Finished) -> None:
    """Add newer rows to `finished`, but let no failed attempt replace one with more answers."""
    for target, text in newer.items():
        if target in finished:
            answers, failures = _count(text)
            if failures and answers < _count(finished[target])[0]:
                continue
        finished[target] = text


def _count(text: str) -> tuple[int, int]:
    """Return how many of a target's rows are answers, and how many are failures."""
    failed = [is_failure(status) for status in _STATUS.findall(text)]
    return failed.count(False), failed.count(True)
