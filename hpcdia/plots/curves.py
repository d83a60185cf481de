"""Any column of `points` against any axis, with its metastable and unstable parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hpcdia.arrays import Real
from hpcdia.plots import style
from hpcdia.plots.branches import METASTABLE, STABLE, UNSTABLE, Curve, grid_curve, isotherms
from hpcdia.plots.branches import stability as stability_of
from hpcdia.plots.selection import Answers, Grid, Sketch, column, grouped, thinned, value_of
from hpcdia.plots.style import Look
from hpcdia.plots.wording import Wording, size_label
from hpcdia.scans.tables import SEPARATED
from hpcdia.scans.task import Row

PER_ORBITAL = ("orbital_Z", "orbital_density")

_WEIGHTS = ("Z", "orbital_Z")
_MOST_CURVES = 8  # in a panel
_MOST_MARKED = 120  # points on a curve; more would merge into a thick line
_FEWEST_POINTS = 3  # on a curve
_LOOKS: dict[str, Look] = {
    STABLE: {"linestyle": "-"},
    METASTABLE: {"linestyle": "--", "linewidth": 1.1},
    UNSTABLE: {"linestyle": ":", "linewidth": 1.1},
}
_FILLS = {STABLE: None, METASTABLE: "white"}  # marks would hide the dots of the unstable part
_JUMP: Look = {"linewidth": 0.7, "marker": "_", "markersize": 6}
_SEPARATION: Look = {"facecolor": "0.88", "linewidth": 0, "zorder": 0}
_ENDING: Look = {"linewidth": 0.5}
_ORBITAL_MARKERS = "os^vD"
# A scan along the value also gives a curve against the key.
_RELATED_AXES = {"mu": "density", "density": "mu", "J": "J_over_U"}

Place = tuple[tuple[str, Any], ...]


def find_curves(points: Answers, grid: Grid, y: str, x: str, *, main: bool = False) -> list[Curve]:
    """Return the curves on which `y` has values. If `main`, x must be their scan's longest axis."""
    curves = []
    for along in filter(None, (x, None if main else _RELATED_AXES.get(x))):
        lines = grid.lines[along]
        lines = [line for line in lines if not main or all(grid.axes[t][0] == along for t in line)]
        curves += isotherms(points, along) + [grid_curve(grid, line, along) for line in lines]
    return worth_drawing(curves, y)


def worth_drawing(curves: Sequence[Curve], y: str) -> list[Curve]:
    """Keep a curve with few values of `y` only if another curve of its figure has enough."""
    families = grouped(curves, _family).values()
    shown = (
        family
        for family in families
        if any(_points(curve, y) >= _FEWEST_POINTS for curve in family)
    )
    return [c for family in shown for c in family if _points(c, y) and _length(c) >= _FEWEST_POINTS]


def sketches(curves: Sequence[Curve], y: str, x: str, wording: Wording) -> Iterator[Sketch]:
    """Yield the figures, isotherms first. Too many curves for one are split among several."""
    for (along, is_grid), family in grouped(curves, _family).items():
        varied, apart = _varied(family), []
        if len({_place(curve, varied) for curve in family}) > _MOST_CURVES:
            # The setting with the most values stays within a figure, as its colours.
            coloured = max(varied, key=lambda name: len({c.fixed[name] for c in family}))
            apart = [name for name in varied if name != coloured]
        for group in grouped(family, partial(_place, names=apart)).values():
            fixed = {n: v for n, v in group[0].fixed.items() if n not in ("sites", *_varied(group))}
            subject = {"scan": "grid" if is_grid else "isotherm", "along": f"along {along}"}
            yield Sketch(partial(_figure, group, y, x, wording), {**subject, **fixed})


def _family(curve: Curve) -> tuple[str, bool]:
    return curve.along, bool(curve.nodes)


def _length(curve: Curve) -> int:
    return len(curve.nodes or curve.rows())


def _points(curve: Curve, y: str) -> int:
    """Count the places at which `y` has a value. The Z = 0 of an insulator makes no curve."""
    rows = [row for row in curve.rows() if value_of(row, y) is not None]
    if y in _WEIGHTS:
        rows = [row for row in rows if not _is_gapped(row)]
    return len({row[curve.along] for row in rows})


def _is_gapped(row: Row) -> bool:
    return (row.get("phase") or row["branch"]) == "insulator"


def _varied(curves: Sequence[Curve]) -> list[str]:
    names = (name for name in curves[0].fixed if name != "sites")
    return [name for name in names if len({curve.fixed[name] for curve in curves}) > 1]


