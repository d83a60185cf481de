"""The table `convergence`: how each result changes with the size, and its limit.

It joins rows of different targets, so it is derived when it is asked for, and never stored.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from hpcdia.model.model import AXES
from hpcdia.model.order import KNOWN, PARAMAGNET, PARAMETERS
from hpcdia.scans.extrapolation import extrapolate
from hpcdia.scans.tables import CONVERGED, TABLES, UNCERTAIN, Column, is_failure
from hpcdia.scans.task import AUTO, Row, Target

NAME = "convergence"
QUANTITIES = {
    **UNCERTAIN,
    "boundaries": ("Uc1", "Uc", "Uc2", "double_occupancy_jump", "entropy_jump", "energy_jump"),
    "mu_boundaries": ("mu_c1", "mu_c", "mu_c2", "metal_density", "insulator_density"),
}
_LABELS = ("order", "branch", "carriers")
_KNOWN = {c.name: c for name in ("mu_boundaries", "boundaries", "points") for c in TABLES[name]}
COLUMNS = (
    Column("table", str, "", "the table that holds the result"),
    Column("quantity", str, "", "its column there"),
    Column("orbital", int, "1", "the orbital, if that column is a list"),
    _KNOWN["sites"],
    Column("value", float, "the quantity's", "the result at this size"),
    Column("change", float, "the quantity's", "from the size before"),
    Column("extrapolated", float, "the quantity's", "the limit, from the sizes up to this one"),
    Column("error", float, "the quantity's", "of that limit"),
    *(_KNOWN[name] for name in (*AXES, *_LABELS, "transition")),
)

Series = dict[int, Row]  # the rows of one solution, by size


def convergence_rows(table: str, stored: Iterable[tuple[Target, Row]]) -> list[Row]:
    """Return the rows for one table, given its stored rows with their targets."""
    places: dict[Target, dict[int, list[Row]]] = {}
    for target, row in stored:
        # A step toward the critical point lies at another T for each size.
        solved = row["status"] == CONVERGED
        if target.sites != AUTO and solved and row.get("listed") is not False:
            places.setdefault(_place(target, row), {}).setdefault(target.sites, []).append(row)
    return [
        row
        for place, sizes in places.items()
        for series in _series(sizes)
        for row in _rows(table, place, series)
    ]


def of_largest_size(table: str, stored: Sequence[tuple[Target, Row]]) -> list[Row]:
    """Return the rows that no larger size in the same job replaces.

    A row of a line is replaced if a larger size has that line at a T on each side of its own.
    """

    def question(target: Target) -> Target:
        asked = target._replace(sites=0, orbital_sites=(), tolerance=None)
        return asked if table == "points" else asked._replace(T=None)

    answered: dict[Target, dict[int, list[float]]] = {}
    for target, row in stored:
        if not is_failure(row["status"]):
            sizes = answered.setdefault(question(target), {})
            sizes.setdefault(row["sites"], []).append(target.T or 0.0)
    return [
        row
        for target, row in stored
        if not any(
            sites > row["sites"] and min(T) <= (target.T or 0.0) <= max(T)
            for sites, T in answered.get(question(target), {}).items()
        )
    ]


def _place(target: Target, row: Row) -> Target:
    along: dict[str, Any] = {}
    if target.kind == "isotherm":
        along[str(target.options[0])] = row[str(target.options[0])]
    return target._replace(sites=0, **along)


def _series(sizes: Mapping[int, Sequence[Row]]) -> Iterator[Series]:
    """Follow each solution of the largest size through the smaller ones."""
    for anchor in sizes[max(sizes)]:
        series = {}
        for sites in sorted(sizes):
            if matches := [row for row in sizes[sites] if _is_same(row, anchor)]:
                # The critical points of holes and electrons differ only in μ.
                distances = [abs((row.get("mu") or 0) - (anchor.get("mu") or 0)) for row in matches]
                series[sites] = matches[distances.index(min(distances))]
        if len(series) > 1:
            yield series


def _is_same(row: Row, other: Row) -> bool:
    """Tell whether rows of two sizes describe the same solution or line.

    Tc depends on the size, so a solution may be labelled a crossover at only some sizes.
    """
    if any(row.get(name) != other.get(name) for name in ("order", "carriers")):
        return False
    if "crossover" in (row.get("branch"), other.get("branch")):
        return bool(row["stable"] == other["stable"])
    numbered = isinstance(row.get("transition"), int)
    same_transition = not numbered or row["transition"] == other["transition"]
    return row.get("branch") == other.get("branch") and same_transition


def _rows(table: str, place: Target, series: Series) -> Iterator[Row]:
    last = series[max(series)]
    fixed = {name: getattr(place, name) for name in AXES}
    if place.J_over_U is not None:
        del fixed["J"]
    fixed.update({name: last.get(name) for name in _LABELS}, table=table)
    fixed["transition"] = last.get("transition") if table not in ("neel", "ordering") else None
    blank = {column.name: fixed.get(column.name) for column in COLUMNS}
    for quantity in (name for name in QUANTITIES[table] if _is_result(name, place, last)):
        known = {sites: row for sites, row in series.items() if row[quantity] is not None}
        listed = isinstance(last[quantity], list)
        for orbital in range(len(last[quantity])) if listed else [None]:
            values: dict[int, tuple[float, float | None]] = {}
            for sites, row in known.items():
                cells: list[Any] = [row[quantity], row.get(f"{quantity}_uncertainty")]
                value, uncertainty = (cell[orbital] if listed and cell else cell for cell in cells)
                change = value - values[max(values)][0] if values else None
                values[sites] = value, uncertainty
                limit = extrapolate(values)
                result = {"quantity": quantity, "orbital": orbital, "sites": sites, "value": value}
                result.update(change=change, extrapolated=limit and limit.value)
                yield {**blank, **result, "error": limit and limit.error}


def _is_result(quantity: str, place: Target, row: Row) -> bool:
    """Tell whether a quantity was computed, not given, and has a meaning in this state."""
    if row[quantity] is None or getattr(place, quantity, None) is not None:
        return False
    several = (row["orbitals"] or 1) > 1
    ordered = [part.parameter for part in KNOWN[row.get("order") or PARAMAGNET].parts]
    conditions = {
        "density": place.mu is not None,
        **{name: name in ordered for name in PARAMETERS},
        "magnetisation": row.get("field") or "magnetisation" in ordered,
        "Z": (row.get("phase") or row.get("branch")) in ("metal", "crossover"),
        "orbital_Z": several and row.get("phase") in ("metal", "orbital-selective"),
        "orbital_density": several,
    }
    return bool(conditions.get(quantity, True))
