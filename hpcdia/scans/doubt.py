"""Rows whose search fell so far short of a stationary point that the user must be told."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

POOR_ERROR = 3e-4


def is_rough(row: Mapping[str, Any], spread: float) -> bool:
    return row.get("stationary") is False and row["omega_error"] > POOR_ERROR * spread


def rough_notice(count: int, largest: float) -> str:
    subject = "one result is" if count == 1 else f"{count} results are"
    return (
        f"{subject} rough: the bath has no stationary point nearby, and omega_error reaches "
        f"{largest:.1g}. Compare with another number of sites, best an even one"
    )