def _place(curve: Curve, names: Sequence[str]) -> Place:
    return tuple((name, curve.fixed[name]) for name in names)


def _figure(curves: Sequence[Curve], y: str, x: str, wording: Wording) -> Figure:
    """Draw curves. Each size has a colour if nothing else varies, and otherwise a panel."""
    varied = _varied(curves)
    sizes = sorted({curve.fixed["sites"] for curve in curves})
    places = sorted({_place(curve, varied) for curve in curves}, key=_ascending)
    shown = thinned(places, _MOST_CURVES)
    figure, panels = style.panels(len(sizes) if varied else 1, shared=True)
    colours: dict[Place, Any]
    if len(varied) > 1:  # shades of one scale would suggest an order among them
        colours = dict(zip(shown, (*style.COLOURS, "black", "0.6")))
    elif varied:
        shades = colormaps["plasma"](np.linspace(0.05, 0.75, len(shown)))
        colours = {place: tuple(shade) for place, shade in zip(shown, shades)}
    else:
        colours = {(("sites", sites),): style.size_colour(sites) for sites in sizes}
    orbitals = _distinct_orbitals(curves, y)
    drawn: dict[str, Look] = {}
    for curve in curves:
        if colour := colours.get(_place(curve, varied or ["sites"])):
            axes = panels[sizes.index(curve.fixed["sites"]) if varied else 0]
            for orbital in orbitals:
                look = _orbital_look(orbital, colour if len(colours) > 1 else None)
                drawn.update(_draw(axes, curve, y, x, orbital, {"color": colour, **look}))
    key = [
        style.entry(wording.equations(dict(at)), color=c)
        for at, c in colours.items()
        if colours.keys() - {at}
    ]
    if len(orbitals) > 1:
        shade = style.GREY if len(colours) > 1 else None
        key += [
            style.entry(wording.orbital_names([m or 0]), **_orbital_look(m, shade))
            for m in orbitals
        ]
    if drawn.keys() - {STABLE}:
        order = sorted(drawn, key=lambda label: [*_LOOKS, label].index(label))
        key += [style.entry(label, **drawn[label]) for label in order]
    note = f"{len(shown)} of {len(places)} curves" if shown != places else None
    style.key_beside(panels, key, note)
    _label(panels, curves, y, x, wording)
    fixed = {name: value for name, value in curves[0].fixed.items() if name not in varied}
    title = wording.title({**fixed, "sites": None if sizes[1:] else sizes[0]})
    if len(panels) == 1:
        panels[0].set_title(title)
        return figure
    for axes, sites in zip(panels, sizes):
        axes.set_title(size_label(sites))
    figure.suptitle(title)
    return figure


def _ascending(place: Place) -> list[tuple[bool, Any]]:
    return [(value is None, value or 0) for _, value in place]


def _label(panels: Sequence[Axes], curves: Sequence[Curve], y: str, x: str, words: Wording) -> None:
    scales = {style.scale(curve.nodes) if curve.along == x else "linear" for curve in curves}
    for axes in panels:
        axes.set(xlabel=words.label(x), xscale="log" if scales == {"log"} else "linear")
        if scales == {"log"} and axes.dataLim.xmax < 30 * axes.dataLim.xmin:
            # Over so few decades matplotlib would label every tick, and they would overlap.
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        if axes.get_position().x0 == panels[0].get_position().x0:
            axes.set_ylabel(words.label(y))
    if y in style.BY_RATIOS and style.spans_decades(
        [v for c in curves for v in column(c.rows(), y)]
    ):
        panels[0].set_yscale("log")
    if x == "T" and words.kelvins([node for curve in curves for node in curve.nodes]) is not None:
        for axes in panels:
            style.label_in_kelvin(axes.xaxis, words.kelvin)
    if y in _WEIGHTS:
        top = min(1.15 * max(axes.dataLim.ymax for axes in panels), 1.02)
        panels[0].set_ylim(*((-0.02, 1.02) if x == "U" else (0, top)))


def _distinct_orbitals(curves: Sequence[Curve], y: str) -> Sequence[int | None]:
    if y not in PER_ORBITAL:
        return [None]
    lists = np.array([values for c in curves for row in c.rows() if (values := value_of(row, y))])
    return range(lists.shape[1]) if np.ptp(lists, axis=1).max() > 1e-6 else [-1]


