"""Spectra on the real axis, with coexisting solutions side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.figure import Figure

from hpcdia.plots import style
from hpcdia.plots.selection import Sketch, column, grouped, thinned
from hpcdia.plots.style import Wording, draw_line, equations
from hpcdia.scans.task import Row

_MOST_PANELS = 6
_COLOURS = {"metal": style.VERMILION, "insulator": style.BLUE}


def spectra(rows: Sequence[Row], wording: Wording) -> Iterator[Sketch]:
    """One figure for each size, U, T and broadening, with a panel for each solution."""
    for group in grouped(rows, "sites", "U", "T", "broadening").values():
        yield partial(_figure, group, wording)


def _figure(rows: Sequence[Row], wording: Wording) -> Figure:
    solutions = grouped(rows, "mu", "branch")
    shown = thinned(list(solutions), _MOST_PANELS)
    figure = Figure(figsize=(5.4, 1.4 + 1.8 * len(shown)), constrained_layout=True)
    panels = figure.subplots(len(shown), squeeze=False, sharex=True, sharey=True)[:, 0]
    for axes, (mu, branch) in zip(panels, shown):
        curve = sorted(solutions[mu, branch], key=lambda row: row["frequency"])
        frequency, A = column(curve, "frequency"), column(curve, "A")
        colour = _COLOURS.get(branch, style.GREEN)
        draw_line(axes, frequency, A, color=colour, linewidth=0.9)
        axes.fill_between(frequency, A, color=colour, alpha=0.2, linewidth=0)
        axes.set_title(f"{branch}, {equations(mu=mu)}", loc="left", fontsize="small")
        axes.set(ylabel=r"$A(\omega)$", xmargin=0)
    panels[0].set_ylim(bottom=0)
    panels[-1].set_xlabel(wording.energy(r"$\omega$"))
    first = rows[0]
    place = equations(sites=first["sites"], U=first["U"], T=first["T"])
    width = f"broadening {first['broadening']:g}" if first["broadening"] else ""
    note = f"{len(shown)} of {len(solutions)}" if len(shown) < len(solutions) else ""
    figure.suptitle(wording.title(place, width, note))
    return figure
