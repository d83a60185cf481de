"""The lattices that have a name.

A lattice's module is imported only when it is asked for: every rank of a job pays for start-up.
"""

from __future__ import annotations

import importlib
from functools import lru_cache

from hpcdia.lattice.base import Band

# Each is the class of that name, capitalised, in the module of that name; with its parameters.
BUILT_IN = {
    "bethe": ("t", "t_prime"),
    "chain": ("t",),
    "square": ("t", "t_prime"),
    "cubic": ("t",),
    "triangular": ("t",),
    "honeycomb": ("t",),
    "kagome": ("t",),
    "hypercubic": ("t",),
}


@lru_cache(maxsize=64)  # a loop over points names its lattice each time
def built_in(name: str, **hoppings: float) -> Band:
    """Return the band of a name in BUILT_IN. It is shared, so change only a copy."""
    module = importlib.import_module(f"hpcdia.lattice.bands.{name}")
    return getattr(module, name.capitalize())(**hoppings)
