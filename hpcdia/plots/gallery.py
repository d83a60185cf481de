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
from hpcdia.plots import momentum, selection, style
from hpcdia.plots.catalogue import Catalogue
from hpcdia.plots.names import named
from hpcdia.plots.selection import Sketch, thinned
from hpcdia.readers.text import choose, finite_number, fold
from hpcdia.results.reading import Results, load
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
    **where: Any,
) -> dict[str, Figure]:
    """Return every figure that the results allow, by name.

    The first of a kind is named for the kind, and the others add their settings: "spectra-U=5".
    `curves` adds pairs of a column and an axis, `maps` names the columns to draw in colour,
    `phases` gives the two axes of that figure, and `compare` is a file of other methods' points.
    It is an InputError if one of them cannot be drawn. Other keywords, such as `sites=4`, keep only
    the results with that setting.
    """
    results, catalogue = _open(results, where)
    sketches = {**catalogue.usual(), **({} if maps else catalogue.usual_maps())}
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
    for kind, own in sketches.items():
        if len(own) > MOST_OF_A_KIND:
            log.warning("%s: drawing %d of %d figures", kind, MOST_OF_A_KIND, len(own))
        for name, sketch in thinned(list(named(kind, own).items()), MOST_OF_A_KIND):
            drawn[name] = _draw(sketch, results)
    return drawn


def plot(
    results: Source | Solution, what: str | None = None, against: str | None = None, **where: Any
) -> Figure:
    """Return one figure: that of a name such as "map-entropy", or of a column `against` an axis.

    The default is the phase diagram. Keywords such as `U=5` keep only the results with that
    setting. A Solution has the figures "bands" and "fermi-surface", with the keywords of its
    methods of those names.
    """
    if isinstance(results, Solution):
        draw = momentum.FIGURES[choose("figure of a solution", what or "bands", momentum.FIGURES)]
        with rc_context(style.SETTINGS):
            return draw(results, **where)
    results, catalogue = _open(results, where)
    if what is None:
        usual = catalogue.usual() if against is None else {}
        what = "phases" if usual.get("phases") and not usual["phase-diagram"] else "phase-diagram"
    if against is not None and fold(what) == "phases":
        (own,) = catalogue.phases(*_two_axes(against)).values()
    elif against is not None:
        (own,) = catalogue.curve(what, against).values()
    elif fold(what).startswith("map_") and "=" not in what:
        (own,) = catalogue.map(what[len("map-") :]).values()
    else:
        usual = {**catalogue.usual(), **catalogue.usual_maps()}
        usual = {name: found for name, found in usual.items() if found}
        single = {name: [s] for kind in usual for name, s in named(kind, usual[kind]).items()}
        known = {**single, **usual}
        own = next((found for name, found in known.items() if fold(name) == fold(what)), [])
        if not own:
            raise InputError(
                f"these results have no figure {what!r}; they have: {', '.join(usual) or 'none'}. "
                "For a column, name the axis too, as in plot(results, 'entropy', 'T')"
            )
    if len(own) > 1:
        log.warning(
            "this is the first of %d such figures; choose with a keyword like T=0", len(own)
        )
    return _draw(own[0], results)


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
    wanted: dict[str, Any] = {}
    for key, value in where.items():
        name = choose("setting", key, selection.SETTINGS)
        is_order = name == "order"
        wanted[name] = choose(name, str(value), ORDERS) if is_order else finite_number(name, value)
    results = source if isinstance(source, Results) else load(Path(source))
    return results, Catalogue(results, wanted)


def _draw(sketch: Sketch, results: Results) -> Figure:
    with rc_context(style.SETTINGS):
        figure = sketch.draw()
        if not results.complete:
            figure.text(0.005, 0.005, "incomplete run", color=style.VERMILION, fontsize="small")
    return figure
