"""The public calls that draw results, and the files of their figures."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Union

from matplotlib import rc_context
from matplotlib.figure import Figure

from hpcdia.errors import InputError
from hpcdia.model.model import ORDERS
from hpcdia.plots import selection, solutions, style
from hpcdia.plots.catalogue import Catalogue
from hpcdia.plots.names import named
from hpcdia.plots.selection import Sketch, thinned
from hpcdia.plots.view import View
from hpcdia.readers.text import choose, finite_number, fold
from hpcdia.results.reading import Results, load
from hpcdia.results.smooth import Smooth
from hpcdia.results.solution import Solution

MOST_OF_A_KIND = 12

Source = Union[Results, str, os.PathLike]

log = logging.getLogger(__name__)


def figures(
    results: Source,
    *,
    curves: Sequence[tuple[str, str]] = (),
    maps: Sequence[str] = (),
    phases: tuple[str, str] | None = None,
    compare: Path | str | None = None,
    window: tuple[float, float] | None = None,
    path: Sequence[tuple[str, Sequence[float]]] | None = None,
    fermi_cutoff: bool = False,
    resolution: float | None = None,
    **where: Any,
) -> dict[str, Figure]:
    """Draw every figure that the results allow.

    Parameters
    ----------
    results : Results, str or path
        The results, or their file.
    curves : sequence of (str, str), optional
        Further curves, each a column and an axis, such as ``[("entropy", "T")]``.
    maps : sequence of str, optional
        The columns to draw in colour over two axes, in place of the double occupancy.
    phases : (str, str), optional
        The two axes over which to draw the stable phases.
    compare : str or path, optional
        A file of other methods' points, to lay over the phase diagram.
    window : (float, float), optional
        The range of energies of the spectra, measured from μ.
    path : sequence of (str, sequence of float), optional
        The corners of the path of A(k, ω), as in `Solution.bands`. By default that of the band
        file's ``.win``, or else the points of high symmetry.
    fermi_cutoff : bool, default False
        Multiply the spectra by the Fermi function, as photoemission does.
    resolution : float, optional
        Then blur them by a Gaussian in energy, of this full width at half maximum.
    **where
        Keep only the results with these values of `sites`, `order` or an axis, as in
        ``sites=4``.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The figures by name. The first of a kind is named for the kind, and the others add
        their settings, as in "spectra-U=5".

    Raises
    ------
    InputError
        If a figure that was asked for cannot be drawn.

    Examples
    --------
    >>> import hpcdia
    >>> job = {"sites": 2, "scans": [{"kind": "grid", "U": [1, 2, 3], "T": 0}]}
    >>> results = hpcdia.run(job, "example.h5", progress=False)
    >>> sorted(hpcdia.figures(results))
    ['double-occupancy', 'quasiparticle-weight']
    """
    view = View(window, path, fermi_cutoff, resolution or 0.0)._asdict()
    results, catalogue = _open(results, {**where, **view})
    sketches = {**catalogue.usual(), **({} if maps else catalogue.usual_maps())}
    if not (any(sketches.values()) or curves or maps or phases or compare):
        sketches = catalogue.lone_points()
    if compare is not None:
        sketches.update(catalogue.comparison(compare))
    if phases is not None:
        sketches.update(catalogue.phases(*_two_axes(phases)))
    for observable in [maps] if isinstance(maps, str) else maps:
        sketches.update(catalogue.map(observable))
    for pair in curves:
        if isinstance(pair, str) or len(pair) != 2:
            raise InputError("curves takes pairs of a column and an axis: [('entropy', 'T')]")
        sketches.update(catalogue.curve(*pair))
    drawn = {}
    for kind, of_kind in sketches.items():
        if len(of_kind) > MOST_OF_A_KIND:
            log.warning("%s: drawing %d of %d figures", kind, MOST_OF_A_KIND, len(of_kind))
        for name, sketch in thinned(list(named(kind, of_kind).items()), MOST_OF_A_KIND):
            drawn[name] = _draw(sketch, results)
    return drawn


def plot(
    results: Source | Solution | Smooth,
    what: str | None = None,
    against: str | None = None,
    **where: Any,
) -> Figure:
    """Draw one figure.

    Parameters
    ----------
    results : Results, Solution, str or path
        The results of a job, their file, or one solution.
    what : str, optional
        The name of a figure, such as "map-entropy", or a column. By default the phase
        diagram. A solution has the figures "bands", "fermi-surface", "spectra", "self-energy" and
        "optics". Its default is the first that its lattice allows.
    against : str, optional
        The axis against which to draw a column. For "phases", two axes, as in "density:T".
    **where
        Keep only the results with these values of `sites`, `order` or an axis, as in
        ``sites=4``. Spectra take `window`, `path`, `fermi_cutoff` and `resolution`, as in
        `figures`. A solution also takes `smooth`, and the keywords of its method `bands`,
        `fermi_surface` or `transport`.

    Returns
    -------
    matplotlib.figure.Figure
        If several figures match, the first, and a warning is logged.

    Raises
    ------
    InputError
        If the results have no such figure.

    Examples
    --------
    >>> import hpcdia
    >>> job = {"sites": 2, "scans": [{"kind": "grid", "U": [1, 2, 3], "T": 0}]}
    >>> results = hpcdia.run(job, "example.h5", progress=False)
    >>> figure = hpcdia.plot(results, "Z", "U")
    >>> figure.axes[0].get_ylabel()
    'quasiparticle weight $Z$'
    """
    if isinstance(results, Smooth):
        results, where = (
            results._solution,
            {**where, **({} if what == "optics" else {"smooth": True})},
        )
    if isinstance(results, Solution):
        with rc_context(style.SETTINGS):
            return solutions.figure(results, what, where)
    results, catalogue = _open(results, where)
    if what is None:
        usual = catalogue.usual() if against is None else {}
        what = "phases" if usual.get("phases") and not usual["phase-diagram"] else "phase-diagram"
        what = "spectra" if usual and not any(usual.values()) else what
    if against is not None and fold(what) == "phases":
        (matches,) = catalogue.phases(*_two_axes(against)).values()
    elif against is not None:
        (matches,) = catalogue.curve(what, against).values()
    elif fold(what).startswith("map_") and "=" not in what:
        (matches,) = catalogue.map(what[len("map-") :]).values()
    else:
        usual = {**catalogue.usual(), **catalogue.usual_maps()}
        usual = usual if any(usual.values()) else catalogue.lone_points()
        usual = {name: found for name, found in usual.items() if found}
        single = {name: [s] for kind in usual for name, s in named(kind, usual[kind]).items()}
        known = {**single, **usual}
        matches = next((found for name, found in known.items() if fold(name) == fold(what)), [])
        if not matches:
            raise InputError(
                f"these results have no figure {what!r}; they have: {', '.join(usual) or 'none'}. "
                "For a column, name the axis too, as in plot(results, 'entropy', 'T')"
            )
    if len(matches) > 1:
        log.warning(
            "this is the first of %d such figures; choose with a keyword like T=0", len(matches)
        )
    return _draw(matches[0], results)


def save(drawn: Mapping[str, Figure], folder: Path | str) -> Iterator[Path]:
    """Write each figure as PNG and PDF, and yield each path once it is written."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    for name, figure in drawn.items():
        for path in (Path(folder, f"{name}.png"), Path(folder, f"{name}.pdf")):
            figure.savefig(path)
            yield path


def _two_axes(given: str | Sequence[str]) -> Sequence[str]:
    axes = given.split(":") if isinstance(given, str) else given
    if len(axes) != 2:
        raise InputError(f"the figure 'phases' takes two axes, as in 'U:T', not {given!r}")
    return axes


def _open(source: Source, where: Mapping[str, Any]) -> tuple[Results, Catalogue]:
    view, where = View.of(where)
    wanted: dict[str, Any] = {}
    for key, value in where.items():
        name = choose("setting", key, selection.SETTINGS)
        is_order = name == "order"
        wanted[name] = choose(name, str(value), ORDERS) if is_order else finite_number(name, value)
    results = source if isinstance(source, Results) else load(Path(source))
    return results, Catalogue(results, wanted, view)


def _draw(sketch: Sketch, results: Results) -> Figure:
    with rc_context(style.SETTINGS):
        figure = sketch.draw()
        if not results.complete:
            figure.text(0.005, 0.005, "incomplete run", color=style.VERMILION, fontsize="small")
    return figure
