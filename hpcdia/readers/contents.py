"""What a format's module finds in a file, and what the user asks of it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.readers.advice import KEYWORD

MAX_ORBITALS = 5
UP, DOWN = SPINS = ("up", "down")

SPIN_ORDERS = ("alternating", "blocks")  # of the spins among a file's spinors

Atoms = tuple[tuple[int, ...], ...]  # the Wannier functions of each correlated atom, from 0


class Curve(NamedTuple):
    """One DOS of a file. `lines` holds the number of each row's line."""

    energies: Real
    dos: Real
    lines: Index
    column: int | None  # counted from 1, with the energy
    name: str = ""
    part: str = ""  # up, down or "block 3", in a file that has such parts
    is_default: bool = True  # it is meant if no column is asked for
    states_per_band: int | None = None  # 2, or 1 for one spin; None if the norm means nothing

    def title(self) -> str:
        """Return "2 (total, down)", or as much of that as the curve has and needs."""
        part = "" if re.search("dos(up|dw)", self.name) else self.part
        first, *rest = filter(None, (str(self.column or ""), self.name, part))
        return f"{first} ({', '.join(rest)})" if rest else first


@dataclass(frozen=True)
class Densities:
    """A file of densities of states. Integrated ones are not among its curves."""

    curves: list[Curve]
    unit: str | None = None
    fermi_level: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_from_vasp: bool = False  # for certain, so that a high first row is not a band's edge


class NamedAtom(NamedTuple):
    label: str  # as the file has it, such as Fe or Fe1
    position: Real  # in Å


@dataclass(frozen=True)
class Hamiltonian:
    """A file of matrices [point, m, n]: H(R) / degeneracy if it has `vectors`, or else H(k)."""

    matrices: Complex
    lines: Index  # where each matrix starts
    vectors: Index | None = None
    k_points: Real | None = None  # in reduced coordinates, if the file lists them
    electrons: float | None = None  # per cell
    is_one_shell: bool = True  # as far as the file says, its orbitals all belong to one atom
    unit: str = "eV"
    notes: tuple[str, ...] = ()
    atoms: Atoms | None = None  # if its header names them
    atom_warnings: tuple[str, ...] = ()  # where the header's atoms may not be those intended
    centres: Real | None = None  # of the functions, in Å
    cell: Real | None = None  # [vector, axis], in Å


class Request(NamedTuple):
    """The user's options for a band file, checked for their types."""

    column: object = None
    window: tuple[float, float] | None = None  # in the file's unit
    picked: tuple[int, ...] | None = None  # Wannier functions, numbered from 1
    ordering_vector: tuple[float, ...] | None = None
    orbitals: int | None = None  # how many the model has
    file_unit: str | None = None
    unit: str | None = None  # of the model
    syntax: str = KEYWORD
    atoms: Atoms | None = None
    moments: tuple[float, ...] | None = None  # the sign of each atom's in Néel order
    double_counting: object = None
    symmetry_tolerance: float | None = None  # in the unit of the model
    cell: Real | None = None  # [vector, axis], in Å
    spinors: str | None = None  # one of SPIN_ORDERS


def spin_orbit(evidence: str) -> InputError:
    """Return the refusal of a file whose states mix the spins."""
    return InputError(
        f"has spin-orbit coupling or non-collinear spins ({evidence}), which hpcdia reads only "
        "from a Wannier90 Hamiltonian of spinors. Give that, or a calculation without them"
    )