def _orbital_look(orbital: int | None, colour: Any) -> Look:
    """Each orbital has its marker, and its colour too unless that is taken."""
    if orbital is None or orbital < 0:
        return {"marker": "o", "markersize": 3}
    marker = _ORBITAL_MARKERS[orbital % len(_ORBITAL_MARKERS)]
    return {"marker": marker, "markersize": 3.6, "color": colour or style.orbital_colour(orbital)}


def _draw(axes: Axes, curve: Curve, y: str, x: str, orbital: int | None, look: Look) -> Look:
    """Draw one curve, and return the styles of line that it needed, by their names."""

    def coordinates(rows: Sequence[Row]) -> Real:
        if orbital is None:
            return np.array([column(rows, x), column(rows, y)], float).T
        lists = (value_of(row, y) or [np.nan] * (orbital + 2) for row in rows)
        return np.array([column(rows, x), [values[orbital] for values in lists]], float).T

    pieces = [*curve.branches, *map(list, curve.joints)]
    paths = [coordinates(piece) for piece in pieces]
    states = [list(map(stability_of, piece)) for piece in pieces]
    computed = np.concatenate(paths[: len(curve.branches)])
    kinds = np.array(list(map(stability_of, curve.rows())))
    along = [column(branch, curve.along) for branch in curve.branches]
    used: Look = {}
    for *pair, place in curve.transitions():
        ends = []
        for index in pair:
            # Both branches are stable up to the transition, which becomes a point on each.
            ends.append([np.interp(place, along[index], values) for values in paths[index].T])
            at = int(np.searchsorted(along[index], place))
            paths[index] = np.insert(paths[index], at, ends[-1], axis=0)
            states[index].insert(at, STABLE)
            along[index].insert(at, place)
        if x == "density" != curve.along:  # no uniform phase has a density in between
            axes.axvspan(ends[0][0], ends[1][0], **_SEPARATION)
            used[SEPARATED] = {"linewidth": 7, "color": _SEPARATION["facecolor"]}
            continue
        axes.plot(*np.transpose(ends), color=look["color"], **_JUMP)
        if np.isfinite(ends).all(axis=1).any():
            used["$U_c$" if curve.along == "U" else "transition"] = _JUMP
    for piece, path in zip(pieces, map(coordinates, pieces)):
        reach = [_uncertainty(row, y, orbital) for row in piece]
        style.draw_band(
            axes, path[:, 0], path[:, 1], reach, look["color"], by_ratio=y in style.BY_RATIOS
        )
    for step in _endings(curve, y) if y in _WEIGHTS and not used else ():
        axes.plot(*coordinates(step).T, color=look["color"], label="_ending", **_ENDING)
        used["end of the metal"] = _ENDING
    for state, line in _LOOKS.items():
        path = np.concatenate([_part(*piece, state) for piece in zip(paths, states)])
        if np.isfinite(path[1:] + path[:-1]).all(axis=1).any():
            axes.plot(*path.T, color=look["color"], label=f"_{state}", **line)
            used[state] = line
    for state, fill in _FILLS.items() if len(computed) <= _MOST_MARKED else ():
        marks = {"linestyle": "none", "markeredgewidth": 0.7, "markerfacecolor": fill, **look}
        axes.plot(*computed[kinds == state].T, label="_computed", **marks)
    return used


def _uncertainty(row: Row, y: str, orbital: int | None) -> float:
    reach = row.get(f"{y}_uncertainty")
    return (reach[orbital] if reach and orbital is not None else reach) or 0.0


def _endings(curve: Curve, y: str) -> Iterator[tuple[Row, Row]]:
    """Yield the neighbouring points between which Z falls to 0."""
    shown = (r for r in curve.rows() if stability_of(r) == STABLE and value_of(r, y) is not None)
    rows = {row[curve.along]: row for row in shown}
    for low, high in zip(curve.nodes, curve.nodes[1:]):
        if low in rows and high in rows and _is_gapped(rows[low]) != _is_gapped(rows[high]):
            yield rows[low], rows[high]


def _part(path: Real, states: Sequence[str], state: str) -> Real:
    """Return the steps of a path in one state, with NaN between the pieces.

    A step has the state of its less stable end.
    """
    ranks = np.array([list(_LOOKS).index(name) for name in states])
    steps = np.maximum(ranks[:-1], ranks[1:]) == list(_LOOKS).index(state)
    gap = np.full((1, 2), np.nan)
    runs = np.ma.clump_unmasked(np.ma.masked_equal(steps, False)) if steps.any() else []
    return np.concatenate([gap, *(np.r_[path[run.start : run.stop + 1], gap] for run in runs)])
