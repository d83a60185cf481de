"""The optical conductivity σ(Ω), with a colour for each value of the setting that varies most."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from hpcdia.plots import style
from hpcdia.plots.selection import (
    SETTINGS,
    Answers,
    Sketch,
    column,
    grouped,
    settings,
    thinned,
    without,
)
from hpcdia.plots.view import View
from hpcdia.plots.wording import Wording
from hpcdia.scans.task import Row

_MOST_CURVES = 8
_DECADES = 4  # that are shown below the highest value


def sketches(answers: Answers, wording: Wording, view: View) -> Iterator[Sketch]:
    varied = max(SETTINGS, key=lambda name: len({getattr(target, name) for target in answers}))
    for targets in grouped(answers, lambda target: without(target, varied)).values():
        curves = {}
        for target in thinned(targets, _MOST_CURVES):
            solutions = grouped(answers[target], lambda row: (row["order"], row["branch"]))
            for (order, branch), rows in solutions.items():
                words = [wording.equations({varied: getattr(target, varied)})] * (len(targets) > 1)
                words += [branch if order == "paramagnet" else order] * (len(solutions) > 1)
                curves[", ".join(words)] = rows
        fixed = settings(targets[0], *[varied] * (len(targets) > 1))
        yield Sketch(partial(figure, fixed, curves, wording, view), fixed)


def figure(
    fixed: Mapping[str, Any], curves: Mapping[str, Sequence[Row]], wording: Wording, view: View
) -> Figure:
    """Draw rows of the table `optics`, by their labels. A Drude peak needs a logarithmic axis."""
    drawn, (axes,) = style.panels()
    shades = colormaps["plasma"](np.linspace(0.05, 0.75, len(curves)))
    for (label, rows), shade in zip(curves.items(), shades):
        rows = sorted(rows, key=lambda row: row["frequency"])
        x, y = column(rows, "frequency"), np.array(column(rows, "optical_conductivity"))
        reach = np.nan_to_num(column(rows, "optical_conductivity_uncertainty"))
        style.draw_line(axes, x, y, color=tuple(shade), linewidth=1.2, label=label or None)
        style.draw_band(axes, x, y, np.minimum(reach, 0.9 * y), tuple(shade))
    axes.set(xlabel=wording.energy(r"$\Omega$"), ylabel=wording.label("optical_conductivity"))
    axes.set_xlim(*view.window or (0, axes.dataLim.xmax or 1))
    if (top := axes.dataLim.ymax) > 0:
        axes.set(yscale="log", ylim=(max(axes.dataLim.ymin / 2, top / 10**_DECADES), 2 * top))
    scattering = next(iter(curves.values()))[0]["scattering"]
    axes.set_title(wording.title(fixed, f"scattering {scattering:g}" if scattering else ""))
    style.key_beside([axes], style.entries([axes]))
    return drawn
