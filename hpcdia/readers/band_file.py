"""From a band file of any format to its lattice, in the unit that is asked for."""

from __future__ import annotations

import copy
from pathlib import Path

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.readers.contents import Densities, Request
from hpcdia.readers.dos_band import dos_band
from hpcdia.readers.formats import format_of
from hpcdia.readers.text import naming
from hpcdia.readers.text_table import read_table
from hpcdia.readers.units import conversion
from hpcdia.readers.wannier_lattice import wannier_lattice


def read_band_file(path: Path, request: Request) -> Lattice:
    """Return the file's lattice, with its `unit` and its `origin`, or raise InputError."""
    table = read_table(path)
    kind = format_of(table)
    with naming(path, kind.NAME):
        contents = kind.read(table)
        file_unit = request.file_unit or contents.unit
        scale = conversion(file_unit, request.unit)
        lattice: Lattice
        if isinstance(contents, Densities):
            if request.atoms or request.moments:
                raise InputError("atoms and moments need a Wannier90 or H(k) file, not a DOS")
            if request.symmetry_tolerance is not None:
                raise InputError("symmetry_tolerance needs the Hamiltonian of a crystal, not a DOS")
            if request.cell is not None:
                raise InputError("cell needs a Wannier90 or H(k) file, not a DOS")
            lattice, origin = dos_band(path, contents, request, scale)
        else:
            lattice, origin = wannier_lattice(path, contents, request, scale)
    lattice = copy.copy(lattice)
    lattice.unit = request.unit or file_unit
    lattice.origin = origin._replace(
        file=path.name,
        notes=(f"read as {kind.NAME}, {_unit_note(contents.unit, request)}", *origin.notes),
        unit_is_default=request.unit is None,
        file_unit_is_given=request.file_unit is not None,
    )
    return lattice


def _unit_note(stated: str | None, request: Request) -> str:
    file_unit = request.file_unit or stated
    if file_unit is None:
        return f"taken to be in {request.unit}" if request.unit else "of unknown unit"
    note = f"in {file_unit}"
    if stated not in (None, file_unit):
        note += f" as asked (not in {stated})"
    return note if request.unit in (None, file_unit) else f"{note}, converted to {request.unit}"
