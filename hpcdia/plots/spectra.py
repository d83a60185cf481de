"""Spectra on the real axis, with coexisting solutions one above the other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hpcdia.model.model import PARAMAGNET
from hpcdia.plots import style
from hpcdia.plots.selection import Answers, Sketch, column, grouped, settings, thinned, without
from hpcdia.plots.wording import Wording, equations
from hpcdia.scans.task import Row, Target

_MOST_PANELS = 6
_VISIBLE = 0.015  # of the highest peak
_COLOURS = {"metal": style.VERMILION, "insulator": style.BLUE}


def spectra(answers: Answers, wording: Wording) -> Iterator[Sketch]:
    """One figure for each model, with a panel for each filling and solution."""
    for model, targets in grouped(answers, lambda t: without(t, "mu", "density")).items():
        rows = [row for target in targets for row in answers[target]]
        yield Sketch(partial(_figure, model, rows, wording), settings(model))


def _figure(model: Target, rows: Sequence[Row], wording: Wording) -> Figure:
    solutions = grouped(rows, lambda row: (row["mu"], row["order"], row["branch"]))
    shown = thinned(list(solutions), _MOST_PANELS)
    two_spins = any(row["spin"] == "down" for row in rows)
    height = 1.4 + (2.3 if two_spins else 1.8) * len(shown)
    figure = style.PaperFigure(figsize=(5.4, height), constrained_layout=True)
    panels = figure.subplots(len(shown), squeeze=False, sharex=True, sharey=True)[:, 0]
    for axes, (mu, order, branch) in zip(panels, shown):
        _draw(axes, solutions[mu, order, branch], two_spins)
        name = branch if order in (None, PARAMAGNET) else f"{order}, {branch}"
        axes.set_title(f"{name}, {equations({'mu': mu})}", loc="left", fontsize="small")
        axes.set(ylabel=wording.per_energy(r"$A(\omega)$"), xmargin=0)
    if not two_spins:
        panels[0].set_ylim(bottom=0)
    if not model.options[2:]:  # the frequencies are not the user's choice
        panels[-1].set_xlim(*_filled_range(rows))
    panels[-1].set_xlabel(wording.label("frequency"))
    style.key_beside([panels[0]], style.entries(panels))
    width = f"broadening {rows[0]['broadening']:g}" if rows[0]["broadening"] else ""
    note = f"{len(shown)} of {len(solutions)}" if len(shown) < len(solutions) else ""
    fixed = {**settings(model, "order"), "sites": rows[0]["sites"]}
    figure.suptitle(wording.title(fixed, width, note))
    return figure


def _filled_range(rows: Sequence[Row]) -> tuple[float, float]:
    """Return the frequencies between which some spectrum can be seen, with a margin."""
    frequency, A = (np.array(column(rows, name)) for name in ("frequency", "A"))
    seen = frequency[np.nan_to_num(A) >= _VISIBLE * np.nan_to_num(A).max()]
    margin = 0.1 * (np.ptp(seen) or np.ptp(frequency))
    return max(seen.min() - margin, frequency.min()), min(seen.max() + margin, frequency.max())


def _draw(axes: Axes, rows: Sequence[Row], two_spins: bool) -> None:
    """Each orbital has a colour. If the spins differ anywhere, spin down is drawn downward."""
    flavours = grouped(rows, lambda row: (row["orbital"] or 0, row["spin"]))
    several = len({orbital for orbital, _ in flavours}) > 1
    for (orbital, spin), curve in flavours.items():
        curve.sort(key=lambda row: row["frequency"])
        frequency, A = column(curve, "frequency"), np.array(column(curve, "A"))
        colour = (
            style.orbital_colour(orbital)
            if several
            else _COLOURS.get(curve[0]["branch"], style.GREEN)
        )
        label = f"orbital {orbital}" if several else None
        for sign in {"up": [1], "down": [-1]}.get(spin, [1, -1] if two_spins else [1]):
            style.draw_line(axes, frequency, sign * A, color=colour, linewidth=0.9, label=label)
            axes.fill_between(frequency, sign * A, color=colour, alpha=0.2, linewidth=0)
    if two_spins:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
        for text, height in ((r"spin $\uparrow$", 0.88), (r"spin $\downarrow$", 0.06)):
            axes.text(0.02, height, text, transform=axes.transAxes, fontsize="small")
