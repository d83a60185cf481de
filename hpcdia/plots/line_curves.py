"""A phase boundary or a critical point against any axis, such as T_N against the density."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hpcdia.plots.branches import Curve
from hpcdia.plots.curves import worth_drawing
from hpcdia.plots.lines import LINES
from hpcdia.plots.selection import Answers, grouped, settings, value_of, without
from hpcdia.scans.tables import NO_ORDER
from hpcdia.scans.task import Row, Target

# Each quantity's table and column.
QUANTITIES = {
    "T_N": ("neel", "T"),
    "T_order": ("ordering", "T"),
    **{name: ("boundaries", name) for name in LINES["U"]},
    **{name: ("mu_boundaries", name) for name in LINES["mu"]},
    "Tc": ("critical", "T"),
    "U_critical": ("critical", "U"),
    "mu_critical": ("critical", "mu"),
}
SCANS = {"T_N": "neel", "T_order": "ordering"}
# These are drawn by default, against every axis but the one that the phase diagram shows.
USUAL = {"T_N": "U", "Uc": "T", "mu_c": "T", "Tc": "T"}


def find_curves(tables: Mapping[str, Answers], y: str, x: str) -> list[Curve]:
    """Return a curve for each model and transition. It has a gap where there is no result."""
    table, column = QUANTITIES[y]
    # The steps toward a critical point lie at another T for each model.
    answers = {t: rows for t, rows in tables[table].items() if not t.options}
    given = sorted((t for t in answers if getattr(t, x) is not None), key=lambda t: getattr(t, x))
    curves = []
    for line in grouped(given, lambda target: without(target, x)).values():
        nodes = [getattr(target, x) for target in line]
        found = [_values(target, answers[target], column) for target in line]
        for label in dict.fromkeys(label for values in found for label in values):
            rows: list[Row] = [
                {x: node, "branch": "", "stable": True}
                | dict(zip((y, f"{y}_uncertainty"), values.get(label, (None, None))))
                for node, values in zip(nodes, found)
            ]
            fixed = {**settings(line[0], x, "order"), "line": label}
            curves.append(Curve(x, fixed, [rows], [], nodes))
    if {curve.fixed["line"] for curve in curves} == {"transition 1"}:
        for curve in curves:
            curve.fixed["line"] = None
    return worth_drawing(curves, y)


def _values(target: Target, rows: list[Row], column: str) -> dict[str | None, tuple[float, Any]]:
    """Return the result of each of a model's transitions with its uncertainty, by its label."""
    uncertainty = f"{column}_uncertainty"
    if target.kind in SCANS.values():
        label = None if target.kind == "neel" else target.order
        T = 0.0 if rows[0]["status"].startswith(NO_ORDER) else value_of(rows[0], column)
        return {} if T is None else {label: (T, rows[0].get(uncertainty))}
    return {
        row.get("carriers") or f"transition {row['transition']}": (row[column], row[uncertainty])
        for row in rows
        if value_of(row, column) is not None
    }
