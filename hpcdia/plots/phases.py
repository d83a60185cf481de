"""The stable phase over any two axes, under the lines on which orders and Mott phases end."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hpcdia.model.model import AXES
from hpcdia.model.order import KNOWN, PARAMAGNET
from hpcdia.plots import style
from hpcdia.plots.lines import Diagram, model_of
from hpcdia.plots.maps import cells_of, plane_of
from hpcdia.plots.phase_diagram import CIRCLE, LOOKS
from hpcdia.plots.selection import Answers, Grid, Sketch, converged, grouped, settings, without
from hpcdia.plots.wording import Wording, symbol
from hpcdia.scans.tables import CONVERGED, NO_ORDER, SEPARATED
from hpcdia.scans.task import Row, Target

# In the order of `KNOWN`: magnets, superconductor, charge, orbital, and then the joined orders.
_ORDERS = dict(
    zip(
        [name for name in KNOWN if name != PARAMAGNET],
        (
            style.GREEN,
            style.VERMILION,
            style.PURPLE,
            "#8C510A",
            "#332288",
            "#44AA99",
            "#882255",
            "#999933",
        ),
    )
)
_COLOURS = {
    **_ORDERS,
    **{"metal": "#F0E442", "bad metal": style.ORANGE, "orbital-selective": style.SKY},
    **{"insulator": style.BLUE, SEPARATED: "0.45"},
}
_PALE = 0.35
_DOUBT: style.Look = {"facecolor": "none", "edgecolor": "0.3", "hatch": "////", "linewidth": 0}


@dataclass
class _Plane:
    """The grid points and the ordering temperatures of one model and size, over two axes."""

    cells: Answers = field(default_factory=dict)
    ends: Answers = field(default_factory=dict)


def phase_figures(
    grid: Grid,
    ends: Answers,
    diagrams: Mapping[Target, Diagram],
    wording: Wording,
    axes: tuple[str, str] | None = None,
) -> Iterator[Sketch]:
    """Without `axes`, a figure needs an `ordering` scan, or a grid with an order.

    A grid at one T needs only two phases.
    """
    planes = [axes] if axes else [plane_of(grid, t) for t, names in grid.axes.items() if names[1:]]
    planes += [] if axes else [(x, "T") for x in _axes_of_lines(ends)]
    for x, y in dict.fromkeys(planes):
        found: dict[Target, _Plane] = {}
        for kind, answers in (("cells", grid.points), ("ends", ends if y == "T" else {})):
            for target, rows in answers.items():
                if getattr(target, x) is not None and (y == "T" or getattr(target, y) is not None):
                    model = without(model_of(target, x)._replace(T=target.T), x, y)
                    getattr(found.setdefault(model, _Plane()), kind)[target] = rows
        for model, plane in found.items():
            if any(len({getattr(t, name) for t in plane.cells}) < 2 for name in (x, y)):
                plane.cells = {}
            lines = [t for t in plane.ends if axes or t.kind == "ordering"]
            shown = [rows for rows in plane.cells.values() if axes or _phase(rows) in _ORDERS]
            # Against T, the lines of a `boundaries` scan show the Mott transition better.
            is_divided = y != "T" and len(set(map(_phase, plane.cells.values())) - {None}) > 1
            if shown or is_divided or len({getattr(target, x) for target in lines}) > 1:
                mott = diagrams.get(model) if y == "T" else None
                draw = partial(_figure, model, plane, x, y, mott, wording)
                yield Sketch(draw, {"plane": f"{x} {y}", **settings(model)})


def _axes_of_lines(ends: Answers) -> list[str]:
    """Return the axis along which the temperatures of order have the most values."""
    counts = {x: len({getattr(target, x) for target in ends}) for x in AXES}
    return [max(counts, key=counts.__getitem__)] if ends else []


def _phase(rows: Sequence[Row]) -> str | None:
    stable = next((row for row in rows if row["stable"]), None)
    if any(row["status"].startswith(SEPARATED) or row["separation"] for row in rows):
        return SEPARATED
    if stable is None:
        return None
    return stable["order"] if stable["order"] in _ORDERS else stable["phase"]


def _is_in_doubt(rows: Sequence[Row], name: str) -> bool:
    """Tell whether the two lowest solutions are closer than their uncertainties."""
    solved = sorted(converged(rows), key=lambda row: row.get(name) or 0)[:2]
    if len(solved) < 2 or None in (solved[0].get(name), solved[1].get(name)):
        return False
    margin = np.hypot(*(row.get(f"{name}_uncertainty") or row["omega_error"] for row in solved))
    return bool(solved[1][name] - solved[0][name] < margin)


def _figure(
    model: Target, plane: _Plane, x: str, y: str, mott: Diagram | None, wording: Wording
) -> Figure:
    figure, (axes,) = style.panels()
    scales = [style.scale(getattr(t, x) for t in [*plane.cells, *plane.ends]), "linear"]
    key: list[Artist] = []
    if plane.cells:
        scales[1] = "linear" if plane.ends else style.scale(getattr(t, y) for t in plane.cells)
    lines = {
        order: {getattr(target, x): plane.ends[target][0] for target in targets}
        for order, targets in grouped(plane.ends, lambda target: target.order).items()
    }
    if plane.cells:
        key += _draw_cells(axes, plane.cells, lines, (x, scales[0]), (y, scales[1]))
    for order, rows in lines.items():
        _draw_order(axes, order, rows)
        if order not in (entry.get_label() for entry in key):
            key.append(Patch(label=order, **_painted(order)))
    for transition in mott.transitions if mott and mott.axis == x else ():
        for (name, places), look in zip(transition.lines.items(), LOOKS):
            line = {"color": "black", "linewidth": 1, "linestyle": look["linestyle"]}
            axes.plot(places, transition.T, label=symbol(name), **line)
        if transition.critical:
            axes.plot(*transition.critical, color="black", label="critical point", **CIRCLE)
    axes.set(xlabel=wording.label(x), ylabel=wording.label(y), xscale=scales[0], yscale=scales[1])
    axes.margins(x=0, y=0.08 if plane.ends else 0)
    axes.autoscale_view()
    if plane.ends:
        axes.set_ylim(bottom=0)
    axes.set_title(wording.title({**settings(model, x, y), "order": PARAMAGNET}))
    style.key_beside([axes], key + style.entries([axes]))
    return figure


def _painted(phase: str) -> style.Look:
    """The colours are opaque, and an order covers the paramagnet's phases."""
    colour = 1 - _PALE * (1 - np.array(to_rgb(_COLOURS[phase])))
    height = 0.7 if phase == SEPARATED else 0.6 if phase in _ORDERS else 0.4
    return {"facecolor": tuple(colour), "linewidth": 0, "zorder": height}


