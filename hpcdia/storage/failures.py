"""Which stored targets have failed and why, and which of two attempts at a target is kept."""

from __future__ import annotations

import re
import textwrap
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from hpcdia.scans.tables import TABLES, is_failure
from hpcdia.scans.task import Target
from hpcdia.storage.columns import Arrays, failed_rows
from hpcdia.storage.encoding import Finished

# Parsing the JSON of 10⁵ targets takes seconds. A quote inside a text is escaped, so cannot match.
_STATUS = re.compile(r'"status":"([^"]*)')
# Up to release 3.0, the status of an internal error began with the exception's name.
_INTERNAL = re.compile(r"internal error|\w+Error: ")
_LONGEST_CAUSE = 200  # every status of a result file is stored at the length of the longest


def internal_status(error: Exception) -> str:
    """Return the status for an exception that hpcdia did not raise on purpose."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = textwrap.shorten(f"{type(error).__name__}: {error}", _LONGEST_CAUSE)
    return f"internal error in {Path(frame.filename).name}, line {frame.lineno}: {cause}"


def is_internal(status: str) -> bool:
    """Tell whether a row failed through a fault of the program or the machine, not of its model."""
    return bool(_INTERNAL.match(status))


def internal_error_count(arrays: Arrays) -> int:
    """Return how many rows of all tables have an internal error."""
    return sum(len(failed_rows(arrays, table, is_internal)) for table in TABLES)


def worth_retrying(
    finished: Finished, targets: Sequence[Target], has_failed: Callable[[str], bool] = is_failure
) -> list[Target]:
    """Return those of the targets that are stored with a row whose status `has_failed`.

    A target with no row at all is included if one of its kind and size has failed, since it may
    have depended on that one: the steps toward a critical point do.
    """
    stored = [target for target in targets if target in finished]
    failed = {t for t in stored if any(map(has_failed, _STATUS.findall(finished[t])))}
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
