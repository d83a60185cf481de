"""The figures that are computed from one `Solution`, and not from stored tables."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model.order import KNOWN
from hpcdia.plots import momentum, multiplets, optics, spectra
from hpcdia.plots.selection import Answers, Sketch, converged, settings
from hpcdia.plots.view import View
from hpcdia.readers.text import choose, finite_number
from hpcdia.results.reading import Results
from hpcdia.results.solution import Solution
from hpcdia.scans.real_axis import default_photons, optics_rows
from hpcdia.scans.spectrum import rows_of
from hpcdia.scans.task import Target

_FREQUENCIES = 801


def _local(
    draw: Callable[..., Figure],
    solution: Solution,
    view: View,
    *,
    smooth: bool = True,
    frequency: ArrayLike | None = None,
    broadening: float | None = None,
) -> Figure:
    if broadening is None:
        broadening = 0.0 if smooth else solution._BROADENING * solution._lattice.spread
    if (broadening := finite_number("broadening", broadening)) < 0:
        raise InputError(f"broadening = {broadening:g} is negative")
    if frequency is None:
        frequency = np.linspace(*view.window, _FREQUENCIES) if view.window else ()
    target = Target("spectrum", solution.sites, options=("", broadening, *np.ravel(frequency)))
    functions = (solution.smooth() if smooth else solution)._functions
    polarised = bool(solution.field or KNOWN[solution.order].polarised)
    variants = solution.smooth()._variants if smooth else ()
    rows = rows_of(target, functions, solution.as_dict(), polarised, variants)["spectra"]
    return draw(momentum.settings_of(solution), rows, momentum.wording_of(solution), view)


def _optics(
    solution: Solution, view: View, *, frequency: ArrayLike | None = None, scattering: float = 0.0
) -> Figure:
    if frequency is None:
        frequency = default_photons(solution.smooth()._continued, view.window and view.window[1])
    rows = optics_rows(solution.transport(frequency, scattering=scattering), scattering)
    fixed, wording = momentum.settings_of(solution), momentum.wording_of(solution)
    return optics.figure(fixed, {"": rows}, wording, view)


FIGURES: dict[str, Callable[..., Figure]] = {
    "bands": momentum.bands,
    "fermi-surface": momentum.fermi_surface,
    "spectra": partial(_local, spectra.spectrum),
    "self-energy": partial(_local, spectra.self_energy),
    "optics": _optics,
    "multiplets": multiplets.figure,
}
_PASSED_ON: dict[str, Callable[..., Any]] = {
    "bands": Solution.bands,
    "fermi-surface": Solution.fermi_surface,
}


def figure(solution: Solution, what: str | None, keywords: Mapping[str, Any]) -> Figure:
    """Draw one of `FIGURES`: by default the bands, or the spectrum if there is no k."""
    usual = "bands" if _dimension(solution._lattice) else "spectra"
    name = choose("figure of a solution", what or usual, FIGURES)
    view, options = View.of(keywords)
    known = [
        parameter.name
        for function in filter(None, (FIGURES[name], _PASSED_ON.get(name)))
        for parameter in inspect.signature(function).parameters.values()
        if parameter.default is not parameter.empty
    ]
    for keyword in options.keys() - known:
        raise InputError(
            f"the figure {name} takes no {keyword}, but: {', '.join([*known, *View._fields])}"
        )
    return FIGURES[name](solution, view, **options)


def of_spectrum_scans(results: Results, points: Answers, view: View) -> dict[str, list[Sketch]]:
    """Return the figures in k of each solution of the spectrum scans, if the lattice has a k."""
    scanned = {target: rows for target, rows in points.items() if target.kind == "spectrum"}
    dimension = _dimension(results.band()) if any(map(converged, scanned.values())) else 0
    names = ["bands", "fermi-surface"][:dimension] + _of_shell(results)
    return _sketches(names, scanned, view, None)


def of_lone_points(results: Results, points: Answers, view: View) -> dict[str, list[Sketch]]:
    """Return the smooth spectra of points that lie on no curve."""
    dimension = _dimension(results.band()) if any(map(converged, points.values())) else 0
    names = ["spectra", "self-energy", "bands"][: 2 + bool(dimension)] + _of_shell(results)
    return _sketches(names, points, view, True)


def _of_shell(results: Results) -> list[str]:
    return ["multiplets"] if int(results.lattice.get("orbitals", 1)) > 3 else []


def _sketches(
    names: list[str], points: Answers, view: View, smooth: bool | None
) -> dict[str, list[Sketch]]:
    def sketch(name: str, target: Target, row: Any) -> Sketch:
        subject = {**settings(target), "order": row["order"], "branch": row["branch"]}
        subject["smooth"] = "smooth" if target.smooth else None
        is_smooth = target.smooth if smooth is None else smooth
        options = {} if name == "multiplets" else {"smooth": is_smooth}
        return Sketch(lambda: FIGURES[name](row.solution(), view, **options), subject)

    solved = [(target, row) for target in points for row in converged(points[target])]
    return {name: [sketch(name, *pair) for pair in solved] for name in names}


def _dimension(lattice: Lattice) -> int:
    try:
        return lattice.dimension
    except InputError:  # it has no dispersion
        return 0
