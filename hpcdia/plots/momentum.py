"""A(k, ω) along a path, and the Fermi surface, summed over the orbitals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.lattice.zone.momentum import free_bands
from hpcdia.plots import style
from hpcdia.plots.selection import Answers, Sketch, converged, settings
from hpcdia.plots.wording import Wording, of_orbitals
from hpcdia.results.reading import Results
from hpcdia.results.solution import Solution
from hpcdia.scans.task import Target
from hpcdia.storage.band import band_record

_TITLE = ("sites", "U", "J", "T", "field", "order")
_FREE: style.Look = {"color": style.VERMILION, "linewidth": 0.8}


def bands(solution: Solution, **options: Any) -> Figure:
    wording = _wording(solution)
    found = solution.bands(**options)
    figure, panels = _images(
        found.distance, found.frequency, found.A, wording, r"A(k, \omega)", 0.5
    )
    free = free_bands(solution._lattice, found.k, solution.density)
    for axes in panels:
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        axes.plot(found.distance, free, **_FREE)
        axes.set_xticks(found.ticks, found.labels)
        axes.axhline(0, color="0.4", linewidth=0.6, linestyle="--")
        for tick in found.ticks[1:-1]:
            axes.axvline(tick, color="0.4", linewidth=0.6)
    panels[0].set_ylabel(wording.label("frequency"))
    key = [style.entry("$U$ = 0, at the same density", **_FREE)]
    panels[-1].legend(handles=key, loc="upper left", fontsize="small", frameon=True)
    return _titled(figure, solution, wording)


def fermi_surface(solution: Solution, **options: Any) -> Figure:
    wording = _wording(solution)
    found = solution.fermi_surface(**options)
    figure, panels = _images(found.k, found.k, found.A, wording, "A(k, 0)", 1)
    for axes in panels:
        ticks = np.linspace(-0.5, 0.5, 5)
        axes.set(xlabel=r"$k_1 / 2\pi$", xticks=ticks, yticks=ticks, aspect="equal")
    panels[0].set_ylabel(r"$k_2 / 2\pi$")
    remark = rf"$k_3 / 2\pi$ = {found.k3:g}" if found.k3 else ""
    return _titled(figure, solution, wording, remark)


FIGURES = {"bands": bands, "fermi-surface": fermi_surface}


def sketches(results: Results, points: Answers) -> dict[str, list[Sketch]]:
    """Return the figures of each solution of the spectrum scans that the lattice allows."""
    spectra = (target for target in points if target.kind == "spectrum")
    solved = [(target, row) for target in spectra for row in converged(points[target])]
    try:
        dimension = results.band().dimension if solved else 0
    except InputError:  # it has no dispersion
        return {}

    def sketch(name: str, target: Target, row: Any) -> Sketch:
        subject = {**settings(target), "order": row["order"], "branch": row["branch"]}
        return Sketch(lambda: FIGURES[name](row.solution()), subject)

    names = ["bands", "fermi-surface"] if dimension > 1 else ["bands"]
    return {name: [sketch(name, *pair) for pair in solved] for name in names}


def _wording(solution: Solution) -> Wording:
    return Wording(band_record(solution._lattice, getattr(solution._reference, "cluster", ())))


def _images(
    x: Real, y: Real, A: Real, wording: Wording, name: str, power: float
) -> tuple[Figure, list[Axes]]:
    """Give each spin a panel if they differ. A low `power` of A in the colours shows weak bands."""
    up, down = A[0::2].sum(axis=0), A[1::2].sum(axis=0)
    spins = (
        {"": up} if np.allclose(up, down) else {r"spin $\uparrow$": up, r"spin $\downarrow$": down}
    )
    figure, panels = style.panels(len(spins), shared=True)
    norm = PowerNorm(power, 0, max(up.max(), down.max()))
    for axes, (title, values) in zip(panels, spins.items()):
        look: style.Look = {"cmap": "bone_r", "shading": "gouraud", "rasterized": True}
        image = axes.pcolormesh(x, y, values.T, norm=norm, **look)
        axes.set_title(title)
    figure.colorbar(image, ax=panels, label=wording.per_energy(f"${name}$"))
    return figure, panels


def _titled(figure: Figure, solution: Solution, wording: Wording, remark: str = "") -> Figure:
    fixed = {name: getattr(solution, name) for name in _TITLE}
    fixed["t_prime"] = next(iter(of_orbitals(solution._lattice.record(), "t_prime")), None)
    fixed["density"] = round(solution.density, 4)
    figure.suptitle(wording.title(fixed, solution.phase or solution.branch, remark))
    return figure
