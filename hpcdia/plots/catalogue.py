"""Which figures a run's tables allow, and their names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hpcdia.errors import InputError
from hpcdia.model.model import AXES
from hpcdia.plots import curves, line_curves, lines, optics, solutions, spectra
from hpcdia.plots.branches import Curve
from hpcdia.plots.comparison import read_comparison
from hpcdia.plots.convergence import convergence
from hpcdia.plots.landscape import landscapes
from hpcdia.plots.maps import maps
from hpcdia.plots.phase_diagram import hidden_diagrams, phase_diagrams
from hpcdia.plots.phases import phase_figures
from hpcdia.plots.selection import Grid, Sketch, answers, value_of
from hpcdia.plots.view import View
from hpcdia.plots.wording import Wording
from hpcdia.readers.text import choose
from hpcdia.results.reading import Results
from hpcdia.scans.tables import TABLES
from hpcdia.scans.task import Row

_GIVEN = (
    "U",
    "T",
    "requested_density",
    "J_over_U",
    "orbital_splitting",
    "spin_orbit",
    "U_neighbour",
    "scattering",
)
OBSERVABLES = [c.name for c in TABLES["points"] if c.kind is float and c.name not in _GIVEN]

_NAMED_CURVES = {
    ("Z", "U"): "quasiparticle-weight",
    ("orbital_Z", "U"): "quasiparticle-weight",
    ("double_occupancy", "U"): "double-occupancy",
    ("density", "mu"): "density",
}
_RESPONSES = ("specific_heat", "compressibility", "spin_susceptibility")
_TRANSPORT = ("resistivity", "seebeck", "conductivity", "thermal_conductivity")
_NOTICEABLE = 1e-5  # the least change of an observable that gets a figure by default

Sketches = dict[str, list[Sketch]]  # by the name of the figure


class Catalogue:
    """The figures of the results whose settings agree with `where`."""

    def __init__(self, results: Results, where: Mapping[str, Any], view: View) -> None:
        self._results, self._where, self._view = results, where, view
        self._wording = Wording(results.lattice)
        self._points = answers(results, "points", where)
        self._grid = Grid(self._points)
        self._lines = {table: answers(results, table, where) for table in lines.TABLES}
        self._lines["ordering"] = answers(results, "ordering", where)
        self._diagrams = lines.diagrams(self._lines)

    def usual(self) -> Sketches:
        """Return the figures that are drawn by default, except the maps."""
        results, where, wording = self._results, self._where, self._wording
        along = {
            (y, x): family
            for y, shown in line_curves.USUAL.items()
            for x in AXES
            if x != shown and (family := line_curves.find_curves(self._lines, y, x))
        }
        # A lone point of a Néel line is better seen on its curve along another axis.
        diagrams = {
            model: diagram
            for model, diagram in self._diagrams.items()
            if not along or diagram.transitions or (diagram.neel and diagram.neel.U.size > 1)
        }
        found = {
            "phase-diagram": list(phase_diagrams(diagrams, wording)),
            "mott-transition": list(phase_diagrams(hidden_diagrams(diagrams), wording)),
        }
        found["phases"] = self._phases()
        for (y, x), family in along.items():
            found[_curve_name(y, x)] = list(curves.sketches(family, y, x, wording))
        for y, x, family in self._usual_curves():
            family = [curve for curve in family if _changes(curve, y) and not _skips_doping(curve)]
            found.setdefault(_curve_name(y, x), []).extend(curves.sketches(family, y, x, wording))
        found["convergence"] = list(convergence(results.convergence, where, wording))
        found["landscape"] = list(landscapes(answers(results, "landscape", where), wording))
        found.update(spectra.sketches(answers(results, "spectra", where), wording, self._view))
        found["optics"] = list(
            optics.sketches(answers(results, "optics", where), wording, self._view)
        )
        found.update(solutions.of_spectrum_scans(results, self._points, self._view))
        return found

    def lone_points(self) -> Sketches:
        """Return the figures of results that have none of the usual ones."""
        return solutions.of_lone_points(self._results, self._points, self._view)

    def usual_maps(self) -> Sketches:
        rows = (row for solutions in self._grid.points.values() for row in solutions)
        ordered = any(value_of(row, "staggered_magnetisation") for row in rows)
        names = ["double_occupancy", "resistivity"]
        if ordered:
            names.append("staggered_magnetisation")
        return {_map_name(name): self._maps(name) for name in names}

    def map(self, observable: str) -> Sketches:
        name = choose("observable", observable, OBSERVABLES)
        if not (found := self._maps(name)):
            raise InputError(
                f"there is no map of {name}: it needs a grid scan along two axes, such as U and T"
                + _advice(name)
            )
        return {_map_name(name): found}

    def curve(self, column: str, axis: str) -> Sketches:
        y = choose("column", column, [*OBSERVABLES, *curves.PER_ORBITAL, *line_curves.QUANTITIES])
        x = choose("axis", axis, AXES)
        if y in line_curves.QUANTITIES:
            if not (found := line_curves.find_curves(self._lines, y, x)):
                raise InputError(
                    f"there is no curve of {y} against {x}: it needs a "
                    f"{line_curves.SCANS.get(y, 'boundaries')} scan with three values of {x}"
                )
        elif not (found := self._curves(y, x)):
            raise InputError(
                f"there is no curve of {y} against {x}: it needs an isotherm along {x}, "
                f"or a grid scan with three values of it{_advice(y)}"
            )
        return {_curve_name(y, x): list(curves.sketches(found, y, x, self._wording))}

    def phases(self, across: str, upright: str) -> Sketches:
        x, y = (choose("axis", name, AXES) for name in (across, upright))
        if x == y or not (found := self._phases((x, y))):
            raise InputError(
                f"there are no phases over {x} and {y}: that needs a grid scan along both or, "
                "with T as the second, an ordering scan along the first"
            )
        return {"phases": found}

    def _phases(self, axes: tuple[str, str] | None = None) -> list[Sketch]:
        ends = {**self._lines["neel"], **self._lines["ordering"]}
        return list(phase_figures(self._grid, ends, self._diagrams, self._wording, axes))

    def comparison(self, path: Path | str) -> Sketches:
        if not (
            found := list(phase_diagrams(self._diagrams, self._wording, read_comparison(path)))
        ):
            raise InputError("there is no phase diagram to compare with: run a boundaries scan")
        return {"comparison": found}

    def _maps(self, observable: str) -> list[Sketch]:
        return list(maps(self._grid, observable, self._diagrams, self._wording))

    def _curves(self, y: str, x: str, *, main: bool = False) -> list[Curve]:
        return curves.find_curves(self._points, self._grid, y, x, main=main)

    def _usual_curves(self) -> Iterator[tuple[str, str, list[Curve]]]:
        several = self._wording.functions > 1
        Z = "orbital_Z" if several else "Z"
        weights = self._curves(Z, "U")
        yield Z, "U", [curve for curve in weights if curve.fixed["T"] == 0] or weights
        for y, x in (
            ("double_occupancy", "U"),
            ("density", "mu"),
            ("magnetisation", "field"),
            ("staggered_magnetisation", "T"),
            ("staggered_magnetisation", "U"),
        ):
            yield y, x, self._curves(y, x)
        for x in AXES:
            names = [*_RESPONSES, *_TRANSPORT[:2]]
            if x == "T":
                names.append("entropy")
            if x != "U":
                names += [Z, "double_occupancy"]
            if x not in ("U", "T"):
                names.append("staggered_magnetisation")
            names += ["pair_amplitude", "charge_order", "orbital_order", "spin_correlation"]
            if x != "field":
                names.append("magnetisation")
            if several:
                names.append("orbital_density")
            yield from ((y, x, self._curves(y, x, main=True)) for y in names)


def _changes(curve: Curve, y: str) -> bool:
    values = [value for row in curve.rows() if (value := value_of(row, y)) is not None]
    if y == "orbital_density":
        return any(max(densities) - min(densities) > _NOTICEABLE for densities in values)
    if y == "seebeck":  # at particle-hole symmetry there is only the error of the sum
        return any(
            abs(row[y] or 0) > (row[f"{y}_uncertainty"] or 0) or not _is_half_filled(row)
            for row in curve.rows()
        )
    return y in ("Z", "orbital_Z") or max(values) - min(values) > _NOTICEABLE


def _is_half_filled(row: Row) -> bool:
    return bool(abs(row["density"] - len(row["orbital_density"])) < _NOTICEABLE)


def _skips_doping(curve: Curve) -> bool:
    """Tell whether a curve has only whole fillings. A line would hide the doped states between."""
    return curve.along == "density" and all(float(node).is_integer() for node in curve.nodes)


def _curve_name(y: str, x: str) -> str:
    return _NAMED_CURVES.get((y, x)) or f"{y}-against-{x}".replace("_", "-")


def _map_name(observable: str) -> str:
    return f"map-{observable}".replace("_", "-")


def _advice(column: str) -> str:
    if column in _RESPONSES:
        return ", and 'responses: true'"
    if column in _TRANSPORT:
        return ", and 'transport: true'"
    return "; only a metal has a Z" if column in ("Z", "orbital_Z") else ""
