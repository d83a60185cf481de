"""Several orbitals without hopping between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Band, Lattice, Record, first_equal
from hpcdia.lattice.zone.hoppings import Hoppings


class IndependentBands(Lattice):
    """One band for each orbital, so that Tr ln is the sum of the bands' own."""

    def __init__(self, bands: Sequence[Band], crystal_field: Sequence[float] | None = None) -> None:
        self.bands = tuple(bands)
        self.orbitals = len(bands)
        self.name = "+".join(dict.fromkeys(band.name for band in bands))
        self.unit, self.ordering_vector = bands[0].unit, bands[0].ordering_vector
        self.cell, self.given_path = bands[0].cell, bands[0].given_path
        self.parameters = {"orbitals": float(len(bands))}
        self._same_band = first_equal([band.fingerprint() for band in bands])
        self.spreads = np.array([band.spread for band in bands])
        self.spread = float(self.spreads.max())
        centres = np.array([band.centre for band in bands])
        if crystal_field is not None and self._one_for_each_orbital(crystal_field).any():
            self.crystal_field = self.parameters["crystal_field"] = np.array(crystal_field, float)
            centres = centres + self.crystal_field
        self.centre = float(centres.mean() if np.ptp(centres) else centres[0])
        self.levels = np.zeros(self.orbitals)
        self._split_levels(centres - self.centre)

    def _split_levels(self, shifts: Real) -> None:
        self.levels = self.levels + shifts
        edges = np.array([band.edges for band in self.bands]) + self.levels[:, None]
        self.edges = (float(edges.min()), float(edges.max()))
        self.classes = first_equal(list(zip(self._same_band, self.levels)))
        self.symmetric = all(band.symmetric for band in self.bands) and not self.levels.any()

    @property
    def separate_bands(self) -> Sequence[Band]:
        return self.bands

    def local(self, zeta: Complex, staggered: bool = False) -> tuple[Complex, Real]:
        spins = zeta.reshape(self.orbitals, 2, -1)
        found: list[tuple[Complex, Real]] = []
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

    def hoppings(self) -> Hoppings:
        hoppings = [band.hoppings() for band in self.bands]
        if any(orbital.size > 1 for orbital in hoppings):
            raise InputError(f"the {self.name} lattice has a dispersion ε(k) for one orbital only")
        return Hoppings.side_by_side(hoppings)

    def record(self) -> Record:
        record = super().record()
        for number, band in enumerate(self.bands, 1):
            record.update({f"orbital_{number}_{key}": item for key, item in band.record().items()})
        return record

    def fingerprint(self) -> str:
        bands = " + ".join(band.fingerprint() for band in self.bands)
        field = self.crystal_field
        return bands if field is None else f"{bands}, crystal_field={(field + 0.0).tolist()}"

    def summary(self) -> str:
        """The notes of a file are in the summary of its band."""
        bands = " | ".join(dict.fromkeys(band.summary() for band in self.bands))
        return f"{self.orbitals} independent orbitals at the levels {self._level_list()}; {bands}"
