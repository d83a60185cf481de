"""An observable of the stable solution, in colour over two axes and under the phase boundaries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from operator import attrgetter

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from hpcdia.model.model import PARAMAGNET
from hpcdia.plots import style
from hpcdia.plots.lines import Diagram, model_of
from hpcdia.plots.phase_diagram import CIRCLE, LOOKS, draw_neel
from hpcdia.plots.selection import Grid, Sketch, grouped, settings, value_of, without
from hpcdia.plots.style import Look
from hpcdia.plots.wording import Wording, size_label, symbol
from hpcdia.scans.task import Target

_UPRIGHT = ("T", "U")  # the first of these that a map has is its vertical axis
_MOST_DECADES = 7  # of colours. An insulator's resistivity would take them all
# White with a dark rim shows on every colour.
_OVERLAY: Look = {
    "color": "white",
    "linewidth": 1.2,
    "path_effects": [patheffects.withStroke(linewidth=2.4, foreground="black")],
}

Corners = list[tuple[float, float]]
Sheet = dict[Target, float]  # the values of one size; NaN where there is none


def maps(
    grid: Grid, observable: str, diagrams: Mapping[Target, Diagram], wording: Wording
) -> Iterator[Sketch]:
    """One figure for each model, over the two longest axes of its grid, with a panel a size."""
    planes = grouped((t for t, axes in grid.axes.items() if axes[1:]), lambda t: plane_of(grid, t))
    for (x, y), members in planes.items():
        families = grouped(grid.points, partial(_family, plane=(x, y)))
        for family in dict.fromkeys(_family(target, (x, y)) for target in members):
            placed = (t for t in families[family] if None not in (getattr(t, x), getattr(t, y)))
            sizes = sorted(grouped(placed, lambda target: target.sites).items())
            sheets = {
                n: {t: _stable_value(grid, t, observable) for t in _block(targets, x, y)}
                for n, targets in sizes
            }
            if sheets := {n: sheet for n, sheet in sheets.items() if _covers_area(sheet, y)}:
                draw = partial(_figure, sheets, x, y, observable, diagrams, wording)
                yield Sketch(draw, {"plane": f"{x} {y}", **settings(family)})


def plane_of(grid: Grid, target: Target) -> tuple[str, str]:
    x, y = grid.axes[target][:2]
    upright = next((name for name in _UPRIGHT if name in (x, y)), y)
    return (y, x) if x == upright else (x, y)


def _family(target: Target, plane: tuple[str, str]) -> Target:
    return without(target, "sites", *plane)


def _block(targets: Sequence[Target], x: str, y: str) -> list[Target]:
    """Return the targets without a single row of another x range, which a 1D scan has added."""
    strips = grouped(targets, attrgetter(y)).values()

    def span(strip: Sequence[Target]) -> tuple[float, float]:
        return min(map(attrgetter(x), strip)), max(map(attrgetter(x), strip))

    blocks = [block for block in grouped(strips, span).values() if len(block) > 1]
    return [target for block in blocks for strip in block for target in strip] or list(targets)


def _stable_value(grid: Grid, target: Target, observable: str) -> float:
    values = (value_of(row, observable) for row in grid.points[target] if row["stable"])
    return next((value for value in values if value is not None), np.nan)


def _covers_area(sheet: Sheet, y: str) -> bool:
    known = (target for target, value in sheet.items() if not np.isnan(value))
    return sum(len(strip) > 1 for strip in grouped(known, attrgetter(y)).values()) > 1


def _figure(
    sheets: Mapping[int, Sheet],
    x: str,
    y: str,
    observable: str,
    diagrams: Mapping[Target, Diagram],
    wording: Wording,
) -> Figure:
    figure, panels = style.panels(len(sheets), shared=True)
    values = [value for sheet in sheets.values() for value in sheet.values()]
    norm = Normalize(np.nanmin(values), np.nanmax(values))
    if observable in style.BY_RATIOS and style.spans_decades(values):
        least = min(value for value in values if value > 0)
        norm = LogNorm(least, min(np.nanmax(values), least * 10**_MOST_DECADES))
    x_scale, y_scale = (
        style.scale(getattr(t, axis) for sheet in sheets.values() for t in sheet) for axis in (x, y)
    )
    for axes, (sites, sheet) in zip(panels, sheets.items()):
        known = {target: value for target, value in sheet.items() if not np.isnan(value)}
        corners = cells_of(list(sheet), (x, x_scale), (y, y_scale))
        cells = PolyCollection([corners[t] for t in known], norm=norm, rasterized=True)
        cells.set(array=np.array(list(known.values())), linewidth=0, antialiased=False)
        axes.add_collection(cells)
        (left, bottom), (right, top) = np.percentile(list(corners.values()), [0, 100], (0, 1))
        axes.set(xlabel=wording.label(x), xscale=x_scale, yscale=y_scale)
        axes.set(xlim=(left, right), ylim=(bottom, top), title=size_label(sites))
        first = next(iter(sheet))
        if y == "T" and (diagram := diagrams.get(model_of(first, x))) and diagram.axis == x:
            _overlay(axes, diagram, first.order)
    panels[0].set_ylabel(wording.label(y))
    figure.colorbar(
        cells,
        ax=panels,
        label=wording.label(observable),
        extend="max" if norm.vmax < np.nanmax(values) else "neither",
    )
    if handles := style.entries(panels):
        place: Look = {
            "loc": "upper left",
            "bbox_to_anchor": (0, -0.16),
            "ncol": 3 if len(handles) > 4 else 4,
        }
        panels[0].legend(handles=handles, **place, **style.COMPACT)
    if len(sheets) > 1:
        figure.suptitle(wording.title(settings(first, "sites", x, y)))
    else:
        axes.set_title(wording.title(settings(first, x, y)))
    return figure


def _overlay(axes: Axes, diagram: Diagram, order: str) -> None:
    """Over a map with order, the Mott lines are drawn only where it does not hide them."""
    neel = diagram.neel if order != PARAMAGNET else None
    if neel:
        draw_neel(axes, neel, **_OVERLAY, marker="")
    for transition in diagram.transitions:
        lines = [
            (symbol(name), x, transition.T, look["linestyle"])
            for (name, x), look in zip(transition.lines.items(), LOOKS)
        ]
        for label, x, T, dashes in (*lines, ("Widom line", *transition.widom.T, ":")):
            shown = np.where(neel.encloses(x, T), np.nan, x) if neel else x
            if np.isfinite(shown).any():
                axes.plot(shown, T, linestyle=dashes, label=label, **_OVERLAY)
        if transition.critical and not (neel and neel.encloses(*np.array(transition.critical))):
            axes.plot(*transition.critical, color="black", label="critical point", **CIRCLE)


def cells_of(
    targets: Sequence[Target], across: tuple[str, str], upright: tuple[str, str]
) -> dict[Target, Corners]:
    """Return a rectangle about each target, given the name and the scale of each axis."""
    (x, x_scale), (y, y_scale) = across, upright
    strips = grouped(targets, attrgetter(y))
    cells = {}
    for height, (y0, y1) in _reach(strips, y_scale).items():
        widths = _reach((getattr(target, x) for target in strips[height]), x_scale)
        for target in strips[height]:
            x0, x1 = widths[getattr(target, x)]
            cells[target] = [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
    return cells


def _reach(nodes: Iterable[float], scale: str) -> dict[float, tuple[float, float]]:
    """Return the two sides of each node's cell, halfway to its neighbours."""
    order = np.unique(list(nodes))
    between = np.sqrt(order[:-1] * order[1:]) if scale == "log" else (order[:-1] + order[1:]) / 2
    sides = [order[0], *between, order[-1]]
    return dict(zip(order.tolist(), zip(sides, sides[1:])))
