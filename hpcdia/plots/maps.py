"""An observable of the stable solution, in colour over U and T."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hpcdia.arrays import Real
from hpcdia.plots import style
from hpcdia.plots.selection import Points, Sketch, column, grouped
from hpcdia.plots.style import Wording, equations
from hpcdia.scans.tables import TABLES
from hpcdia.scans.task import Row

# The unit of each column that can be mapped.
OBSERVABLES = {c.name: c.unit for c in TABLES["points"] if c.kind is float and c.name not in "UT"}

_WIDEST = 2.5  # a cell reaches at most this many times as far to one side as to the other


def maps(points: Points, observable: str, wording: Wording) -> Iterator[Sketch]:
    """One figure for each filling, with a panel for each size."""
    for filling, family in points.fillings.items():
        stable = [row for row in family if row["scan"] == "grid" and row["stable"]]
        known = grouped((row for row in stable if row[observable] is not None), "sites")
        sizes = {sites: rows for (sites,), rows in sorted(known.items()) if _covers_area(rows)}
        if sizes:
            yield partial(_figure, points, sizes, observable, wording, filling.caption())


def _covers_area(rows: Sequence[Row]) -> bool:
    return sum(len(grouped(strip, "U")) > 1 for strip in grouped(rows, "T").values()) > 1


def _figure(
    points: Points, sizes: dict[int, list[Row]], observable: str, wording: Wording, caption: str
) -> Figure:
    figure, panels = style.panels(len(sizes), shared=True)
    values = [value for rows in sizes.values() for value in column(rows, observable)]
    scale = Normalize(min(values), max(values))
    for axes, (sites, rows) in zip(panels, sizes.items()):
        corners, ordered = _cells(points, rows)
        cells = PolyCollection(corners, norm=scale, rasterized=True, antialiased=False)
        cells.set(array=np.array(column(ordered, observable)), linewidth=0)
        axes.add_collection(cells)
        axes.set(xlabel=wording.energy("U"), title=equations(sites=sites) if len(sizes) > 1 else "")
        axes.margins(0)
        axes.autoscale_view()
    panels[0].set_ylabel(wording.energy("T"))
    figure.colorbar(cells, ax=panels, label=wording.quantity(observable, OBSERVABLES[observable]))
    figure.suptitle(wording.title("" if len(sizes) > 1 else equations(sites=sites), caption))
    return figure


def _cells(points: Points, rows: Sequence[Row]) -> tuple[list[Real], list[Row]]:
    """Return a rectangle about each row, and the rows. Nothing is drawn over a failed point."""
    strips = dict(sorted(grouped(rows, "T").items()))
    corners, ordered = [], []
    for strip, (bottom, top) in zip(strips.values(), _reach(np.ravel(list(strips)))):
        nodes = sorted({row["U"] for row in (*strip, *points.failed_beside(strip[0], "U"))})
        sides = dict(zip(nodes, _reach(np.array(nodes))))
        for row in strip if len(nodes) > 1 else ():
            left, right = sides[row["U"]]
            corners.append(np.array([(left, bottom), (right, bottom), (right, top), (left, top)]))
            ordered.append(row)
    return corners, ordered


def _reach(nodes: Real) -> Real:
    """Return each cell's two sides: halfway to the next node, unless a hole lies between."""
    half = np.diff(nodes) / 2
    below, above = np.append(half[:1], half), np.append(half, half[-1:])
    if not half.size:
        return np.column_stack([nodes, nodes])
    low, high = (
        nodes - np.minimum(below, _WIDEST * above),
        nodes + np.minimum(above, _WIDEST * below),
    )
    return np.clip(np.column_stack([low, high]), nodes[0], nodes[-1])