def _draw_cells(
    axes: Axes, cells: Answers, lines: Mapping[str, Mapping[float, Row]], *scaled: tuple[str, str]
) -> list[Artist]:
    """Return the key. It leaves out a paramagnetic phase that lies wholly below the `lines`."""
    corners, key = cells_of(list(cells), *scaled), list[Artist]()
    ends = [(sorted(rows), [_end(rows[x])[0] for x in sorted(rows)]) for rows in lines.values()]
    for phase, targets in grouped(cells, lambda target: _phase(cells[target])).items():
        if not phase:
            continue
        rectangles = [corners[target] for target in targets]
        axes.add_collection(PolyCollection(rectangles, antialiased=False, **_painted(phase)))
        x, T = np.reshape(rectangles, (-1, 2)).T
        covered = np.any([T < np.interp(x, *line, 0, 0) for line in ends] or [T < -np.inf], axis=0)
        if phase in (*_ORDERS, SEPARATED) or not covered.all():
            key.append(Patch(label=phase, **_painted(phase)))
    name = "free_energy" if next(iter(cells)).mu is None else "omega"
    if doubtful := [corners[t] for t, rows in cells.items() if _is_in_doubt(rows, name)]:
        axes.add_collection(PolyCollection(doubtful, **_DOUBT))
        key.append(Patch(label="uncertain", **_DOUBT))
    return key


def _draw_order(axes: Axes, order: str, rows: Mapping[float, Row]) -> None:
    """A failed point leaves a gap. Where there is no order, the line comes down to T = 0."""
    x, colour = np.array(sorted(rows)), _ORDERS[order]
    T, errors, jumps = np.array([_end(rows[place]) for place in x], float).T
    axes.fill_between(x, T, **{**_painted(order), "zorder": 0.5})
    label = f"${KNOWN[order].temperature}$"
    look: style.Look = {"color": colour, "marker": "o", "markersize": 3, "elinewidth": 0.8}
    axes.errorbar(x, T, errors, label=label, capsize=2, **look)
    if jumps.any():
        square: style.Look = {"marker": "s", "linestyle": "none", "markerfacecolor": "none"}
        axes.plot(x[jumps > 0], T[jumps > 0], color="black", label="first order", **square)


def _end(row: Row) -> tuple[float, float, float]:
    """Return T, its uncertainty, and whether the order jumps."""
    if row["status"] != CONVERGED:
        return 0.0 if row["status"].startswith(NO_ORDER) else np.nan, 0.0, False
    return (
        row["T"],
        row.get("T_uncertainty") or row["T_error"] or 0.0,
        row["transition"] == "first order",
    )
