"""One orbital that is given by its hoppings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import Tabulated
from hpcdia.lattice.base import Record, above_axis, geometric_mean
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.k_sum import mesh_sum
from hpcdia.lattice.zone.smoothing import causal_on_axis
from hpcdia.lattice.zone.tetrahedra import nesting_vector, tight_binding_dos


class WannierBand(Tabulated):
    """The DOS is a table, by linear tetrahedra. Only frustrated Néel order needs a sum over k."""

    def __init__(
        self,
        whole: Hoppings,
        parameters: Record,
        source: str,
        notes: Sequence[str],
        ordering_vector: Real | None,
    ) -> None:
        hops = whole.without_levels()
        energies, dos = tight_binding_dos(hops.vectors, hops.matrices[:, 0, 0])
        notes = [f"DOS of {len(hops.vectors)} Wannier90 hoppings, by linear tetrahedra", *notes]
        level = whole.on_site[0, 0].real
        super().__init__(energies + level, dos, source=source, notes=notes, parameters=parameters)
        self.table_offset = float(self.centre - level)  # the error of the mean of the table
        self._hoppings = hops.hermitian().without_levels()
        if ordering_vector is None:
            ordering_vector = nesting_vector(hops.vectors)
        self.ordering_vector = ordering_vector
        self._doubled = None  # the Hamiltonian of both sublattices, if it hops within them
        if ordering_vector is not None and not hops.between_sublattices(ordering_vector).all():
            self._doubled = self._hoppings.doubled(ordering_vector)

    def hoppings(self) -> Hoppings:
        return self._hoppings

    @property
    def is_nested(self) -> bool:
        return self._doubled is None

    def check_sublattices(self) -> None:
        if self.ordering_vector is None:
            raise InputError(
                "the band has hopping within any two sublattices, so Néel order needs the "
                "lattice's ordering_vector, in reduced coordinates, such as [0.5, 0.5, 0]"
            )

    def _staggered(self, zeta: Complex) -> tuple[Complex, Real]:
        """Add to the table's result what the hopping within the sublattices changes.

        That is the difference of the k-sums at (ζ↑, ζ↓) and at (ζ̄, ζ̄). It vanishes with the order,
        so the ordered phase meets the paramagnet exactly, whatever the errors of table and mesh.
        """
        if self._doubled is None:
            return super()._staggered(zeta)
        k_sum, mean = mesh_sum(self._doubled), geometric_mean(zeta)
        D, L = k_sum.transform(zeta)
        mesh_D, mesh_L = k_sum.transform(np.array([mean, mean]))
        table_D, table_L = self.transform(mean)
        # The table's G less the mesh's, and by the chain rule its share of each spin's G.
        change = (table_D - mesh_D[0]) / ((mean - table_D) * (mean - mesh_D[0])) * mean / zeta
        inverse = zeta - D
        D = D + change * inverse**2 / (1 + change * inverse)
        return causal_on_axis(D, zeta, self.spread), L + 2 * table_L.real - mesh_L

    def local_error(self, zeta: Complex, staggered: bool = False) -> Real:
        if not staggered or self._doubled is None:
            return super().local_error(zeta)
        zeta = self.spread * above_axis(zeta, self.spread)
        k_sum, mean = mesh_sum(self._doubled), geometric_mean(zeta)
        table = 2 * self.transform(mean)[1].real
        return k_sum.error(zeta) + np.abs(table - k_sum.transform(np.array([mean, mean]))[1])
