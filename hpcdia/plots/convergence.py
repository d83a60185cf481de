"""Results against 1/N, with their limit for a large bath."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from hpcdia.model.model import AXES
from hpcdia.plots import style
from hpcdia.plots.selection import Sketch, agrees, grouped, thinned
from hpcdia.plots.wording import Wording, size_label
from hpcdia.scans.task import Row

_MOST_OF_A_TABLE = 2  # figures; a grid has one for every point, and `where` picks among them
_SHOWN = {
    "critical": ("T", "U", "double_occupancy"),
    "points": (
        "omega",
        "double_occupancy",
        "entropy",
        "Z",
        "magnetisation",
        "staggered_magnetisation",
    ),
    "boundaries": ("Uc1", "Uc", "Uc2"),
    "mu_boundaries": ("mu_c1", "mu_c", "mu_c2"),
    "neel": ("T",),
}
_REMARKS = {"critical": "critical point", "neel": "Néel temperature"}
_IDENTITY = (*AXES, "order", "branch", "carriers", "transition")


def convergence(
    rows: Sequence[Row], where: Mapping[str, Any], wording: Wording
) -> Iterator[Sketch]:
    """One figure for a solution, or for the lines at one temperature, with a panel a quantity."""
    rows = [row for row in rows if all(agrees(row[n], v) for n, v in where.items() if n != "sites")]
    for table in _SHOWN:
        shown = (row for row in rows if row["table"] == table and row["quantity"] in _SHOWN[table])
        groups = list(grouped(shown, lambda row: tuple(row[name] for name in _IDENTITY)).values())
        # The ends of a scan, such as U = 0, are the least typical.
        inner = groups[1:-1] if len(groups) > _MOST_OF_A_TABLE + 1 else groups
        for group in thinned(inner, _MOST_OF_A_TABLE):
            subject = {name: group[0][name] for name in _IDENTITY if group[0][name] is not None}
            yield Sketch(partial(_figure, group, wording), {"table": table, **subject})


def _figure(rows: Sequence[Row], wording: Wording) -> Figure:
    quantities = grouped(rows, lambda row: row["quantity"])
    changing = {
        name: series for name, series in quantities.items() if any(row["change"] for row in series)
    }
    quantities = changing or quantities
    figure, panels = style.panels(len(quantities))
    for axes, (quantity, series) in zip(panels, quantities.items()):
        for row in series:
            look: style.Look = {"color": style.size_colour(row["sites"]), "zorder": 3}
            label = size_label(row["sites"])
            axes.plot(1 / row["sites"], row["value"], "o", label=label, **look)
        axes.set(xlabel="$1/N$", ylabel=wording.label(quantity), xlim=(-0.04, 0.54))
        if error := series[-1]["error"]:
            limit = series[-1]["extrapolated"]
            axes.axhspan(limit - error, limit + error, color="0.9", linewidth=0)
            look = {"color": style.GREY, "capsize": 3, "markersize": 4, "label": "extrapolated"}
            axes.errorbar(0, limit, error, fmt="s", **look)
            axes.set_title(f"{limit:.7g} ± {error:.1g}".replace("-", "−"), fontsize="small")
    style.key_beside(panels, style.entries(panels))
    first = rows[0]
    fixed = {name: first[name] for name in (*AXES, "order")}
    remarks = (_REMARKS.get(first["table"]), first["branch"], first["carriers"])
    figure.suptitle(wording.title(fixed, *filter(None, remarks)))
    return figure
