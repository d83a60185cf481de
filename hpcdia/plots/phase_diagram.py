"""Phase diagrams: the Mott lines in the U–T or the μ–T plane, and the Néel line around them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcdia.plots import style
from hpcdia.plots.comparison import Point
from hpcdia.plots.lines import STEPS, Diagram, NeelLine, Transition
from hpcdia.plots.selection import Sketch, grouped, settings, without
from hpcdia.plots.style import Look, draw_line
from hpcdia.plots.wording import Wording, plain, size_label, symbol
from hpcdia.scans.task import Target

# In the order of lines.LINES.
LOOKS: tuple[Look, ...] = (
    {"color": style.BLUE, "linestyle": "--"},
    {"color": "black", "linestyle": "-"},
    {"color": style.VERMILION, "linestyle": "-."},
)
CIRCLE: Look = {"marker": "o", "markerfacecolor": "white", "linestyle": "none", "zorder": 3}
_DOTS: Look = {"marker": "o", "markersize": 2.4, "linestyle": "none"}
_WIDOM: Look = {"color": "black", "linestyle": ":", "marker": "o", "markersize": 2.4}
_HIDDEN: Look = {"color": "0.55", "linewidth": 1.0}
_NEEL = "#7B2D8E"
_COEXISTENCE, _ORDERED = "#dde5ee", "#f3e8f5"
_LONGEST_LABEL = 40

Sizes = dict[int, Diagram]  # ascending


def phase_diagrams(
    found: Mapping[Target, Diagram], wording: Wording, others: Sequence[Point] = ()
) -> Iterator[Sketch]:
    """One figure for each model. The largest size is in front."""
    models = grouped(found, lambda model: without(model, "sites"))
    for model in sorted(models, key=lambda model: (model.U is not None, model.mu is not None)):
        sizes = {
            target.sites: found[target] for target in sorted(models[model], key=lambda t: t.sites)
        }
        fixed = settings(model, "sites")
        if model.U is None:
            draw = _whole if any(diagram.neel for diagram in sizes.values()) else _mott
            yield Sketch(partial(draw, sizes, fixed, wording, others), fixed)
        elif not others:
            yield Sketch(partial(_doping, sizes, fixed, wording), fixed)


def hidden_diagrams(found: Mapping[Target, Diagram]) -> dict[Target, Diagram]:
    """Return the Mott lines alone of each model that has a Néel line, whose scale is far larger."""
    ordered = {without(model, "sites") for model, diagram in found.items() if diagram.neel}
    return {
        model: replace(diagram, neel=None)
        for model, diagram in found.items()
        if diagram.transitions and without(model, "sites") in ordered
    }


def draw_neel(axes: Axes, line: NeelLine, **look: Any) -> None:
    """Draw the Néel line. A segment is thick if the transition is of first order at either end."""
    T = np.where(line.T > 0, line.T, np.nan)
    style.draw_band(axes, line.U, T, line.reach, look["color"])
    near = np.convolve(line.first_order, [1, 1, 1])[1:-1] > 0
    for shown, marked, label, more in (
        (~line.first_order, ~line.first_order, "continuous", {}),
        (near, line.first_order, "first order", {"linewidth": 3.2, "marker": "s"}),
    ):
        if np.isfinite(T[marked]).any():
            marks = {"marker": "o", "markersize": 4.5 if more else 3, "markevery": marked.tolist()}
            name = f"$T_N$, {label}" if line.first_order.any() else "$T_N$"
            axes.plot(
                line.U, np.where(shown, T, np.nan), **{"label": name, **marks, **more, **look}
            )


def _mott(sizes: Sizes, fixed: Look, wording: Wording, others: Sequence[Point]) -> Figure:
    figure, (axes,) = style.panels()
    sites, front = list(sizes.items())[-1]
    for transition in front.transitions:
        _draw_transition(axes, transition)
    _frame(axes, front.transitions, front, wording, others)
    axes.set_title(wording.title({"sites": sites, **fixed}))
    _name_orbitals(axes, front.transitions)
    _key(axes, others)
    if others:
        return figure
    # The lines lean toward U = 0 as T rises, which leaves the other upper corner free.
    repulsive = front.transitions[0].places().mean() > 0
    _name_phases(axes, ("metal", "insulator") if repulsive else ("paired", "metal"))
    if len(sizes) > 1:
        _draw_sizes(axes.inset_axes((0.57 if repulsive else 0.11, 0.55, 0.4, 0.42)), sizes)
    return figure


def _whole(sizes: Sizes, fixed: Look, wording: Wording, others: Sequence[Point]) -> Figure:
    figure, (axes,) = style.panels()
    *smaller, (sites, neel) = [(n, diagram.neel) for n, diagram in sizes.items() if diagram.neel]
    axes.fill_between(neel.U, neel.T, where=neel.T > 0, color=_ORDERED, linewidth=0, zorder=1.1)
    draw_neel(axes, neel, color=_NEEL)
    if np.any(none := neel.T == 0):
        look: Look = {"color": _NEEL, "markersize": 4, "clip_on": False, "label": "no order"}
        axes.plot(neel.U[none], neel.T[none], "x", **look)
    for n, line in smaller:
        look = {"color": style.size_colour(n), "linewidth": 0.9, "zorder": 1.5}
        label = f"$T_N$, {size_label(n)}"
        draw_line(axes, line.U, np.where(line.T > 0, line.T, np.nan), label=label, **look)
    mott_sites = max((n for n, diagram in sizes.items() if diagram.transitions), default=sites)
    for transition in sizes[mott_sites].transitions:
        _draw_transition(axes, transition, neel)
    place = _free_place(neel, sizes[mott_sites].transitions)
    axes.text(*place, "antiferromagnet", ha="center", style="italic", color=_NEEL)
    axes.text(0.97, 0.94, "paramagnet", transform=axes.transAxes, ha="right", style="italic")
    axes.set(xlabel=wording.label("U"), ylabel=wording.label("T"), xscale=style.scale(neel.U))
    _key(axes, others)
    axes.set(ylim=(0, 1.16 * axes.dataLim.ymax), xmargin=0.03)
    axes.autoscale_view(scaley=False)
    remark = f"Mott lines of {size_label(mott_sites)}" if mott_sites != sites else ""
    axes.set_title(wording.title({"sites": sites, **fixed}, remark))
    return figure


def _free_place(neel: NeelLine, transitions: Sequence[Transition]) -> tuple[float, float]:
    """Return a point at half the height of the ordered phase, far from its ends and all lines."""
    ordered = neel.U[neel.T > 0]
    U = np.linspace(ordered[0], ordered[-1], 41)
    T = np.interp(U, ordered, neel.T[neel.T > 0]) / 2
    room = np.minimum(U - U[0], U[-1] - U)
    for transition in transitions:
        for line in transition.lines.values():
            room = np.fmin(room, np.abs(U - np.interp(T, transition.T, line, right=np.nan)))
    return U[room.argmax()], T[room.argmax()]


def _doping(sizes: Sizes, fixed: Look, wording: Wording) -> Figure:
    """Draw the μ–T plane, with separate panels for holes and electrons, which lie far apart."""
    sites, front = list(sizes.items())[-1]
    figure, panels = style.panels(len(front.transitions), shared=True)
    for axes, transition in zip(panels, front.transitions):
        _draw_transition(axes, transition)
        _frame(axes, [transition], front, wording)
        axes.locator_params(axis="x", nbins=5)
        step = -1 if transition.name == "electrons" else 1
        _name_phases(axes, ("metal", "insulator")[::step], (0.4, 0.8)[::step])
        axes.set_title(f"doped with {transition.name}")
        if axes is not panels[0]:
            axes.set_ylabel("")
    style.key_beside(panels, style.entries(panels))
    figure.suptitle(wording.title({"sites": sites, **fixed}))
    return figure


def _draw_transition(axes: Axes, transition: Transition, neel: NeelLine | None = None) -> None:
    """Draw the lines of one Mott transition, in grey where they lie inside the ordered phase."""
    T = transition.T

    def hidden(x: Any, T: Any) -> Any:
        return neel.encloses(x, T) if neel else np.zeros(np.shape(x), bool)

    def draw(x: Any, T: Any, label: str, look: Look) -> None:
        inside = hidden(x, T)
        # The grey part reaches one step further, so that the two parts meet.
        reach = np.convolve(inside, [1, 1, 1])[1:-1] > 0
        if inside.any():
            grey = {**look, **_HIDDEN, "label": f"{label}, hidden"}
            axes.plot(np.where(reach, x, np.nan), T, **grey)
        if np.isfinite(x[~inside]).any():
            draw_line(axes, np.where(inside, np.nan, x), T, label=label, **look)

    for (name, x), look in zip(transition.lines.items(), LOOKS):
        draw(x, T, symbol(name), look)
        computed = np.where(hidden(x, T), np.nan, x)[::STEPS]
        axes.plot(computed, T[::STEPS], color=look["color"], **_DOTS)
        reach = np.outer(transition.reach[name], (1, 0))
        style.draw_bars(axes, computed, T[::STEPS], reach, look["color"])
    low, _, high = transition.lines.values()
    if not np.all(hidden(low, T) & hidden(high, T)):
        axes.fill_betweenx(T, low, high, color=_COEXISTENCE, lw=0, label="coexistence")
    if transition.critical:
        inside = hidden(*transition.critical)
        look = {"color": _HIDDEN["color"] if inside else "black", "markersize": 4 if neel else 6}
        label = "critical point, hidden" if inside else "critical point"
        axes.plot(*transition.critical, label=label, **look, **CIRCLE)
        cross = np.zeros((2, 2)) if inside else np.diag(transition.critical_reach)
        place, Tc = transition.critical
        style.draw_bars(axes, [place] * 2, [Tc] * 2, cross, "black")
    if len(transition.widom):
        draw(transition.widom[:, 0], transition.widom[:, 1], "Widom line", _WIDOM)


def _frame(
    axes: Axes,
    transitions: Sequence[Transition],
    diagram: Diagram,
    wording: Wording,
    others: Sequence[Point] = (),
) -> None:
    points = [(point.U, point.T) for point in others]
    for transition in transitions:
        points += [pair for x in transition.lines.values() for pair in zip(x, transition.T)]
        points += transition.widom.tolist()
    x, T = np.array([point for point in points if np.isfinite(point[0])]).T
    margin = 0.2 * (np.ptp(x) or abs(x[0]) / 10 or 1)
    axes.set(xlabel=wording.label(diagram.axis), ylabel=wording.label("T"))
    axes.set_xlim(x.min() - margin, x.max() + margin)
    if diagram.T_scale == "log":
        axes.set_yscale("log")
    elif not axes.get_autoscaley_on():  # shared with a panel that is done
        axes.set_ylim(0, max(1.15 * T.max(), axes.get_ylim()[1]))
    else:
        axes.set_ylim(0, 1.15 * T.max() or None)


def _key(axes: Axes, others: Sequence[Point]) -> None:
    handles = sorted(style.entries([axes]), key=lambda handle: "hidden" in str(handle.get_label()))
    hides = "hidden" in str(handles[-1].get_label())
    if others or len(handles) > 6:
        style.key_beside([axes], [*handles, *_draw_others(axes, others)])
    else:
        columns = len(handles) if len(handles) < 6 and not hides else 3
        place: Look = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncol": columns}
        axes.legend(handles=handles, **place, **style.COMPACT)


def _name_phases(axes: Axes, names: Sequence[str], heights: Sequence[float] = (0.3, 0.3)) -> None:
    for name, height, x, side in zip(names, heights, (0.03, 0.97), ("left", "right")):
        axes.text(x, height, name, transform=axes.transAxes, ha=side, style="italic")


def _name_orbitals(axes: Axes, transitions: Sequence[Transition]) -> None:
    """Say above each of several transitions which orbitals become insulating there."""
    look: Look = {"xytext": (6, 5), "textcoords": "offset points", "fontsize": "small"}
    for transition in transitions if len(transitions) > 1 else ():
        middle = list(transition.lines.values())[1]
        top = np.flatnonzero(np.isfinite(middle))[-1:]
        for place in zip(middle[top], transition.T[top]):
            axes.annotate(transition.name, place, **look)
    for lower, upper in zip(transitions, transitions[1:]):
        if lower.name != upper.name and lower.critical and upper.critical:
            U, T = (
                (lower.critical[0] + upper.critical[0]) / 2,
                min(lower.critical[1], upper.critical[1]),
            )
            axes.text(U, 0.8 * T, "orbital-\nselective", ha="center", va="center", style="italic")


def _draw_sizes(inset: Axes, sizes: Sizes) -> None:
    for sites, diagram in sizes.items():
        look: Look = {"color": style.size_colour(sites), "linewidth": 1.1}
        for transition in diagram.transitions:
            low, _, high = transition.lines.values()
            draw_line(inset, low, transition.T, linestyle=LOOKS[0]["linestyle"], **look)
            draw_line(inset, high, transition.T, linestyle=LOOKS[2]["linestyle"], **look)
            if transition.critical:
                inset.plot(*transition.critical, color=look["color"], markersize=3.5, **CIRCLE)
    inset.set_ylim(0, 1.05 * inset.get_ylim()[1])
    inset.locator_params(nbins=4)
    inset.tick_params(labelsize=7.5, length=2.5)
    handles = [style.entry(size_label(n), color=style.size_colour(n)) for n in sizes]
    inset.legend(handles=handles, fontsize=7.5, labelspacing=0.2, **style.COMPACT)


def _draw_others(axes: Axes, others: Sequence[Point]) -> list[Line2D]:
    """Draw other methods' points, with a marker for each method and a colour for each line.

    Return the entries for the key.
    """
    colours = {name: look["color"] for name, look in zip(("Uc1", "Uc", "Uc2"), LOOKS)}
    handles = []
    for index, (label, points) in enumerate(grouped(others, lambda point: point.label).items()):
        turn, place = divmod(index, len(style.MARKERS))
        fill = ("none", "full", "left", "bottom")[turn % 4]
        look: Look = {"marker": style.MARKERS[place], "fillstyle": fill, "linestyle": "none"}
        for line, on_line in grouped(points, lambda point: point.line).items():
            U, T = [point.U for point in on_line], [point.T for point in on_line]
            colour = {**colours, "neel": _NEEL}.get(line, style.GREEN)
            axes.plot(U, T, color=colour, markersize=5, clip_on=False, zorder=4, **look)
        text = plain(label if len(label) <= _LONGEST_LABEL else f"{label[:_LONGEST_LABEL]}…")
        handles.append(style.entry(text, markersize=5, **look))
    return handles
