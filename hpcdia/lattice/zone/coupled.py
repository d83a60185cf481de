"""Several orbitals with hopping between them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice, Record
from hpcdia.lattice.zone.chebyshev import ChebyshevBand, total_band
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.k_sum import MeshSum, PointSum, mesh_sum
from hpcdia.lattice.zone.mesh import even_mesh, symmetries
from hpcdia.lattice.zone.minors import principal_minors
from hpcdia.lattice.zone.orbitals import NOTABLE_MIXING, equivalent_orbitals, mixing


class SummedLattice(Lattice):
    """A lattice whose Tr ln is a sum over k, one spin at a time."""

    def __init__(
        self, on_site: Complex, matrices: Complex, source: str, notes: Sequence[str]
    ) -> None:
        """`matrices` are H, with its levels, at points that cover the zone evenly."""
        self._on_site, self._source, self._notes = on_site, source, list(notes)
        self.orbitals = len(on_site)
        self.centre = float(self._on_site.trace().real) / self.orbitals
        matrices = matrices - self.centre * np.eye(self.orbitals)
        energies = np.linalg.eigvalsh(matrices)
        self.edges = (float(energies.min()), float(energies.max()))

    def _set_orbitals(self, variances: Real, matrices: Complex, sublattices: int = 1) -> None:
        """Find the classes, and give the orbitals of each the same level and spread."""
        matrices = matrices - self.centre * np.eye(matrices.shape[1])
        self.classes = equivalent_orbitals(matrices, variances.max() ** 0.5, sublattices)
        self.levels = self._class_means(self._on_site.diagonal().real - self.centre)
        if np.abs(self.levels).max() < 1e-12 * variances.max() ** 0.5 or not any(self.classes):
            self.levels = np.zeros(self.orbitals)
        self.spreads = np.sqrt(self._class_means(variances))
        self.spread = float(self.spreads.max())
        if (mixed := mixing(matrices, self.spread, sublattices)) > NOTABLE_MIXING:
            self._notes.append(
                f"the local G mixes orbitals by {100 * mixed:.2g}% and the local H by "
                f"{np.abs(np.triu(self._on_site, 1)).max():.2g}, which the diagonal Σ leaves out"
            )

    @property
    def averaged(self) -> float:
        levels = self._on_site.diagonal().real
        return float(np.abs(levels - levels[list(self.classes)]).max())

    def _class_means(self, values: Real) -> Real:
        alike = np.equal.outer(self.classes, self.classes)
        return (alike / alike.sum(axis=0) @ values)[list(self.classes)]

    @abstractmethod
    def _sum(self, staggered: bool = False) -> MeshSum | PointSum:
        """Return the sum for one spin or, in Néel order, for both."""

    def local(self, zeta: Complex, staggered: bool = False) -> tuple[Complex, Real]:
        if staggered:
            D, L = self._sum(staggered).transform(zeta)
        else:
            up = self._one_spin(zeta[::2])
            down = up if (zeta[::2] == zeta[1::2]).all() else self._one_spin(zeta[1::2])
            D, L = np.stack([up[0], down[0]], axis=1).reshape(zeta.shape), up[1] + down[1]
        # Equivalent orbitals with the same ζ get the same G, whatever the last digits of a file.
        flavours = zeta.reshape(self.orbitals, 2, -1)
        for first in set(self.classes):
            members = np.equal(self.classes, first)
            if (flavours[members] == flavours[first]).all():
                orbitals = D.reshape(flavours.shape)
                orbitals[members] = orbitals[members].mean(axis=0)
                D = orbitals.reshape(zeta.shape)
        return D, L

    def local_error(self, zeta: Complex, staggered: bool = False) -> Real:
        if staggered:
            return self._sum(staggered).error(zeta)
        up = self._one_spin_error(zeta[::2])
        return up + (up if (zeta[::2] == zeta[1::2]).all() else self._one_spin_error(zeta[1::2]))

    def _one_spin(self, zeta: Complex) -> tuple[Complex, Real]:
        return self._sum().transform(zeta)

    def _one_spin_error(self, zeta: Complex) -> Real:
        return self._sum().error(zeta)

    def record(self) -> Record:
        orbitals: Record = {"levels": self.centre + self.levels, "spreads": self.spreads}
        return {**super().record(), "source": self._source, "orbitals": self.orbitals, **orbitals}

    def summary(self) -> str:
        found = [f"{self._source}: {self._extent()}"]
        if self.orbitals > 1:
            found.append(f"{self.orbitals} orbitals at the levels {self._level_list()}")
        if alike := [str(m + 1) for m, c in enumerate(self.classes) if self.classes.count(c) > 1]:
            found.append(f"orbitals {', '.join(alike)} are equivalent, and made exactly so")
        return "; ".join([*found, *self._notes, *self.origin.notes])


class CoupledOrbitals(SummedLattice):
    """The lattice of the hoppings between two or three orbitals."""

    name = "wannier"

    def __init__(
        self,
        whole: Hoppings,
        parameters: Record,
        source: str,
        notes: Sequence[str],
        ordering_vector: Real | None,
    ) -> None:
        self.parameters, self.ordering_vector = parameters, ordering_vector
        self._hoppings = hoppings = whole.without_levels()
        self._separate = hoppings.separate_orbitals()
        matrices = even_mesh(whole)
        super().__init__(whole.on_site, matrices, source, notes)
        variances = (np.abs(hoppings.matrices) ** 2).sum(axis=(0, 2))
        if ordering_vector is None:
            self._set_orbitals(variances, matrices)
        else:
            self._doubled = hoppings.doubled(ordering_vector)
            self._set_orbitals(variances, even_mesh(whole.doubled(ordering_vector)), sublattices=2)
        # H(Sk + q) must have the minors of −H(k).
        self.symmetric = not self.levels.any() and bool(
            symmetries(hoppings.compact(), principal_minors, lambda H: principal_minors(-H))
        )

    def hoppings(self) -> Hoppings:
        return self._hoppings

    def check_sublattices(self) -> None:
        if self.ordering_vector is None:
            raise InputError(
                "Néel order of these hoppings needs the lattice's ordering_vector, "
                "in reduced coordinates, such as [0.5, 0.5, 0.5]"
            )

    def _sum(self, staggered: bool = False) -> MeshSum:
        if staggered:
            self.check_sublattices()
        return mesh_sum(self._doubled if staggered else self._hoppings)

    def _bands(self, zeta: Complex) -> list[ChebyshevBand]:
        """Return one DOS for all orbitals, or one for each, where that suffices.

        It is both faster and finer than the sum of determinants.
        """
        if not any(self.classes) and (zeta == zeta[0]).all():
            return [total_band(self._separate[0] if self._separate else self._hoppings)]
        return [total_band(self._separate[first]) for first in self.classes if self._separate]

    def _one_spin(self, zeta: Complex) -> tuple[Complex, Real]:
        if not (bands := self._bands(zeta)):
            return super()._one_spin(zeta)
        D, L = zip(*map(ChebyshevBand.transform, bands, zeta))
        return np.broadcast_to(D, zeta.shape), self.orbitals * np.mean(L, axis=0).real

    def _one_spin_error(self, zeta: Complex) -> Real:
        if not (bands := self._bands(zeta)):
            return super()._one_spin_error(zeta)
        return self.orbitals * np.mean(list(map(ChebyshevBand.error, bands, zeta)), axis=0)


class ListedPoints(SummedLattice):
    """The lattice of H at k-points that form no mesh, each with the same weight."""

    name = "k-points"
    symmetric = False

    def __init__(
        self, matrices: Complex, parameters: Record, source: str, notes: Sequence[str]
    ) -> None:
        self.parameters, self.matrices = parameters, matrices
        super().__init__(matrices.mean(axis=0), matrices, source, notes)
        varying = matrices - np.diag(self._on_site.diagonal())
        self._set_orbitals((np.abs(varying) ** 2).sum(axis=2).mean(axis=0), matrices)
        self._points = PointSum(matrices, self.spread)
        self._notes.append(
            f"the {len(matrices)} k-points form no regular mesh, and are summed as they are, with "
            "equal weights: that needs them to cover the zone evenly, and resolves no energy "
            f"below {self._points.resolution:.2g}"
        )

    def hoppings(self) -> Hoppings:
        raise InputError("the k-points form no regular mesh, so H(k) is not known between them")

    def check_sublattices(self) -> None:
        raise InputError("Néel order needs H(k) on a regular mesh, and these k-points form none")

    def _sum(self, staggered: bool = False) -> PointSum:
        if staggered:
            self.check_sublattices()
        return self._points
