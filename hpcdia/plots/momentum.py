"""A(k, ω) along a path, and the Fermi surface, summed over the orbitals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from hpcdia.arrays import Real
from hpcdia.lattice.zone.momentum import free_bands
from hpcdia.plots import style
from hpcdia.plots.view import View, broadening_remark
from hpcdia.plots.wording import Wording, of_orbitals
from hpcdia.results.solution import Solution
from hpcdia.storage.band import band_record

_TITLE = ("sites", "U", "J", "T", "field", "order")
_FREE: style.Look = {"color": style.VERMILION, "linewidth": 0.8}
_FREQUENCIES, _SHARP_POINTS = 401, 500
_MARGIN = 0.12  # of the free bands' range, on either side of a material's window
_SATURATED = 99.8  # percent of an image lie within its colours, since a smooth Σ leaves sharp bands


def bands(solution: Solution, view: View, *, smooth: bool = False, **options: Any) -> Figure:
    """The window of a material holds its bands, and that of a model its Hubbard bands too."""
    wording, lattice = wording_of(solution), solution._lattice
    window, functions = view.window, solution.smooth() if smooth else solution
    if window is None and lattice.unit and "source" in lattice.record():
        k = functions.bands([0.0], path=view.path, points=50).k
        gap = solution.charge_gap or 0.0  # the bands on both sides of it are shown
        levels = np.append(free_bands(lattice, k, solution.density), [-gap, gap])
        window = levels.min() - _MARGIN * np.ptp(levels), levels.max() + _MARGIN * np.ptp(levels)
    if window:
        options.setdefault("frequency", np.linspace(*window, _FREQUENCIES))
    if smooth:  # its bands are sharp near μ
        options.setdefault("points", _SHARP_POINTS)
    found = functions.bands(path=view.path, **options)
    A = view.seen(found.frequency, found.A, solution.T)
    figure, panels = _images(found.distance, found.frequency, A, wording, r"A(k, \omega)", 0.5)
    free = free_bands(lattice, found.k, solution.density)
    for axes in panels:
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        axes.plot(found.distance, free, **_FREE)
        axes.set_xticks(found.ticks, found.labels)
        axes.axhline(0, color="0.4", linewidth=0.6, linestyle="--")
        for tick in found.ticks[1:-1]:
            axes.axvline(tick, color="0.4", linewidth=0.6)
    panels[0].set_ylabel(wording.label("frequency"))
    key = [style.entry("$U$ = 0, at the same density", **_FREE)]
    panels[0].legend(handles=key, loc="upper left", bbox_to_anchor=(0, -0.06), fontsize="small")
    remark = _remark(solution, smooth, options)
    return _titled(figure, solution, wording, remark, *view.remarks)


def fermi_surface(
    solution: Solution, view: View, *, smooth: bool = False, **options: Any
) -> Figure:
    """It ignores the view. Even if `smooth`, it is broadened enough for its mesh of k."""
    wording = wording_of(solution)
    if options.get("broadening") is None:
        options["broadening"] = solution._BROADENING * solution._lattice.spread
    found = (solution.smooth() if smooth else solution).fermi_surface(**options)
    figure, panels = _images(found.k, found.k, found.A, wording, "A(k, 0)", 1)
    for axes in panels:
        ticks = np.linspace(-0.5, 0.5, 5)
        axes.set(xlabel=r"$k_1 / 2\pi$", xticks=ticks, yticks=ticks, aspect="equal")
    panels[0].set_ylabel(r"$k_2 / 2\pi$")
    plane = rf"$k_3 / 2\pi$ = {found.k3:g}" if found.k3 else ""
    return _titled(figure, solution, wording, _remark(solution, smooth, options), plane)


def wording_of(solution: Solution) -> Wording:
    return Wording(band_record(solution._lattice, solution._reference.cluster))


def settings_of(solution: Solution) -> dict[str, Any]:
    """Return the values that a title names."""
    fixed = {name: getattr(solution, name) for name in _TITLE}
    fixed["t_prime"] = next(iter(of_orbitals(solution._lattice.record(), "t_prime")), None)
    return {**fixed, "density": round(solution.density, 4)}


def _remark(solution: Solution, smooth: bool, options: dict[str, Any]) -> str:
    """A(k, ω) needs no sum over k, so only unsettled poles limit it."""
    if smooth:
        return broadening_remark(0.0, 0.0, smooth=True)
    broadening = options.get("broadening") or solution._BROADENING * solution._lattice.spread
    resolution = solution._functions.pole_resolution
    return f"finite bath, {broadening_remark(broadening, resolution, smooth=False)}"


def _images(
    x: Real, y: Real, A: Real, wording: Wording, name: str, power: float
) -> tuple[Figure, list[Axes]]:
    """Give each spin a panel if they differ. A low `power` of A in the colours shows weak bands."""
    up, down = A[0::2].sum(axis=0), A[1::2].sum(axis=0)
    spins = (
        {"": up} if np.allclose(up, down) else {r"spin $\uparrow$": up, r"spin $\downarrow$": down}
    )
    figure, panels = style.panels(len(spins), shared=True)
    norm = PowerNorm(power, 0, np.percentile([up, down], _SATURATED))
    for axes, (title, values) in zip(panels, spins.items()):
        look: style.Look = {"cmap": "bone_r", "shading": "gouraud", "rasterized": True}
        image = axes.pcolormesh(x, y, values.T, norm=norm, **look)
        axes.set_title(title)
    figure.colorbar(image, ax=panels, label=wording.per_energy(f"${name}$"), extend="max")
    return figure, panels


def _titled(figure: Figure, solution: Solution, wording: Wording, *remarks: str) -> Figure:
    phase = solution.phase or solution.branch
    figure.suptitle(wording.title(settings_of(solution), phase, *remarks))
    return figure
