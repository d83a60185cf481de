"""One module for each format of band file. Each is a `Format`."""

from __future__ import annotations

from typing import Protocol

from hpcdia.readers.contents import Densities, Hamiltonian
from hpcdia.readers.formats import (
    abinit,
    band_structure,
    elk,
    espresso,
    openmx,
    plain,
    triqs,
    vasp,
    w2dynamics,
    wannier_hr,
    wannier_tb,
    wien2k,
)
from hpcdia.readers.text_table import Table


class Format(Protocol):
    NAME: str

    def recognises(self, table: Table) -> bool:
        """Tell the format by the file's content or, where that shows nothing, by its name."""

    def read(self, table: Table) -> Densities | Hamiltonian:
        """Return what the file holds, or raise InputError."""


# The first that recognises a file reads it, so those with the surest signs come first.
FORMATS: tuple[Format, ...] = (
    vasp,
    triqs,
    wannier_tb,
    wannier_hr,
    w2dynamics,
    abinit,
    wien2k,
    band_structure,
    espresso,
    elk,
    openmx,
    plain,
)


def format_of(table: Table) -> Format:
    return next(kind for kind in FORMATS if kind.recognises(table))
