"""What the figures have in common: sizes, colours, lines and keys."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

Look = dict[str, Any]  # keyword arguments for matplotlib

SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "legend.fontsize": 9,
    "legend.title_fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "text.usetex": False,
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "0.3"
MARKERS = "sD^vP<X>*"
COMPACT: Look = {"handlelength": 1.8, "handletextpad": 0.4, "columnspacing": 1.0}

_SIZE_COLOURS = {
    **{2: ORANGE, 4: GREEN, 6: "black", 8: PURPLE, 10: "#332288", 12: "#882255"},
    **{3: SKY, 5: "#999933", 7: "#8C564B", 9: "#777777", 11: "#44AA99"},
}
_COLUMNS = 3
_KEY_INCHES = 1.4
_NOTEBOOK_DPI = 110

BY_RATIOS = ("resistivity", "conductivity", "thermal_conductivity")  # they may span many decades
UNCERTAINTY = "uncertainty"  # the `gid` of every band and bar


class PaperFigure(Figure):
    """A Figure that keeps its settings when it is saved, and that a notebook displays by itself."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(SETTINGS), warnings.catch_warnings():
            # matplotlib would warn for every missing letter, which the figure shows as a box.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()


def size_colour(sites: int) -> str:
    return _SIZE_COLOURS.get(sites, "black")


def orbital_colour(orbital: int) -> str:
    return COLOURS[orbital % len(COLOURS)]


def panels(count: int = 1, *, shared: bool = False) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` axes, in rows of up to three."""
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    size = (5.4, 4.2) if count == 1 else (3.3 * columns + 0.6, 3.0 * rows + 0.4)
    figure = PaperFigure(figsize=size, constrained_layout=True)
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def draw_line(axes: Axes, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
    """Draw a line that is broken at each NaN, with a dot for a point that has no neighbour."""
    known = np.pad(np.isfinite(np.add(x, y)), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        look = {"marker": "o", "markersize": 3, "markevery": alone.tolist(), **look}
    axes.plot(x, y, **look)


def draw_band(
    axes: Axes, x: ArrayLike, y: ArrayLike, reach: ArrayLike, colour: Any, *, by_ratio: bool = False
) -> None:
    """Shade an uncertainty around a line. The band does not widen the limits of the axes.

    `by_ratio` keeps it above zero, as many times below the line as it is above.
    """
    if np.any(reach):
        limits = axes.dataLim.frozen()
        low, high = np.subtract(y, reach), np.add(y, reach)
        if by_ratio:
            low = np.square(y) / np.where(high > 0, high, 1)
        axes.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0, gid=UNCERTAINTY)
        axes.dataLim.set(limits)


def draw_bars(axes: Axes, x: ArrayLike, y: ArrayLike, reach: ArrayLike, colour: Any) -> None:
    """Draw an error bar from each point by ± its `reach`, which is (δx, δy)."""
    places, steps = np.column_stack([x, y]), np.reshape(reach, (-1, 2))
    shown = np.isfinite(places + steps).all(axis=1) & steps.any(axis=1)
    if shown.any():
        bars = np.stack([places - steps, places + steps], axis=1)[shown]
        look = {"colors": colour, "linewidths": 0.6, "alpha": 0.6, "gid": UNCERTAINTY}
        axes.add_collection(LineCollection(list(bars), **look), autolim=False)


def entry(label: str, **look: Any) -> Line2D:
    """Return an entry for a key."""
    return Line2D([], [], label=label, **{"color": GREY, **look})


def entries(panels: Iterable[Axes]) -> list[Artist]:
    """Return what has a label in some panels, each label once."""
    labelled = (pair for axes in panels for pair in zip(*axes.get_legend_handles_labels()))
    first: dict[str, Artist] = {}
    for handle, label in labelled:
        first.setdefault(label, handle)
    return list(first.values())


def key_beside(panels: Sequence[Axes], handles: Sequence[Artist], title: str | None = None) -> None:
    """Put a key to the right of the panels, where it covers no data."""
    if handles:
        axes = max(panels, key=lambda axes: axes.get_position().x0)
        axes.legend(handles=handles, title=title, loc="upper left", bbox_to_anchor=(1, 1))
        figure: Any = axes.figure
        figure.set_figwidth(figure.get_figwidth() + _KEY_INCHES)


def spans_decades(values: ArrayLike) -> bool:
    """Tell whether the positive ones among some values need a logarithmic scale."""
    positive = np.extract(np.nan_to_num(values) > 0, values)
    return bool(positive.size and positive.max() > 100 * positive.min())


def label_in_kelvin(axis: Axis, kelvin: float) -> None:
    """Put round temperatures on an axis of energies."""
    low, high = np.divide(axis.get_view_interval(), kelvin)
    locator = LogLocator(subs=(1, 2, 5)) if axis.get_scale() == "log" else MaxNLocator(7)
    ticks = np.array([tick for tick in locator.tick_values(low, high) if low <= tick <= high])
    axis.set_ticks(kelvin * ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())
    axis.set_label_text("$T$ (K)")


def scale(values: Iterable[float]) -> str:
    """Return "log" for an axis whose values are spread by ratios rather than by differences."""
    nodes = np.unique(list(values))
    if len(nodes) < 4 or nodes[0] <= 0 or nodes[-1] < 4 * nodes[0]:
        return "linear"
    by_ratio, by_difference = (np.diff(x).max() / np.diff(x).min() for x in (np.log(nodes), nodes))
    # A list such as 1, 2, 5, 10 counts too, if it spans a decade.
    uneven = 2.5 if nodes[-1] >= 10 * nodes[0] else 1.001
    return "log" if by_ratio < min(by_difference, uneven) else "linear"
