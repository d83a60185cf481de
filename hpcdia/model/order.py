"""An order is a value: an operator, the symmetries that it keeps, and so its unit cell."""

from __future__ import annotations

from enum import Flag, auto
from typing import NamedTuple

PARAMAGNET, ANTIFERROMAGNET, FERROMAGNET = "paramagnet", "antiferromagnet", "ferromagnet"
SUPERCONDUCTOR = "superconductor"
ANY = "any"  # the paramagnet and the antiferromagnet
ALL = "all"  # every order that the model allows

# One-body operators, as matrices on the Nambu spinor (c↑, c↓†).
Operator = tuple[tuple[int, int], tuple[int, int]]
DENSITY: Operator = ((1, 0), (0, -1))  # n↑ + n↓
MOMENT: Operator = ((1, 0), (0, 1))  # n↑ − n↓
PAIRS: Operator = ((0, 1), (1, 0))  # c†↑ c†↓ + h.c.


class Keeps(Flag):
    """The symmetries that an order can break."""

    SPIN_FLIP = auto()  # the two spins of a site are alike
    TRANSLATION = auto()  # without it, the cell has two sublattices with opposite signs
    CHARGE = auto()  # without it, Σ joins c↑ with c↓†


class Order(NamedTuple):
    """The amplitude is the mean of `operator` over the sites, with the signs of the sublattices."""

    name: str
    operator: Operator
    keeps: Keeps
    parameter: str = ""  # the column that measures it
    temperature: str = ""  # what the temperature at which it ends is called
    scale: float = 1.0  # the `parameter` over the amplitude
    itinerant: bool = False  # it opens no gap at a whole filling
    is_a_phase: bool = False  # its name is the label, since it is neither metal nor insulator

    @property
    def polarised(self) -> bool:
        return Keeps.SPIN_FLIP not in self.keeps

    @property
    def staggered(self) -> bool:
        return Keeps.TRANSLATION not in self.keeps

    @property
    def paired(self) -> bool:
        return Keeps.CHARGE not in self.keeps


KNOWN = {
    order.name: order
    for order in (
        Order(PARAMAGNET, MOMENT, ~Keeps(0)),  # only a field gives it an amplitude
        Order(ANTIFERROMAGNET, MOMENT, Keeps.CHARGE, "staggered_magnetisation", "T_N"),
        Order(FERROMAGNET, MOMENT, ~Keeps.SPIN_FLIP, "magnetisation", "T_C", itinerant=True),
        Order(SUPERCONDUCTOR, PAIRS, ~Keeps.CHARGE, "pair_amplitude", "T_c", 0.5, is_a_phase=True),
    )
}
ORDERS = (*KNOWN, ANY, ALL)


def orders_in(asked: str) -> list[Order]:
    """Return the orders that a name stands for, or several names with commas between them."""
    names = {ANY: [PARAMAGNET, ANTIFERROMAGNET], ALL: list(KNOWN)}.get(asked) or asked.split(",")
    return [KNOWN[name] for name in names]
