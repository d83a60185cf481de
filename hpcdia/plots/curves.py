"""Observables along U or μ: the quasiparticle weight, and loops of hysteresis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcdia.plots import style
from hpcdia.plots.selection import Points, Sketch, column, grouped, thinned
from hpcdia.plots.style import Look, Wording, draw_line, equations
from hpcdia.scans.task import Row

_MOST_CURVES = 8  # in a panel
_FEWEST_POINTS = 3  # on a curve
_GAP: Row = {"status": "a break in the line"}

Curves = dict[tuple[Any, ...], list[Row]]


def quasiparticle_weights(points: Points, wording: Wording) -> Iterator[Sketch]:
    """Z(U) at T = 0, with a curve for each size."""
    for filling, rows in points.fillings.items():
        cold = [row for row in rows if row["T"] == 0 and row["stable"]]
        if curves := _curves(points, cold, "U", "sites"):
            yield partial(_weight_figure, points, curves, wording, filling.caption())


def double_occupancies(points: Points, wording: Wording) -> Iterator[Sketch]:
    """The double occupancy against U. Isotherms show the whole loop, and come first."""
    for filling, rows in points.fillings.items():
        for scan in ("isotherm", "grid"):
            own = [row for row in rows if row["scan"] == scan]
            if curves := _curves(points, own, "U", "sites", "T"):
                caption = filling.caption()
                yield partial(_loops, points, curves, "U", "double_occupancy", wording, caption)


def densities(points: Points, wording: Wording) -> Iterator[Sketch]:
    """The density against μ."""
    for scan in ("isotherm", "grid"):
        rows = [row for row in points.converged if row["scan"] == scan]
        curves = _curves(points, rows, "mu", "sites", "T", "U")
        # Coexisting solutions at one density differ in μ, and are no curve.
        if curves := {k: c for k, c in curves.items() if np.ptp(column(c, "density")) > 1e-5}:
            yield partial(_loops, points, curves, "mu", "density", wording, "")


def _curves(points: Points, rows: Sequence[Row], x: str, *fixed: str) -> Curves:
    groups = sorted(grouped(rows, *fixed).items())
    return {key: group for key, group in groups if _is_curve(points, group, x)}


def _is_curve(points: Points, rows: Sequence[Row], x: str) -> bool:
    """A cut across several isotherms is none: its rows are not neighbours."""
    in_line = rows[0]["scan"] != "isotherm" or any(map(points.follows, rows, rows[1:]))
    return in_line and len({row[x] for row in rows}) >= _FEWEST_POINTS


def _weight_figure(points: Points, curves: Curves, wording: Wording, caption: str) -> Figure:
    figure, (axes,) = style.panels()
    for index, ((sites,), rows) in enumerate(curves.items()):
        path = _by_branch(points, rows, "U")
        dashes = ("-", "--", ":", "-.")[(len(curves) - 1 - index) % 4]  # the largest size is solid
        look: Look = {"color": style.colour(index), "linestyle": dashes}
        draw_line(axes, column(path, "U"), column(path, "Z"), label=equations(sites=sites), **look)
    axes.set(xlabel=wording.energy("U"), ylabel=wording.quantity("Z", "1"), ylim=(-0.02, 1.02))
    axes.set_title(wording.title(equations(T=0), caption))
    axes.legend()
    return figure


def _loops(
    points: Points, curves: Curves, x: str, y: str, wording: Wording, caption: str
) -> Figure:
    """A panel for each size, and a colour for each T, or each T and U."""
    sizes = sorted({key[0] for key in curves})
    places = sorted({key[1:] for key in curves})
    shown = thinned(places, _MOST_CURVES)
    figure, panels = style.panels(len(sizes), shared=True)
    legend: dict[str, Any] = {}
    for axes, sites in zip(panels, sizes):
        for place, share in zip(shown, np.linspace(0.05, 0.85, len(shown))):
            if rows := curves.get((sites, *place)):
                label = equations(**dict(zip(("T", "U"), place)))
                _draw_loop(axes, points, rows, x, y, colormaps["plasma"](share), label)
        axes.set(xlabel=wording.energy(x), title=equations(sites=sites) if sizes[1:] else "")
        legend.update(zip(*reversed(axes.get_legend_handles_labels())))
    panels[0].set_ylabel(wording.quantity(y, "1"))
    labels = sorted(legend, key=lambda label: label == "unstable")
    note = f"{len(shown)} of {len(places)} curves" if shown != places else None
    panels[-1].legend([legend[label] for label in labels], labels, title=note)
    figure.suptitle(wording.title("" if sizes[1:] else equations(sites=sizes[0]), caption))
    return figure


def _draw_loop(
    axes: Axes, points: Points, rows: list[Row], x: str, y: str, colour: Any, label: str
) -> None:
    along_curve = rows[0]["scan"] == "isotherm"
    path = _along_curve(points, rows, x) if along_curve else _by_branch(points, rows, x)
    xs, ys = column(path, x), np.array(column(path, y))
    unstable = np.array([row.get("branch") == "unstable" for row in path])
    draw_line(axes, xs, np.where(unstable, np.nan, ys), color=colour, label=label)
    if unstable.any():
        # The dashes reach to the folds, which belong to the two stable pieces.
        dashed = np.convolve(unstable, [1, 1, 1], "same") > 0
        axes.plot(xs, np.where(dashed, ys, np.nan), "--", color=colour, linewidth=1)
        axes.plot([], [], "--", color="0.3", linewidth=1, label="unstable")


def _along_curve(points: Points, rows: list[Row], x: str) -> list[Row]:
    """Keep the order, and break the line where the curve failed or left the scan's range."""
    ends = (min(row[x] for row in rows), max(row[x] for row in rows))
    failed = [row[x] for row in points.failed_beside(rows[0], x)]
    path = rows[:1]
    for before, row in zip(rows, rows[1:]):
        if "unstable" in (before["branch"], row["branch"]):
            broken = before["branch"] != row["branch"] and (before[x] in ends or row[x] in ends)
        else:  # a stable piece ascends
            broken = row[x] < before[x] or any(before[x] < at < row[x] for at in failed)
        if broken or not points.follows(before, row):
            path.append(_GAP)
        path.append(row)
    return path


def _by_branch(points: Points, rows: list[Row], x: str) -> list[Row]:
    """Sort each branch along x, and break the line between branches and at failed points."""
    failed = points.failed_beside(rows[0], x)
    path = []
    for (branch,), group in grouped(rows, "branch").items():
        holes = [row for row in failed if row["branch"] in (branch, None, "")]
        path += [*sorted(group + holes, key=lambda row: row[x]), _GAP]
    return path
