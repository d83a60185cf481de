"""From a file's densities of states to one band: its sign, its window and its filling."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import Tabulated, clean_rows
from hpcdia.lattice.origin import Origin
from hpcdia.readers.advice import file_options
from hpcdia.readers.contents import Curve, Densities, Request
from hpcdia.readers.curves import choose_curve, rows_for

_ONE_BAND = 1.2  # at most this many states per spin and cell
# In a gap the DOS is below _EMPTY/spread for _GAP spreads, with _BAND of the states on each side.
_EMPTY, _GAP, _BAND = 1e-4, 0.01, 1e-3
_SPIKE = 10  # a spike is this many times the next rows, and the peak at most so many times it
_NOTABLE = 0.01  # of the states: clipping more is worth a warning


def dos_band(
    path: Path, file: Densities, request: Request, scale: float
) -> tuple[Tabulated, Origin]:
    """Return the band that `column` and `window` pick, with its energies multiplied by `scale`."""
    if request.picked or request.ordering_vector:
        option = "a list of orbitals" if request.picked else "ordering_vector"
        raise InputError(f"{option} applies to a Wannier90 or H(k) file, not to a DOS")
    curve, notes = choose_curve(file, request)
    if _is_drawn_downward(curve.dos):
        curve = curve._replace(dos=-curve.dos)
        notes.append("its minus sign is dropped")
    curve, changes = _without_spike(curve, request.window, file.is_from_vasp)
    curve = _in_window(curve, request.window)
    energies, dos, clipped = clean_rows(
        curve.energies, curve.dos, str(path), lambda row: f"line {curve.lines[row]}"
    )
    if request.window:
        cut = np.clip(energies, *request.window)
        energies, dos = cut, np.where(cut == energies, dos, np.interp(cut, energies, dos))
        notes.append("window from {:g} to {:g}".format(*request.window))
    band = Tabulated(energies, dos, source=path.name, notes=notes, clipped=clipped, scale=scale)
    if not request.window:
        _refuse_several_bands(band, curve, file.fermi_level, request, scale)

    warnings = [*file.warnings, *changes]
    if clipped > _NOTABLE * band.norm:
        warnings.append(f"setting its negative DOS to 0 adds {clipped / band.norm:.1%} of states")
    origin = Origin(
        notes=(*file.notes, *changes), warnings=tuple(f"{path.name}: {text}" for text in warnings)
    )
    if file.fermi_level is None:
        return band, origin
    filling = band.filling(file.fermi_level * scale)
    level = f"{file.fermi_level:.10g} {request.file_unit or file.unit or ''}".rstrip()
    note = f"Fermi level {level}, which gives a filling of {filling:.6g} per orbital"
    return band, origin._replace(notes=(*origin.notes, note), fermi_filling=filling)


def _is_drawn_downward(dos: Real) -> bool:
    """Tell the second spin, which has a minus sign for the sake of plots, from a faulty row."""
    return bool(-dos.min() > 5 * dos.max() and np.sum(dos < 0) > np.sum(dos > 0))


def _in_window(curve: Curve, window: tuple[float, float] | None) -> Curve:
    rows = rows_for(window, curve.energies)
    if window and curve.energies[rows].min() == curve.energies[rows].max():
        low, high = curve.energies.min(), curve.energies.max()
        raise InputError(f"the window misses its energies, {low:g} to {high:g}")
    return curve._replace(
        energies=curve.energies[rows], dos=curve.dos[rows], lines=curve.lines[rows]
    )


def _without_spike(
    curve: Curve, window: tuple[float, float] | None, is_from_vasp: bool
) -> tuple[Curve, list[str]]:
    """VASP differentiates the integrated DOS from 0, so its first row has all states below it."""
    order = np.argsort(curve.energies, kind="stable")
    first = order[0]
    is_used = first in rows_for(window, curve.energies)
    if not (is_used and _starts_with_spike(curve.energies[order], curve.dos[order], is_from_vasp)):
        return curve, []
    dos = curve.dos.copy()
    dos[first] = dos[order[1]]
    return curve._replace(dos=dos), [
        f"the spike of {curve.dos[first]:g} in the first row (line {curve.lines[first]}) is left "
        "out, since VASP puts all states below its range there"
    ]


def _starts_with_spike(energies: Real, dos: Real, is_from_vasp: bool) -> bool:
    """Tell a lone first value from the edge of a band, which falls off over several rows."""
    if dos.size < 8 or not dos[1:].any() or _SPIKE * dos[0] <= dos.max():
        return False
    if is_from_vasp:
        return bool(dos[0] > 2 * abs(dos[1]))
    is_step = (np.diff(energies[:4]) == 0).any()
    diverges = dos[1] > 1.25 * dos[2] and dos[2] > 1.1 * dos[3] > 0  # 1/√E gives 1.41 and 1.22
    is_mirrored = dos[0] / 2 < dos[-1] < 2 * dos[0]
    stands_out = dos[0] > _SPIKE * np.abs(dos[1:4]).max()
    return bool(stands_out and not (is_step or diverges or is_mirrored))


def _refuse_several_bands(
    band: Tabulated, curve: Curve, fermi_level: float | None, request: Request, scale: float
) -> None:
    pieces = _pieces(band) / scale
    limit = (curve.states_per_band or np.inf) * (request.orbitals or 1)
    if band.norm > _ONE_BAND * limit:
        finding = f": {band.norm:.3g} states per cell, where one band has {curve.states_per_band}"
    elif len(pieces) > 1:
        finding = f", with a gap from {pieces[0, 1]:.5g} to {pieces[1, 0]:.5g}"
    else:
        return
    options = {} if request.column is None else {"column": request.column}
    window: tuple[object, object] = ("LOW", "HIGH")
    hint = ""
    if fermi_level is not None:
        low, high = min(pieces, key=lambda ends: max(ends[0] - fermi_level, fermi_level - ends[1]))
        hint = (
            f". The Fermi level is {fermi_level:g}, and the states nearest to it run from "
            f"{low:.5g} to {high:.5g} without a gap"
        )
    raise InputError(
        f"holds several bands{finding}. Pick one by an energy window: "
        f"{file_options(request.syntax, **options, window=window)}{hint}"
    )


def _pieces(band: Tabulated) -> Real:
    """Return the lowest and the highest energy of each stretch of the band between gaps."""
    energies = band.kinks
    middles = band.dos((energies[1:] + energies[:-1]) / 2)
    filled = np.flatnonzero(middles > _EMPTY / band.spread)
    if not filled.size:
        return band.centre + np.array([band.edges])
    below = np.cumsum(middles * np.diff(energies))[filled[:-1]]
    starts, ends = energies[filled[:-1] + 1], energies[filled[1:]]
    gaps = (ends - starts > _GAP * band.spread) & (np.abs(below - 0.5) < 0.5 - _BAND)
    lows = np.append(energies[filled[0]], ends[gaps])
    highs = np.append(starts[gaps], energies[filled[-1] + 1])
    return band.centre + np.column_stack([lows, highs])
