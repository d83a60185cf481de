"""Rows whose search fell so far short of a stationary point that the user must be told."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

POOR_ERROR = 3e-4


def is_rough(row: Mapping[str, Any], spread: float) -> bool:
    """A mixture is no stationary point either, and carries the errors of its two phases."""
    if row.get("stationary"):
        return False
    return bool((row.get("omega_error") or 0) > POOR_ERROR * spread)


def rough_notice(rows: Iterable[Mapping[str, Any]], spread: float) -> str | None:
    """Return what to tell about the rough ones among some rows of `points`, if there are any."""
    if not (errors := [row["omega_error"] for row in rows if is_rough(row, spread)]):
        return None
    subject = "one result is" if len(errors) == 1 else f"{len(errors)} results are"
    return (
        f"{subject} rough: the bath has no stationary point nearby, and omega_error reaches "
        f"{max(errors):.1g}. Compare with the nearest even number of sites"
    )
