"""Which flavours of a model are equivalent, and so share one bath."""

from __future__ import annotations

from typing import NamedTuple

from hpcdia.model.model import Model
from hpcdia.model.order import orders_in


class FlavourClass(NamedTuple):
    """`flavours` have the same bath, and `mirrored` its particle-hole image, ε → −ε."""

    flavours: tuple[int, ...]
    mirrored: tuple[int, ...] = ()

    @property
    def first(self) -> int:
        return self.flavours[0]

    @property
    def orbital(self) -> int:
        return self.first // 2

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.flavours) + len(self.mirrored)


def is_polarised(model: Model) -> bool:
    return model.field != 0 or any(order.polarised for order in orders_in(model.order))


def flavour_classes(model: Model, *, polarised: bool, symmetric: bool) -> list[FlavourClass]:
    """Return the classes. With particle-hole symmetry, one spin mirrors the other."""
    equivalent, classes = model.lattice.classes, []
    for first in sorted(set(equivalent)):
        up = tuple(
            2 * orbital
            for orbital, orbital_class in enumerate(equivalent)
            if orbital_class == first
        )
        down = tuple(flavour + 1 for flavour in up)
        if not polarised:
            classes.append(FlavourClass(up + down))
        elif symmetric:
            classes.append(FlavourClass(up, mirrored=down))
        else:
            classes += [FlavourClass(up), FlavourClass(down)]
    return classes
