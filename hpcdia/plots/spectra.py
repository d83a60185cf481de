"""A(ω) and Σ(ω) on the real axis, with coexisting solutions one above the other."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hpcdia.arrays import Real
from hpcdia.lattice.harmonics import T2G
from hpcdia.model.model import PARAMAGNET
from hpcdia.plots import style
from hpcdia.plots.selection import Answers, Sketch, column, grouped, settings, thinned, without
from hpcdia.plots.view import View, broadening_remark
from hpcdia.plots.wording import Wording
from hpcdia.scans.task import Row, Target

_MOST_PANELS = 6
_VISIBLE = 0.015  # of the highest peak
_COLOURS = {"metal": style.VERMILION, "insulator": style.BLUE}
_SPINS = {"up": r"spin $\uparrow$", "down": r"spin $\downarrow$"}
_POLE_SHARE = 6  # percent of the frequencies at which Σ may leave the figure, beside a Mott pole


def sketches(answers: Answers, wording: Wording, view: View) -> dict[str, list[Sketch]]:
    """One figure for each model, with a panel for each filling and solution."""
    found: dict[str, list[Sketch]] = {"spectra": [], "self-energy": []}
    for model, targets in grouped(answers, lambda t: without(t, "mu", "density")).items():
        rows = [row for target in targets for row in answers[target]]
        subject = {**settings(model), "smooth": "smooth" if model.smooth else None}
        fixed = {**settings(model, "order"), "sites": rows[0]["sites"]}
        shown = view._replace(window=view.window or _window(model, rows))
        found["spectra"].append(Sketch(partial(spectrum, fixed, rows, wording, shown), subject))
        if model.smooth:  # any other is a comb of poles
            draw = partial(self_energy, fixed, rows, wording, shown)
            found["self-energy"].append(Sketch(draw, subject))
    return found


def spectrum(fixed: Mapping[str, Any], rows: Sequence[Row], wording: Wording, view: View) -> Figure:
    """Draw rows of the table `spectra`. If the spins differ anywhere, spin down points downward."""
    two_spins = any(row["spin"] == "down" for row in rows)
    figure, panels = _panels(rows, 1, 2.3 if two_spins else 1.8, wording)
    for (axes,), solution in panels:
        for spin, of_spin in grouped(solution, lambda row: row["spin"]).items():
            signs = {"up": [1], "down": [-1]}.get(spin, [1, -1] if two_spins else [1])
            _draw_spectrum(axes, of_spin, signs, wording, view)
        axes.set_ylabel(wording.per_energy(r"$A(\omega)$"))
        if two_spins:
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
            for text, height in zip(_SPINS.values(), (0.88, 0.06)):
                axes.text(0.02, height, text, transform=axes.transAxes, fontsize="small")
    if not two_spins:
        figure.axes[0].set_ylim(bottom=0)
    return _finished(figure, fixed, rows, wording, view)


def self_energy(
    fixed: Mapping[str, Any], rows: Sequence[Row], wording: Wording, view: View
) -> Figure:
    """Draw Re Σ and Im Σ of the same rows. Equal orbitals share a curve, and ligands have none."""
    figure, panels = _panels(rows, 2, 2.2, wording)
    low, high = view.window or filled_range(rows)
    for pair, solution in panels:
        inside = [row for row in solution if low <= row["frequency"] <= high]
        curves = _distinct(grouped(inside, lambda row: (row["orbital"] or 0, row["spin"])))
        for axes, name, part in zip(pair, ("Sigma_real", "Sigma_imag"), ("Re", "Im")):
            for (orbitals, spin), curve in curves.items():
                several, colour = len(curves) > 1, style.orbital_colour(orbitals[0])
                words = [
                    wording.orbital_names(orbitals) * (wording.functions > 1),
                    _SPINS.get(spin),
                ]
                label = ", ".join(filter(None, words)) if several else None
                x, y = column(curve, "frequency"), column(curve, name)
                dashes = "--" if spin == "down" else "-"
                style.draw_line(
                    axes, x, y, color=colour, linewidth=1, linestyle=dashes, label=label
                )
                style.draw_band(axes, x, y, _cells(curve, f"{name}_uncertainty"), colour)
            _leave_out_poles(axes, [y for curve in curves.values() for y in column(curve, name)])
            axes.set_ylabel(wording.energy(rf"{part} $\Sigma(\omega)$"))
    return _finished(figure, fixed, rows, wording, View((low, high)))


def filled_range(rows: Sequence[Row]) -> tuple[float, float]:
    """Return the frequencies between which some spectrum can be seen, with a margin."""
    frequency, A = _cells(rows, "frequency"), _cells(rows, "A")
    seen = frequency[A >= _VISIBLE * np.percentile(A, 99)]
    margin = 0.1 * (np.ptp(seen) or np.ptp(frequency))
    return max(seen.min() - margin, frequency.min()), min(seen.max() + margin, frequency.max())


def _window(model: Target, rows: Sequence[Row]) -> tuple[float, float]:
    """Frequencies that the user has listed are all shown."""
    listed = _cells(rows, "frequency")
    is_chosen = model.options[2:] and np.ptp(listed)
    return (listed.min(), listed.max()) if is_chosen else filled_range(rows)


def _cells(rows: Sequence[Row], name: str) -> Real:
    return np.nan_to_num(column(rows, name))


def _solutions(rows: Sequence[Row]) -> dict[tuple[Any, ...], list[Row]]:
    def solution(row: Row) -> tuple[Any, ...]:
        return row["mu"], row["order"], row["branch"], row.get("sublattice") or 0

    groups = grouped(sorted(rows, key=lambda row: row["frequency"]), solution)
    return {key: groups[key] for key in dict.fromkeys(map(solution, rows))}


def _panels(
    rows: Sequence[Row], columns: int, height: float, wording: Wording
) -> tuple[Figure, list[tuple[list[Axes], list[Row]]]]:
    """Return a row of panels for each solution, with its rows of the table."""
    shown = thinned(list(_solutions(rows).items()), _MOST_PANELS)
    size = (3.6 + 1.8 * columns, 1.4 + height * len(shown))
    figure = style.PaperFigure(figsize=size, constrained_layout=True)
    grid = figure.subplots(len(shown), columns, squeeze=False, sharex=True, sharey=columns == 1)
    for panels, ((mu, order, branch, sublattice), _) in zip(grid, shown):
        name = branch if order in (None, PARAMAGNET) else f"{order}, {branch}"
        if any(key[1] == order and key[3] for key, _ in shown):
            name += f", sublattice {'AB'[sublattice]}"
        title = f"{name}, {wording.equations({'mu': mu})}"
        panels[0].set_title(title, loc="left", fontsize="small")
    for axes in grid[-1]:
        axes.set_xlabel(wording.label("frequency"))
    return figure, [(list(panels), solution) for panels, (_, solution) in zip(grid, shown)]


def _draw_spectrum(
    axes: Axes, rows: Sequence[Row], signs: Sequence[int], wording: Wording, view: View
) -> None:
    """Several orbitals, atoms or shells have a colour each, under their total."""
    curves = grouped(rows, lambda row: row["orbital"] or 0)
    x, T = _cells(next(iter(curves.values())), "frequency"), rows[0]["T"] or 0.0
    parts = np.array([[column(c, "A"), _cells(c, "A_uncertainty")] for c in curves.values()])
    parts, sums = view.seen(x, parts, T), wording.shells(list(curves))
    if wording.has_names:  # equal curves would hide each other, so they are added up
        alike = grouped(sums, lambda name: np.nan_to_num(parts[sums[name], 0]).round(4).tobytes())
        sums = {" + ".join(names): [i for n in names for i in sums[n]] for names in alike.values()}
    total = parts[:, 0].sum(axis=0)
    if rows[0].get("A_lower_j") is not None:
        parts, sums = _by_j(curves.values(), x, T, wording, view)
    for sign in signs:
        for number, (label, members) in enumerate(sums.items()):
            A, reach = parts[members].sum(axis=0)
            colour = style.orbital_colour(number)
            if len(sums) == 1:
                colour, label = _COLOURS.get(rows[0]["branch"], style.GREEN), "_only"
            style.draw_line(axes, x, sign * A, color=colour, linewidth=0.9, label=label)
            if reach.any():
                style.draw_band(axes, x, sign * A, np.minimum(reach, A), colour)
            else:
                axes.fill_between(x, sign * A, color=colour, alpha=0.2, linewidth=0)
        if len(sums) > 1:
            style.draw_line(axes, x, sign * total, color="black", linewidth=0.7, label="total")


def _by_j(
    curves: Iterable[Sequence[Row]], x: Real, T: float, wording: Wording, view: View
) -> tuple[Real, dict[str, list[int]]]:
    """Return the two multiplets of spin-orbit coupling, in place of the orbitals."""
    shares = np.sum([[_cells(c, "A_lower_j"), _cells(c, "A_higher_j")] for c in curves], axis=0)
    twice = (1, 3) if wording.orbitals == len(T2G) else (3, 5)
    parts = view.seen(x, np.stack([shares, 0 * shares], axis=1), T)
    return parts, {f"$j$ = {j}/2": [number] for number, j in enumerate(twice)}


def _distinct(
    curves: Mapping[tuple[int, str], list[Row]],
) -> dict[tuple[tuple[int, ...], str], list[Row]]:
    def shape(key: tuple[int, str]) -> tuple[str, bytes]:
        return key[1], (_cells(curves[key], "Sigma_imag").round(6) + 0.0).tobytes()

    scattered = [key for key in curves if _cells(curves[key], "Sigma_imag").any()] or list(curves)
    return {
        (tuple(orbital for orbital, _ in keys), keys[0][1]): curves[keys[0]]
        for keys in grouped(scattered, shape).values()
    }


def _leave_out_poles(axes: Axes, values: Sequence[float]) -> None:
    low, high = np.nanpercentile(values, [_POLE_SHARE / 2, 100 - _POLE_SHARE / 2])
    if high > low:
        bottom, top = axes.get_ylim()
        top = min(top, high + (high - low) / 2, np.nanmax(values) + (high - low) / 20)
        bottom = max(bottom, low - (high - low) / 2)
        axes.set_ylim(bottom, top)


def _finished(
    figure: Figure, fixed: Mapping[str, Any], rows: Sequence[Row], wording: Wording, view: View
) -> Figure:
    low, high = view.window or filled_range(rows)
    if low < high:
        figure.axes[-1].set_xlim(low, high)
    top = figure.axes[: figure.axes[0].get_gridspec().ncols]  # type: ignore[union-attr]
    style.key_beside(top, style.entries(figure.axes))
    count, first = len(_solutions(rows)), rows[0]
    note = f"{_MOST_PANELS} of {count}" if count > _MOST_PANELS else ""
    resolution = max(row["resolution"] or 0 for row in rows)
    width = broadening_remark(first["broadening"] or 0, resolution, smooth=bool(first["smooth"]))
    figure.suptitle(wording.title(fixed, width, *view.remarks, note))
    return figure
