"""The U–T phase diagram, alone and under other methods' points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import PchipInterpolator

from hpcdia.arrays import Real
from hpcdia.plots import style
from hpcdia.plots.comparison import LINES, Point
from hpcdia.plots.selection import Sketch, column, converged
from hpcdia.plots.style import Look, Wording, draw_line, equations
from hpcdia.scans.task import Row

_STYLES: dict[str, Look] = {
    "Uc1": {"color": style.BLUE, "linestyle": "--", "label": "$U_{c1}$"},
    "Uc": {"color": "black", "linestyle": "-", "label": "$U_c$"},
    "Uc2": {"color": style.VERMILION, "linestyle": "-.", "label": "$U_{c2}$"},
}
_CIRCLE: Look = {"marker": "o", "markerfacecolor": "white", "linestyle": "none", "zorder": 3}
_COMPACT: Look = {"handlelength": 1.8, "handletextpad": 0.4, "columnspacing": 1.0}
_LONGEST_LABEL = 40
_STEPS = 8  # of a line, from one computed temperature to the next
_SHADE = "#dde5ee"


@dataclass(frozen=True)
class Diagram:
    """The lines of one size, up to its critical point if that is known. NaN marks a failure."""

    sites: int
    T: Real
    lines: dict[str, Real]
    critical: tuple[float, float] | None  # U and T

    def all_U(self) -> list[float]:
        return [U for line in self.lines.values() for U in line if not np.isnan(U)]


def phase_diagrams(
    boundaries: Sequence[Row],
    critical: Sequence[Row],
    wording: Wording,
    others: Sequence[Point] = (),
) -> Iterator[Sketch]:
    """One figure for each filling. The largest size is in front, and the inset shows all."""
    fixed = dict.fromkeys(row["mu"] for row in boundaries)
    for mu in sorted(fixed, key=lambda mu: mu is not None) or [None]:
        rows = [row for row in boundaries if row["mu"] == mu]
        # A critical point has its own μ, also where the scan left μ free.
        ends = [r for r in converged(critical) if (r["mu"] if r["mu"] in fixed else None) == mu]
        sizes = sorted({row["sites"] for row in (*rows, *ends)})
        diagrams = [d for sites in sizes if (d := _diagram(sites, rows, ends)).all_U()]
        if diagrams:
            yield partial(_figure, diagrams, wording, mu, others)


def _diagram(sites: int, boundaries: Sequence[Row], ends: Sequence[Row]) -> Diagram:
    critical = next(((row["U"], row["T"]) for row in ends if row["sites"] == sites), None)
    Tc = critical[1] if critical else np.inf
    own = [row for row in boundaries if row["sites"] == sites and row["T"] is not None]
    by_T = {row["T"]: row for row in (*own, *converged(own)) if row["T"] < Tc}
    if critical:
        by_T[Tc] = dict.fromkeys(LINES, critical[0])
    T = sorted(by_T)
    fine = np.append(np.linspace(T[:-1], T[1:], _STEPS, endpoint=False).T, T[-1:])
    lines = {name: _smooth(T, column([by_T[t] for t in T], name), fine) for name in LINES}
    return Diagram(sites, fine, lines, critical)


def _smooth(T: list[float], U: list[float], fine: Real) -> Real:
    """Interpolate between neighbouring results in √T, since Uc leaves T = 0 as a square root."""
    line = np.full(fine.size, np.nan)
    for run in np.ma.clump_unmasked(np.ma.masked_invalid(U)) if U else ():
        if run.stop - run.start > 1:
            between = slice(run.start * _STEPS, (run.stop - 1) * _STEPS)
            line[between] = PchipInterpolator(np.sqrt(T[run]), U[run])(np.sqrt(fine[between]))
    line[::_STEPS] = U
    return line


def _figure(
    diagrams: Sequence[Diagram], wording: Wording, mu: float | None, others: Sequence[Point]
) -> Figure:
    figure, (axes,) = style.panels()
    front = diagrams[-1]
    _draw_diagram(axes, front)
    handles = axes.get_legend_handles_labels()[0]
    _set_limits(axes, front, others)
    axes.set(xlabel=wording.energy("U"), ylabel=wording.energy("T"))
    axes.set_title(wording.title(equations(sites=front.sites, mu=mu)))
    # The lines lean toward U = 0 as T rises, which leaves the other upper corner free.
    repulsive = sum(front.all_U()) > 0
    if others:
        handles += _draw_others(axes, others)
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
        figure.set_figwidth(figure.get_figwidth() + 1.6)
        return figure
    _name_phases(axes, repulsive)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncol=5, **_COMPACT)
    if len(diagrams) > 1:
        _draw_convergence(axes.inset_axes((0.57 if repulsive else 0.11, 0.55, 0.4, 0.42)), diagrams)
    return figure


def _draw_diagram(axes: Axes, diagram: Diagram) -> None:
    for name in LINES:
        draw_line(axes, diagram.lines[name], diagram.T, **_STYLES[name])
    low, high = diagram.lines["Uc1"], diagram.lines["Uc2"]
    axes.fill_betweenx(diagram.T, low, high, color=_SHADE, linewidth=0, label="coexistence")
    if diagram.critical:
        axes.plot(*diagram.critical, color="black", label="critical point", **_CIRCLE)


def _set_limits(axes: Axes, diagram: Diagram, others: Sequence[Point]) -> None:
    U = [*diagram.all_U(), *(point.U for point in others)]
    known = np.isfinite(list(diagram.lines.values())).any(axis=0)
    top = max([*np.compress(known, diagram.T), *(point.T for point in others)])
    margin = 0.2 * (np.ptp(U) or abs(U[0]) / 10 or 1)
    axes.set(xlim=(min(U) - margin, max(U) + margin), ylim=(0, 1.15 * top or None))


def _name_phases(axes: Axes, repulsive: bool) -> None:
    names = ("metal", "insulator") if repulsive else ("paired", "metal")
    for name, x, side in zip(names, (0.03, 0.97), ("left", "right")):
        axes.text(x, 0.3, name, transform=axes.transAxes, ha=side, style="italic")


def _draw_convergence(inset: Axes, diagrams: Sequence[Diagram]) -> None:
    for index, diagram in enumerate(reversed(diagrams)):
        colour = style.colour(index + 1) if index else "black"
        look: Look = {"color": colour, "linewidth": 1.1, "zorder": 2 - index / 10}
        draw_line(inset, diagram.lines["Uc1"], diagram.T, linestyle="--", **look)
        label = equations(sites=diagram.sites)
        draw_line(inset, diagram.lines["Uc2"], diagram.T, label=label, **look)
        if diagram.critical:
            inset.plot(*diagram.critical, color=colour, markersize=3.5, **_CIRCLE)
    inset.set_ylim(0, 1.05 * inset.get_ylim()[1])
    inset.locator_params(nbins=4)
    inset.tick_params(labelsize=7.5, length=2.5)
    handles = inset.get_legend_handles_labels()[0]
    inset.legend(handles=handles[::-1], fontsize=7.5, labelspacing=0.2, **_COMPACT)


def _draw_others(axes: Axes, others: Sequence[Point]) -> list[Line2D]:
    """The marker tells the method, and the colour the line. Return the legend's entries."""
    handles = []
    for index, label in enumerate(dict.fromkeys(point.label for point in others)):
        turn, place = divmod(index, len(style.MARKERS))
        fill = ("none", "full", "left", "bottom")[turn % 4]
        look: Look = {"marker": style.MARKERS[place], "fillstyle": fill, "linestyle": "none"}
        for line in dict.fromkeys(point.line for point in others if point.label == label):
            U, T = zip(*((p.U, p.T) for p in others if (p.label, p.line) == (label, line)))
            colour = _STYLES[line]["color"] if line in _STYLES else style.GREEN
            axes.plot(U, T, color=colour, markersize=5, clip_on=False, zorder=4, **look)
        text = style.plain(label if len(label) <= _LONGEST_LABEL else f"{label[:_LONGEST_LABEL]}…")
        handles.append(Line2D([], [], color="0.25", markersize=5, label=text, **look))
    return handles
