"""The lattice as the host of a reference system: its G and its Tr ln for the impurities' Σ."""

from __future__ import annotations

from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell
from hpcdia.potential.hosts.base import Host
from hpcdia.potential.hosts.cell import CellHost
from hpcdia.potential.hosts.site import SiteHost
from hpcdia.potential.reference import Reference


def host_of(lattice: Lattice | Cell, reference: Reference) -> Host:
    """Return the fastest host that can take the reference system."""
    if isinstance(lattice, Cell) or reference.placements:
        return CellHost(lattice, reference)
    return SiteHost(lattice, reference)
