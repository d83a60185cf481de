"""Cuts of the functional through a stationary point, one for each parameter of the bath."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.figure import Figure

from hpcdia.plots import style
from hpcdia.plots.selection import Answers, Sketch, column, grouped, settings
from hpcdia.plots.style import draw_line
from hpcdia.plots.wording import Wording, plain
from hpcdia.scans.task import Row, Target


def landscapes(answers: Answers, wording: Wording) -> Iterator[Sketch]:
    """One figure for each stationary point."""
    for target, cuts in answers.items():
        for rows in grouped(cuts, lambda row: (row["mu"], row["order"], row["branch"])).values():
            subject = {**settings(target), "order": rows[0]["order"], "branch": rows[0]["branch"]}
            yield Sketch(partial(_figure, target, rows, wording), subject)


def _figure(target: Target, rows: Sequence[Row], wording: Wording) -> Figure:
    cuts = grouped(rows, lambda row: row["parameter"])
    figure, panels = style.panels(len(cuts))
    for axes, (parameter, cut) in zip(panels, cuts.items()):
        cut.sort(key=lambda row: row["value"])
        axes.axhline(0, color="0.8", linewidth=0.8)
        draw_line(axes, column(cut, "value"), column(cut, "omega_shift"), color=style.BLUE)
        axes.plot(cut[0]["stationary_value"], 0, "o", color="black", markerfacecolor="white")
        axes.set_xlabel(wording.energy(_symbol(parameter)))
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
        axes.locator_params(axis="x", nbins=4)
    figure.supylabel(wording.energy(r"$(\Omega - \Omega_0)$"), fontsize="medium")
    first = rows[0]
    fixed = {**settings(target), **{name: first[name] for name in ("sites", "mu", "order")}}
    known = [row["omega"] - row["omega_shift"] for row in rows if row["omega"] is not None]
    value = rf"$\Omega_0$ = {known[0]:.7g}".replace("-", "−") if known else ""
    figure.suptitle(wording.title(fixed, first["branch"], value))
    return figure


def _symbol(parameter: str) -> str:
    """Write V1, eps_c or eps[2] as a symbol with an index."""
    if match := re.fullmatch(r"(V|eps)[_\[]?([a-z]|\d*)\]?", parameter):
        letter = "V" if match[1] == "V" else r"\varepsilon"
        return f"${letter}_{{{match[2]}}}$" if match[2] else f"${letter}$"
    return plain(parameter)
