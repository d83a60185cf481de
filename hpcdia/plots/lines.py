"""The lines of a phase diagram, gathered from the tables that hold them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from hpcdia.arrays import Real
from hpcdia.model.model import PARAMAGNET
from hpcdia.plots import style
from hpcdia.plots.selection import Answers, column, converged, grouped, without
from hpcdia.scans.tables import NO_ORDER
from hpcdia.scans.task import Row, Target

TABLES = ("boundaries", "mu_boundaries", "critical", "widom", "neel")
# The end of the insulator, the first-order transition, and the end of the metal, along each axis.
LINES = {"U": ("Uc1", "Uc", "Uc2"), "mu": ("mu_c1", "mu_c", "mu_c2")}
STEPS = 8  # of a line, from one computed temperature to the next


@dataclass(frozen=True)
class Transition:
    """One Mott transition. Every `STEPS`-th point of its lines is computed; NaN marks a failure."""

    T: Real
    lines: dict[str, Real]
    critical: tuple[float, float] | None  # its place on the axis, and Tc
    widom: Real  # rows of a place on the axis and a T
    name: str  # the carriers, or the orbitals that become insulating
    reach: dict[str, Real]  # the uncertainty of each line's computed points
    critical_reach: tuple[float, float]

    def places(self) -> Real:
        every = np.concatenate(list(self.lines.values()))
        return every[np.isfinite(every)]


@dataclass(frozen=True)
class NeelLine:
    """T is 0 where there is no order, and NaN where the search failed."""

    U: Real
    T: Real
    first_order: NDArray[np.bool_]
    reach: Real  # the uncertainty of T

    def encloses(self, U: Any, T: Any) -> NDArray[np.bool_]:
        """Tell which points are known to lie inside the ordered phase."""
        with np.errstate(invalid="ignore"):
            return T < np.interp(U, self.U, np.where(self.T > 0, self.T, np.nan), 0, 0)


@dataclass
class Diagram:
    """All lines of one model and size, in the plane of T and `axis`."""

    axis: str
    transitions: list[Transition] = field(default_factory=list)
    neel: NeelLine | None = None
    T_scale: str = "linear"


def model_of(target: Target, axis: str) -> Target:
    """Return the key of the diagram in the plane of T and `axis` on which a target lies."""
    blank = without(target, "T", "tolerance", axis)
    return blank._replace(
        kind="", options=(), order=PARAMAGNET, responses=False, smooth=False, transport=()
    )


def diagrams(tables: Mapping[str, Answers]) -> dict[Target, Diagram]:
    """Return each diagram that has something to draw, by its `model_of`."""
    rows: dict[Target, dict[str, list[Row]]] = {}
    for table in TABLES:
        for target, of_target in tables[table].items():
            model = model_of(target, "U" if table == "neel" or target.U is None else "mu")
            rows.setdefault(model, {name: [] for name in TABLES})[table] += of_target
    found = {
        model: _diagram("U" if model.U is None else "mu", of_model)
        for model, of_model in rows.items()
    }
    return {
        model: diagram for model, diagram in found.items() if diagram.transitions or diagram.neel
    }


def _diagram(axis: str, rows: Mapping[str, list[Row]]) -> Diagram:
    table, label = ("boundaries", "transition") if axis == "U" else ("mu_boundaries", "carriers")
    dated = [row for row in rows[table] if row["T"] is not None]
    groups = list(grouped(converged(dated), lambda row: row[label]).values())
    # A failed row that belongs to no transition leaves a gap in all of them.
    failed = [row for row in dated if not converged([row])]
    hottest = [max(group, key=lambda row: row["T"]) for group in groups]

    def rows_of(index: int, others: Sequence[Row]) -> list[Row]:
        return [row for row in converged(others) if _owner(row, hottest, axis) == index]

    transitions = [
        _transition(
            axis,
            [row for row in failed if row[label] in (None, group[0][label])] + group,
            rows_of(index, rows["critical"]),
            rows_of(index, rows["widom"]),
        )
        for index, group in enumerate(groups)
    ]
    transitions = [transition for transition in transitions if transition.places().size]
    transitions.sort(key=lambda transition: transition.places().mean())
    listed = [row["T"] for row in dated if row["listed"]]
    return Diagram(axis, transitions, _neel_line(rows["neel"]), style.scale(listed))


def _owner(row: Row, hottest: Sequence[Row], axis: str) -> int:
    """Return which transition a critical point, or a point of a Widom line, belongs to."""
    numbers = [top.get("transition") for top in hottest]
    if axis == "U" and row.get("transition") in numbers:
        return numbers.index(row.get("transition"))
    places = np.nan_to_num(column(hottest, LINES[axis][1]), nan=np.inf)
    return int(np.argmin(np.abs(places - row[axis])))


def _transition(
    axis: str, rows: Sequence[Row], ends: Sequence[Row], widom: list[Row]
) -> Transition:
    critical = (ends[0][axis], ends[0]["T"]) if ends else None
    by_T = {row["T"]: row for row in rows if not critical or row["T"] < critical[1]}
    if critical:
        by_T[critical[1]] = dict.fromkeys(LINES[axis], critical[0])
    T = sorted(by_T)
    fine = np.append(np.linspace(T[:-1], T[1:], STEPS, endpoint=False).T, T[-1:])
    lines = {name: _smooth(T, column([by_T[t] for t in T], name), fine) for name in LINES[axis]}
    above = [(row[axis], row["T"]) for row in sorted(widom, key=lambda row: row["T"])]
    line = np.reshape([critical, *above] if critical and above else above, (-1, 2))
    reach = {name: _reach([by_T[t] for t in T], name) for name in LINES[axis]}
    across, up = (_reach(ends[:1], name).sum() for name in (axis, "T"))
    return Transition(fine, lines, critical, line, _name(rows[-1]), reach, (across, up))


def _reach(rows: Sequence[Row], name: str) -> Real:
    return np.nan_to_num(column(rows, f"{name}_uncertainty"))


def _name(row: Row) -> str:
    orbitals: Any = row.get("localised_orbitals") or ()
    listed = ", ".join(f"{orbital:g}" for orbital in orbitals)
    if row.get("carriers"):
        return row["carriers"]
    if not listed:
        return ""
    return f"orbitals {listed}" if len(orbitals) > 1 else f"orbital {listed}"


def _smooth(T: list[float], U: list[float], fine: Real) -> Real:
    """Interpolate between neighbouring results in √T, since Uc leaves T = 0 as a square root."""
    line = np.full(fine.size, np.nan)
    for run in np.ma.clump_unmasked(np.ma.masked_invalid(U)) if U else ():
        if run.stop - run.start > 1:
            between = slice(run.start * STEPS, (run.stop - 1) * STEPS)
            line[between] = PchipInterpolator(np.sqrt(T[run]), U[run])(np.sqrt(fine[between]))
    line[::STEPS] = U
    return line


def _neel_line(rows: Sequence[Row]) -> NeelLine | None:
    rows = sorted(rows, key=lambda row: row["U"])
    unordered = [row["status"].startswith(NO_ORDER) for row in rows]
    T = np.where(unordered, 0, column(rows, "T"))
    if not np.any(T > 0):
        return None
    first_order = np.array([row["transition"] == "first order" for row in rows])
    return NeelLine(np.array([row["U"] for row in rows], float), T, first_order, _reach(rows, "T"))
