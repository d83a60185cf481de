"""What the figures have in common: sizes, colours, and the wording of axes and titles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

Look = dict[str, Any]  # keyword arguments for matplotlib

SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "legend.fontsize": 9,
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
MARKERS = "sD^vP<X>*"

_COLUMNS = 3
_SYMBOLS = {
    "U": "$U$",
    "T": "$T$",
    "mu": r"$\mu$",
    "omega": r"$\Omega$",
    "density": "density $n$",
    "double_occupancy": r"double occupancy $\langle n_\uparrow n_\downarrow \rangle$",
    "Z": "quasiparticle weight $Z$",
}


def plain(text: str) -> str:
    """Protect a user's text: matplotlib reads $…$ as a formula, and hides a label after _."""
    text = " ".join(text.split()).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def panels(count: int = 1, *, shared: bool = False) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` axes, in rows of up to three."""
    columns = min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    size = (5.4, 4.2) if count == 1 else (3.3 * columns + 0.6, 3.0 * rows + 0.4)
    figure = Figure(figsize=size, constrained_layout=True)
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def draw_line(axes: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw a line that is broken at each NaN, with a dot for a point that has no neighbour."""
    known = np.pad(np.isfinite(np.add(x, y)), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        style = {"marker": "o", "markersize": 3, "markevery": alone.tolist(), **style}
    axes.plot(x, y, **style)


class Wording:
    """Names the lattice and its unit of energy, from the record in a result file."""

    def __init__(self, lattice: Mapping[str, Any]) -> None:
        self._in_hoppings = lattice.get("t") == 1
        name = str(lattice["name"])
        parts = [plain(str(lattice["source"])) if "source" in lattice else f"{name} lattice"]
        if "t" in lattice:
            parts[0] = "Chain" if name == "chain" else parts[0].capitalize()
            parts += [f"$t = {lattice['t']:g}$"] * (not self._in_hoppings)
        if lattice.get("t_prime"):
            parts.append(f"$t' = {lattice['t_prime']:g}$")
        self._band = ", ".join(parts)

    def energy(self, symbol: str) -> str:
        """Return the label of an axis of energies."""
        label = _SYMBOLS.get(symbol, symbol)
        return f"{label} / $t$" if self._in_hoppings else label

    def quantity(self, column: str, unit: str) -> str:
        """Return the label of an axis for a column of a result table."""
        label = _SYMBOLS.get(column, column.replace("_", " "))
        return self.energy(label) if unit == "energy" else label

    def title(self, *details: str) -> str:
        return ", ".join(filter(None, (self._band, *details)))


def equations(**values: float | None) -> str:
    """Return "N = 6, U = 5" as mathtext, for the values that are given."""
    symbols = {"sites": "N", "mu": r"\mu", "density": "n"}
    given = {symbols.get(name, name): value for name, value in values.items() if value is not None}
    return ", ".join(f"${symbol}$ = {value:g}" for symbol, value in given.items())
