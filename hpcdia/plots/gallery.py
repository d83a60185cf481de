"""Every figure that a run's tables allow, and their files."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from hpcdia.errors import InputError
from hpcdia.plots import curves
from hpcdia.plots.comparison import read_comparison
from hpcdia.plots.landscape import landscapes
from hpcdia.plots.maps import OBSERVABLES, maps
from hpcdia.plots.phase_diagram import phase_diagrams
from hpcdia.plots.selection import Points, Sketch, thinned
from hpcdia.plots.spectra import spectra
from hpcdia.plots.style import SETTINGS, VERMILION, Wording
from hpcdia.readers.text import choose
from hpcdia.storage.results import Results

MOST_OF_A_KIND = 12

log = logging.getLogger(__name__)


def figures(
    results: Results, *, compare: Path | str | None = None, observables: Sequence[str] = ()
) -> dict[str, Figure]:
    """Return the figures by name. A second one of a kind ends in -2, and so on.

    `compare` is a file of other methods' points. `observables` are the columns to map over U and
    T, by default the double occupancy. It is an InputError if either cannot be drawn.
    """
    drawn = {}
    with rc_context(SETTINGS):
        for kind, sketches in _sketches(results, compare, observables).items():
            if len(sketches) > MOST_OF_A_KIND:
                log.warning("%s: drawing %d of %d figures", kind, MOST_OF_A_KIND, len(sketches))
            for number, sketch in enumerate(thinned(sketches, MOST_OF_A_KIND), 1):
                drawn[kind if number == 1 else f"{kind}-{number}"] = figure = sketch()
                if not results.complete:
                    figure.text(0.005, 0.005, "incomplete run", color=VERMILION, fontsize="small")
    return drawn


def _sketches(
    results: Results, compare: Path | str | None, observables: Sequence[str]
) -> dict[str, list[Sketch]]:
    wording = Wording(results.lattice)
    points = Points(results.points, float(results.lattice["centre"]))
    lines = (results.boundaries, results.critical, wording)
    sketches = {
        "phase-diagram": list(phase_diagrams(*lines)),
        "quasiparticle-weight": list(curves.quasiparticle_weights(points, wording)),
        "double-occupancy": list(curves.double_occupancies(points, wording)),
        "density": list(curves.densities(points, wording)),
        "landscape": list(landscapes(results.landscape, wording)),
        "spectra": list(spectra(results.spectra, wording)),
    }
    if compare is not None:
        sketches["comparison"] = list(phase_diagrams(*lines, read_comparison(compare)))
        if not sketches["comparison"]:
            raise InputError("there is no phase diagram to compare with: run a boundaries scan")
    for asked in observables or ["double_occupancy"]:
        name = choose("observable", asked, OBSERVABLES)
        found = sketches[f"map-{name.replace('_', '-')}"] = list(maps(points, name, wording))
        if observables and not found:
            raise InputError(f"there is no map of {name}: it needs a grid scan of several U and T")
    return sketches


def save(drawn: dict[str, Figure], folder: Path | str) -> Iterator[Path]:
    """Write each figure as PNG and PDF, and yield each path once it is written."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    for name, figure in drawn.items():
        for path in (Path(folder, f"{name}.png"), Path(folder, f"{name}.pdf")):
            with rc_context(SETTINGS), warnings.catch_warnings():
                # matplotlib would say it for every letter; the box in its place says enough.
                warnings.filterwarnings("ignore", "Glyph .* missing")
                figure.savefig(path)
            yield path
