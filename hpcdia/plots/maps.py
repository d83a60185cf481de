"""An observable of the stable solution, in colour over U and T."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hpcdia.plots import style
from hpcdia.plots.selection import Points, Sketch, column, grouped
from hpcdia.plots.style import Wording, equations
from hpcdia.scans.tables import TABLES
from hpcdia.scans.task import Row

# The unit of each column that can be mapped.
OBSERVABLES = {
    c.name: c.unit for c in TABLES["points"] if c.kind is float and c.name not in ("U", "T")
}

Corners = list[tuple[float, float]]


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
        cells = PolyCollection(_cells(points, rows), norm=scale, rasterized=True, antialiased=False)
        cells.set(array=np.array(column(rows, observable)), linewidth=0)
        axes.add_collection(cells)
        axes.set(xlabel=wording.energy("U"), title=equations(sites=sites) if len(sizes) > 1 else "")
        axes.margins(0)
        axes.autoscale_view()
    panels[0].set_ylabel(wording.energy("T"))
    figure.colorbar(cells, ax=panels, label=wording.quantity(observable, OBSERVABLES[observable]))
    figure.suptitle(wording.title("" if len(sizes) > 1 else equations(sites=sites), caption))
    return figure


def _cells(points: Points, rows: Sequence[Row]) -> list[Corners]:
    """Return a rectangle about each row. A failed point keeps its own, which stays blank."""
    failed_T = points.failed_temperatures(rows[0]["sites"])
    heights = _reach(failed_T | {row["T"] for row in rows})
    widths = {
        T: _reach({row["U"] for row in (*strip, *points.failed_beside(strip[0], "U"))})
        for (T,), strip in grouped(rows, "T").items()
    }
    sides = ((*widths[row["T"]][row["U"]], *heights[row["T"]]) for row in rows)
    return [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for x0, x1, y0, y1 in sides]


def _reach(nodes: set[float]) -> dict[float, tuple[float, float]]:
    """Return the two sides of each node's cell, halfway to its neighbours."""
    order = sorted(nodes)
    sides = [order[0], *((a + b) / 2 for a, b in zip(order, order[1:])), order[-1]]
    return dict(zip(order, zip(sides, sides[1:])))
