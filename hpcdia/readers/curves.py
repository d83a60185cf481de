"""Which of a file's densities of states the user means."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.readers.advice import file_options
from hpcdia.readers.contents import SPINS, Curve, Densities, Request
from hpcdia.readers.text import fold, quote, to_number
from hpcdia.readers.text_table import bare_name

# Curves are equal if they differ by less than these shares of their largest value: of that in the
# whole file, and of that in the window, where a peak outside it must not hide a difference.
_SAME = (1e-3, 1e-2)
_NEAR = 0.02  # of the range of energies: the neighbourhood of the Fermi level
_MOST_LISTED = 12


def choose_curve(file: Densities, request: Request) -> tuple[Curve, list[str]]:
    """Return the curve that `request.column` names, with a note on it, or raise InputError.

    Several curves may match the name, or be meant if none is given. They must then be equal.
    """
    defaults = [curve for curve in file.curves if curve.is_default]
    if not defaults:
        raise InputError("has no column for the DOS; an integrated DOS cannot take its place")
    meant = defaults if request.column is None else _answering(file.curves, request.column)
    if not meant:
        raise InputError(
            f"column {quote(request.column)} holds no DOS, or only an integrated one; choose from "
            f"{_titles(file.curves)}. {_suggestion(file, defaults, request)}"
        )
    if _differ(meant, request.window):
        window = file_options(request.syntax, window=("LOW", "HIGH"))
        advice = "" if request.window else f". If it holds several bands, add {window}"
        raise InputError(
            f"{_difference(meant, request)} {_suggestion(file, meant, request)}{advice}"
        )
    chosen = meant[0]
    if not _states(chosen, request.window) and any(
        _states(curve, request.window) for curve in file.curves
    ):
        where = "in the window" if request.window else "at any energy"
        raise InputError(
            f"column {chosen.title()} has no states {where}. "
            f"{_suggestion(file, file.curves, request)}"
        )
    if len(file.curves) == 1:
        return chosen, []
    equal = f", which equals {_titles(meant[1:])}" if meant[1:] else ""
    return chosen, [f"column {chosen.title()}{equal}"]


def _answering(curves: list[Curve], column: object) -> list[Curve]:
    """A column is a name or a number, a part of the file, or both, as in "2 down"."""
    number = to_number(str(column))
    wanted = fold(str(column) if number is None else f"{number:g}")
    for key in (lambda c: fold(c.name), lambda c: bare_name(c.name), lambda c: str(c.column or "")):
        found = [c for c in curves if key(c) and wanted in (key(c), f"{key(c)}_{fold(c.part)}")]
        if found:
            return found
    return [c for c in curves if c.is_default and c.part and wanted == fold(c.part)]


def _sizes(curve: Curve, energies: Real) -> Real:
    """Return |DOS|, since the second spin is often drawn downward."""
    if np.array_equal(energies, curve.energies):
        return np.abs(curve.dos)
    order = np.argsort(curve.energies, kind="stable")
    return np.interp(energies, curve.energies[order], np.abs(curve.dos[order]), left=0, right=0)


def _differ(curves: list[Curve], window: tuple[float, float] | None) -> bool:
    energies = curves[0].energies
    sizes = np.array([_sizes(curve, energies) for curve in curves])
    inside = sizes[:, rows_for(window, energies)]
    return bool(np.ptp(inside, axis=0).max() > min(_SAME[0] * sizes.max(), _SAME[1] * inside.max()))


def rows_for(window: tuple[float, float] | None, energies: Real) -> Index:
    """Select the rows in the window, and the nearest on each side for the interpolation."""
    low, high = window or (-np.inf, np.inf)
    below, above = energies[energies <= low], energies[energies >= high]
    low, high = below.max(initial=-np.inf), above.min(initial=np.inf)
    return np.flatnonzero((low <= energies) & (energies <= high))


def _states(curve: Curve, window: tuple[float, float] | None) -> float:
    """Return a measure of the states in the window, to compare curves by."""
    return float(np.abs(curve.dos[rows_for(window, curve.energies)]).mean())


def _titles(curves: list[Curve]) -> str:
    more = len(curves) - _MOST_LISTED
    listed = ", ".join(curve.title() for curve in curves[:_MOST_LISTED])
    return f"{listed} and {more} more" if more > 0 else listed


def _difference(curves: list[Curve], request: Request) -> str:
    finding = f"columns {_titles(curves)} differ"
    first, second = curves[:2]
    if first.column and first.column == second.column and first.energies[0] == second.energies[0]:
        finding = (
            f"line {second.lines[0]}: E = {second.energies[0]:g} has another DOS at line "
            f"{first.lines[0]}, so the file has blocks, and {finding}"
        )
    if tuple(curve.part for curve in curves) == SPINS:
        return (
            f"{finding}, as unequal spins do. hpcdia starts from a band without magnetism: "
            "use a calculation without spin polarisation, or pick one spin."
        )
    if request.column is not None:
        return f"{finding}, and all answer to {quote(request.column)}."
    return f"{finding}, as for unequal spins or several bands: pick one."


def _suggestion(file: Densities, curves: list[Curve], request: Request) -> str:
    """Offer the curve with the most states near the Fermi level, or else in the window."""
    region, where = request.window, " in the window" if request.window else ""
    level = file.fermi_level
    if level is not None and (region is None or region[0] <= level <= region[1]):
        reach = _NEAR * float(np.ptp(region or curves[0].energies))
        near = (level - reach, level + reach)
        if any(_states(curve, near) for curve in curves):
            region, where = near, " near the Fermi level"
    best = max(curves, key=lambda curve: _states(curve, region))
    option = file_options(request.syntax, column=_spelling(best, file.curves))
    return f"Column {best.title()} has the most states{where}: {option}"


def _spelling(curve: Curve, curves: list[Curve]) -> object:
    """Return the shortest `column` that matches only this curve."""
    for column in filter(None, (curve.column, curve.part, curve.name)):
        found = _answering(curves, column)
        if len(found) == 1 and found[0] is curve:
            return column
    return f"{curve.column or curve.name} {curve.part}"
