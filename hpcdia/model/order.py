"""An order is a value: an operator, the symmetries that it keeps, and so its unit cell."""

from __future__ import annotations

from enum import Flag, auto
from typing import NamedTuple

PARAMAGNET, ANTIFERROMAGNET, FERROMAGNET = "paramagnet", "antiferromagnet", "ferromagnet"
SUPERCONDUCTOR, CHARGE, ORBITAL = "superconductor", "charge", "orbital"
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
    ORBITALS = auto()  # equivalent orbitals, of one atom or of several, are equally filled


class Order(NamedTuple):
    """The amplitude is the mean of `operator` over the sites, with the signs of the sublattices.

    That of orbital order is a difference of density matrices. Orders that coexist are `joined`.
    """

    name: str
    operator: Operator
    keeps: Keeps
    parameter: str = ""  # the column that measures it
    temperature: str = ""  # what the temperature at which it ends is called
    scale: float = 1.0  # the `parameter` over the amplitude
    itinerant: bool = False  # it opens no gap at a whole filling
    is_a_phase: bool = False  # its name is the label, since it is neither metal nor insulator
    joined: tuple[Order, ...] = ()

    @property
    def parts(self) -> tuple[Order, ...]:
        return self.joined or (self,)

    @property
    def polarised(self) -> bool:
        return Keeps.SPIN_FLIP not in self.keeps

    @property
    def staggered(self) -> bool:
        return Keeps.TRANSLATION not in self.keeps

    @property
    def paired(self) -> bool:
        return Keeps.CHARGE not in self.keeps

    @property
    def of_orbitals(self) -> bool:
        return Keeps.ORBITALS not in self.keeps

    @property
    def of_charge(self) -> bool:
        return self.staggered and not self.polarised

    @property
    def moves_electrons(self) -> bool:
        """Whether equivalent atoms or orbitals come to differ in more than their spin."""
        return self.of_orbitals or self.of_charge

    def joined_with(self, other: Order) -> Order:
        return Order(
            f"{self.name}+{other.name}",
            self.operator,
            self.keeps & other.keeps,
            other.parameter,
            f"T_{{{self.temperature[2:]}+{other.temperature[2:]}}}",
            itinerant=self.itinerant,
            is_a_phase=other.is_a_phase,
            joined=(self, other),
        )


_NEEL = ~(Keeps.SPIN_FLIP | Keeps.TRANSLATION)
_SINGLE = {
    order.name: order
    for order in (
        Order(PARAMAGNET, MOMENT, ~Keeps(0)),  # only a field gives it an amplitude
        Order(ANTIFERROMAGNET, MOMENT, _NEEL, "staggered_magnetisation", "T_N"),
        Order(FERROMAGNET, MOMENT, ~Keeps.SPIN_FLIP, "magnetisation", "T_C", itinerant=True),
        Order(SUPERCONDUCTOR, PAIRS, ~Keeps.CHARGE, "pair_amplitude", "T_c", 0.5, is_a_phase=True),
        Order(CHARGE, DENSITY, ~Keeps.TRANSLATION, "charge_order", "T_Q"),
        Order(ORBITAL, DENSITY, ~Keeps.ORBITALS, "orbital_order", "T_O"),
    )
}
_COEXISTING = [
    _SINGLE[first].joined_with(_SINGLE[second])
    for first, second in (
        (ANTIFERROMAGNET, ORBITAL),
        (FERROMAGNET, ORBITAL),
        (ANTIFERROMAGNET, SUPERCONDUCTOR),
    )
]
KNOWN = {**_SINGLE, **{order.name: order for order in _COEXISTING}}
ORDERS = (*KNOWN, ANY, ALL)
PARAMETERS = tuple(order.parameter for order in _SINGLE.values() if order.parameter)


def orders_in(asked: str) -> list[Order]:
    """Return the orders that a name stands for, or several names with commas between them."""
    names = {ANY: [PARAMAGNET, ANTIFERROMAGNET], ALL: list(KNOWN)}.get(asked) or asked.split(",")
    return [KNOWN[name] for name in names]


def usual_spelling(name: str) -> str:
    """Return a name with its joined orders in the order of `KNOWN`."""
    parts = [part.strip().lower() for part in name.split("+")]
    return "+".join(sorted(parts, key=list(_SINGLE).index)) if set(parts) <= set(_SINGLE) else name
