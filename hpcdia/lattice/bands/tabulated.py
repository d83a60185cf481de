"""A band that is given as a table, and runs straight between its rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Record
from hpcdia.lattice.quadrature.segments import SegmentTree
from hpcdia.lattice.quadrature.series import SeriesBand

MAX_ROWS = 200_000
LARGEST = 1e30  # beyond it, and below its inverse, moments would leave the range of a float

# Cold and Methfessel-Paxton smearing leave negative dips. They may reach these shares of the
# largest DOS, and of all states; what is more negative is no DOS.
_DIP_DEPTH, _DIP_WEIGHT = 0.2, 0.08
# Rounding may explain an asymmetry between these shares of the width, or of the largest DOS.
_ASYMMETRY = (1e-9, 2e-4)


class Tabulated(SeriesBand):
    """Takes ascending energies and a DOS that is nowhere negative, as `clean_rows` returns them.

    `parameters` is the input that the table was computed from, if it is not the input itself.
    `clipped` is the negative weight that was set to zero. `scale` converts the energies' unit.
    """

    name = "table"

    def __init__(
        self,
        energies: Real,
        dos: Real,
        *,
        source: str = "arrays",
        notes: Sequence[str] = (),
        parameters: Record | None = None,
        clipped: float = 0.0,
        scale: float = 1.0,
    ) -> None:
        table: Record = {"energies": energies * scale, "dos": dos / scale}
        self._notes = list(notes)
        self.norm = float(states_below(energies, dos)[-1])
        if not (self.norm > 0 and dos.max() > 1 / LARGEST):
            raise InputError("the DOS is zero everywhere")
        if clipped:
            weight = f"{clipped:.3g} states, or {100 * clipped / self.norm:.2g}% of the norm"
            self._notes.append(f"negative DOS clipped to 0, with a weight of {weight}")
        energies, dos = _without_empty_ends(energies, dos)
        if np.ptp(energies) < max(1e-9 * np.abs(energies).max(), 1 / LARGEST):
            raise InputError("the band has no width")
        self.symmetric = _is_symmetric(energies, dos)  # by the digits of the original unit
        energies = energies * scale
        if self.symmetric:
            self.centre = float(np.median(energies + energies[::-1])) / 2
            energies, dos = (energies - energies[::-1]) / 2, (dos + dos[::-1]) / 2
            self._notes.append("symmetric within its digits, and made exactly so")
            if scale != 1:  # the converted digits would no longer show it
                table = {"energies": self.centre + energies, "dos": dos / scale}
        else:
            middle = (energies[0] + energies[-1]) / 2
            self.centre = float(middle + _average(energies - middle, dos, lambda e: e))
            energies = energies - self.centre
        self._table: Record = {"source": source, **table}
        self.parameters = parameters or table
        self._energies, self._dos = energies, dos / states_below(energies, dos)[-1]
        self.spread = _average(energies, dos, np.square) ** 0.5
        self.edges = (float(energies[0]), float(energies[-1]))
        self.kinks = np.unique(energies)
        unit = 2.0 ** round(np.log2(self.spread))  # a power of two changes no digit
        self._tree = SegmentTree(energies / unit, self._dos * unit)
        radius = np.abs(energies).max() / unit
        moments = self._tree.root.moments_about(np.zeros(1), np.array([radius]))
        super().__init__(unit, radius, moments[0])

    def dos(self, energy: Real) -> Real:
        return np.interp(energy, self._energies, self._dos, left=0, right=0)

    def filling(self, fermi_level: float) -> float:
        """Return the electrons of both spins below an energy on the table's own scale."""
        level = fermi_level - self.centre
        below = np.minimum(self._energies, level)
        dos = np.where(self._energies <= level, self._dos, self.dos(np.array(level)))
        # Rounded, so that a full band is full, and a symmetric one is half filled at its centre.
        return round(2 * float(states_below(below, dos)[-1]), 12)

    def record(self) -> Record:
        stated = {"unit": self.unit, "fermi_filling": self.origin.fermi_filling}
        known = {key: value for key, value in stated.items() if value is not None}
        return {**super().record(), **self._table, "norm": self.norm, **known}

    def summary(self) -> str:
        found = f"{self._table['source']}: norm {self.norm:.6g} (scaled to 1), {self._extent()}"
        return "; ".join([found, *self._notes, *self.origin.notes])

    def _nearby(self, z: Complex) -> tuple[Complex, Complex]:
        return self._tree.integrals(z)


