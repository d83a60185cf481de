"""Several orbitals without hopping between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Band, Lattice, Record, first_equal


class IndependentBands(Lattice):
    """One band for each orbital, so that Tr ln is the sum of the bands' own."""

    def __init__(self, bands: Sequence[Band], crystal_field: Sequence[float] | None = None) -> None:
        self.bands = tuple(bands)
        self.orbitals = len(bands)
        self.name = "+".join(dict.fromkeys(band.name for band in bands))
        self.unit = bands[0].unit
        self.parameters = {**_merged([b.parameters for b in bands]), "orbitals": float(len(bands))}
        self._same_band = first_equal([band.fingerprint() for band in bands])
        self.spreads = np.array([band.spread for band in bands])
        self.spread = float(self.spreads.max())
        centres = np.array([band.centre for band in bands])
        if crystal_field is not None and np.any(
            shifts := self._one_for_each_orbital(crystal_field)
        ):
            self.crystal_field = self.parameters["crystal_field"] = shifts
            centres = centres + shifts
        self.centre = float(centres.mean() if np.ptp(centres) else centres[0])
        self.levels = np.zeros(self.orbitals)
        self._split_levels(centres - self.centre)

    def _split_levels(self, shifts: Real) -> None:
        self.levels = self.levels + shifts
        edges = np.array([band.edges for band in self.bands]) + self.levels[:, None]
        self.edges = (float(edges.min()), float(edges.max()))
        self.classes = first_equal(list(zip(self._same_band, self.levels)))
        self.symmetric = all(band.symmetric for band in self.bands) and not self.levels.any()

    def local(self, zeta: Complex, staggered: bool = False) -> tuple[Complex, Complex]:
        spins = zeta.reshape(self.orbitals, 2, -1)
        found: list[tuple[Complex, Complex]] = []
        for orbital, (band, first) in enumerate(zip(self.bands, self.classes)):
            known = first < orbital and (spins[first] == spins[orbital]).all()
            found.append(found[first] if known else band.local(spins[orbital], staggered))
        hybridisations, logarithms = zip(*found)
        return np.concatenate(hybridisations), np.sum(logarithms, axis=0)

    def local_error(self, zeta: Complex, staggered: bool = False) -> Real:
        pairs = zip(self.bands, zeta.reshape(self.orbitals, 2, -1))
        return np.sum([band.local_error(spins, staggered) for band, spins in pairs], axis=0)

    def check_sublattices(self) -> None:
        for band in self.bands:
            band.check_sublattices()

    def _rebuilt(self, t_prime: float) -> Lattice:
        return IndependentBands([cast(Band, band.with_t_prime(t_prime)) for band in self.bands])

    def record(self) -> Record:
        own = {**super().record(), "levels": self.levels, "spreads": self.spreads}
        return {**_merged([band.record() for band in self.bands]), **own}

    def summary(self) -> str:
        bands = " | ".join(dict.fromkeys(band.summary() for band in self.bands))
        levels = ", ".join(f"{self.centre + level:.8g}" for level in self.levels)
        return f"{self.orbitals} independent orbitals at the levels {levels}; {bands}"


def _merged(records: Sequence[Record]) -> Record:
    """Keep what all orbitals share, list the numbers that differ, and number what else does."""
    merged: Record = {}
    for key in dict.fromkeys(key for record in records for key in record):
        values = [record.get(key, 0.0) for record in records]
        if all(np.array_equal(value, values[0]) for value in values):
            merged[key] = values[0]
        elif all(isinstance(value, (int, float)) for value in values):
            merged[key] = np.array(values, float)
        else:
            merged.update({f"{key}_{orbital}": value for orbital, value in enumerate(values, 1)})
    return merged
