"""An order is a value: the symmetry that it breaks, its unit cell, and its order parameter."""

from __future__ import annotations

from typing import NamedTuple

PARAMAGNET, ANTIFERROMAGNET, FERROMAGNET = "paramagnet", "antiferromagnet", "ferromagnet"
SUPERCONDUCTOR = "superconductor"
ANY = "any"  # the paramagnet and the antiferromagnet
ALL = "all"  # every order that the model allows


class Order(NamedTuple):
    name: str
    parameter: str = ""  # the column that measures it
    polarised: bool = False  # the two spins of a site differ
    staggered: bool = False  # the other sublattice has them exchanged
    temperature: str = ""  # what the temperature at which it ends is called
    paired: bool = False  # Σ joins c↑ with c↓†
    itinerant: bool = False  # it opens no gap at a whole filling


KNOWN = {
    order.name: order
    for order in (
        Order(PARAMAGNET),
        Order(ANTIFERROMAGNET, "staggered_magnetisation", True, True, "T_N"),
        Order(FERROMAGNET, "magnetisation", True, False, "T_C", itinerant=True),
        Order(SUPERCONDUCTOR, "pair_amplitude", temperature="T_c", paired=True),
    )
}
ORDERS = (*KNOWN, ANY, ALL)


def orders_in(asked: str) -> list[Order]:
    """Return the orders that a name stands for, or several names with commas between them."""
    names = {ANY: [PARAMAGNET, ANTIFERROMAGNET], ALL: list(KNOWN)}.get(asked) or asked.split(",")
    return [KNOWN[name] for name in names]