def from_arrays(energies: ArrayLike, dos: ArrayLike) -> Tabulated:
    """Return the band of two sequences of numbers."""
    try:
        columns = np.array([energies, dos]) if np.shape(energies) == np.shape(dos) else None
    except ValueError:
        columns = None
    if columns is None or columns.ndim != 2 or columns.dtype.kind not in "iuf":
        raise InputError("energies and dos must be two equally long sequences of real numbers")
    energy, density = columns.astype(float)
    energy, density, clipped = clean_rows(energy, density, "the band", lambda row: f"index {row}")
    return Tabulated(energy, density, clipped=clipped)


def clean_rows(
    energies: Real, dos: Real, source: str, place: Callable[[int], str]
) -> tuple[Real, Real, float]:
    """Check and sort the rows, and clip negative dips. Return the rows and the clipped weight.

    `place` names a row in an error.
    """

    def fault(row: int, cause: str) -> InputError:
        return InputError(f"{source}, {place(int(row))}: {cause}")

    if not 2 <= energies.size <= MAX_ROWS:
        raise InputError(f"{source}: needs from 2 to {MAX_ROWS:,} rows, not {energies.size:,}")
    for name, values in (("energy", energies), ("DOS", dos)):
        if (bad := np.flatnonzero(~(np.abs(values) < LARGEST))).size:
            raise fault(bad[0], f"the {name} is {values[bad[0]]:g}, not a usable number")

    steps = np.diff(energies)
    descending, ascending = (steps <= 0).all(), (steps >= 0).all()
    order = np.arange(energies.size)[::-1] if descending else np.argsort(energies, kind="stable")
    order = order[np.append(True, (np.diff(energies[order]) != 0) | (np.diff(dos[order]) != 0))]
    # In an ordered table two rows at one energy are a step. Elsewhere nothing says which is first.
    apart = 2 if ascending or descending else 1
    if (bad := np.flatnonzero(energies[order[apart:]] == energies[order[:-apart]])).size:
        first, second = sorted(order[[bad[0], bad[0] + apart]])
        raise fault(
            second,
            f"E = {energies[second]:g} has another DOS at {place(int(first))}; "
            "give one band and one spin, with the energy first",
        )
    kept = np.maximum(dos[order], 0)
    clipped, states = (states_below(energies[order], y)[-1] for y in (kept - dos[order], kept))
    if dos.min() < -_DIP_DEPTH * kept.max() or clipped > _DIP_WEIGHT * states:
        row = int(dos.argmin())
        raise fault(
            row,
            f"the DOS is negative: {dos[row]:g} at E = {energies[row]:g}, "
            "which is more than smearing explains",
        )
    return energies[order], kept, float(clipped)


def states_below(energies: Real, dos: Real) -> Real:
    """Return the integral of the DOS up to each row."""
    return np.append(0, np.cumsum(np.diff(energies) * (dos[1:] + dos[:-1]) / 2))


def _average(energies: Real, dos: Real, function: Callable[[Real], Real]) -> float:
    """Simpson's rule on each segment, which is exact for a function of second degree."""
    values = function(energies) * dos
    middles = function((energies[1:] + energies[:-1]) / 2) * (dos[1:] + dos[:-1]) / 2
    integral = np.sum(np.diff(energies) * (values[:-1] + 4 * middles + values[1:])) / 6
    return float(integral / states_below(energies, dos)[-1])


def _without_empty_ends(energies: Real, dos: Real) -> tuple[Real, Real]:
    states = np.diff(energies) * (dos[1:] + dos[:-1])
    filled = np.flatnonzero(states > 1e-20 * states.sum())
    kept = slice(filled[0], filled[-1] + 2)
    return energies[kept], dos[kept]


def _is_symmetric(energies: Real, dos: Real) -> bool:
    ends = energies + energies[::-1]
    least, most = _ASYMMETRY
    tests = (
        (energies, ends - np.median(ends), np.ptp(energies)),
        (dos, dos - dos[::-1], dos.max()),
    )
    for values, mismatch, scale in tests:
        tolerance = np.clip(1.5 * _last_digit(values), scale * least, scale * most)
        if (np.abs(mismatch) > tolerance).any():
            return False
    return True


def _last_digit(values: Real) -> Real:
    """Return the unit of each value's last digit, for fixed and for scientific notation."""
    decades = 10.0 ** np.floor(np.log10(np.maximum(np.abs(values), 1 / LARGEST)))
    units = np.zeros_like(values)
    for leading in (decades, decades.max()):
        for unit in (leading * 10.0**-digits for digits in range(11)):
            if np.abs(values / unit - np.round(values / unit)).max() < 1e-4:
                units = np.maximum(units, unit)
                break
    return units
