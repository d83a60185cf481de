"""Which Wannier functions form an atom: as the user or the file says, or as the hopping hints."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.crystal import FORMULAS, MOST_ATOMS, DoubleCounting
from hpcdia.readers.advice import file_options
from hpcdia.readers.contents import MAX_ORBITALS, Atoms, Hamiltonian, Request
from hpcdia.readers.text import choose, error_at, finite_number, fold, quote, read_text, to_number
from hpcdia.readers.text_table import MAX_BYTES

_ONE_ATOM = 0.5  # Å between the centres of two functions. No bond is as short
_SAME_LEVEL = 0.05  # of the largest hopping: atoms that differ by more may be of two elements


class Found(NamedTuple):
    """The correlated atoms, by the file's numbers from 0, and what to tell about them."""

    atoms: Atoms | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def checked_atoms(given: Any) -> Atoms:
    """Return the user's atoms, with their functions numbered from 0."""
    lists: Any = (list, tuple, range, np.ndarray)
    if not (isinstance(given, lists) and len(given) and all(isinstance(a, lists) for a in given)):
        raise InputError(
            "atoms must hold a list of Wannier functions for each correlated atom, like "
            f"[[1, 2, 3], [4, 5, 6]] or [[1], [2]], not {quote(given)}"
        )
    atoms = [[finite_number("atoms", number) for number in atom] for atom in given]
    every = [number for atom in atoms for number in atom]
    if len(set(every)) < len(every) or not all(n >= 1 and n.is_integer() for n in every):
        raise InputError(
            f"atoms must list different Wannier functions, numbered from 1: {quote(given)}"
        )
    return check_sizes(tuple(tuple(sorted(int(n) - 1 for n in atom)) for atom in atoms))


def check_sizes(atoms: Atoms) -> Atoms:
    if len(atoms) > MOST_ATOMS:
        raise InputError(f"there are {len(atoms)} correlated atoms, and the limit is {MOST_ATOMS}")
    for number, atom in enumerate(atoms, 1):
        if not 1 <= len(atom) <= MAX_ORBITALS:
            raise InputError(
                f"atom {number} has {len(atom)} orbitals, and hpcdia treats 1 to {MAX_ORBITALS}: "
                "list in atoms only those of its t2g or eg shell, and the rest stay uncorrelated"
            )
    return atoms


def checked_double_counting(given: Any) -> DoubleCounting:
    """Take an energy, the name of a formula, or a mapping of `formula` and `occupation`."""
    if isinstance(given, str) and to_number(given) is None:
        given = {"formula": given}
    if not isinstance(given, Mapping):
        return DoubleCounting(finite_number("double_counting", given))
    keys = ("formula", "occupation")
    options = {choose("key in double_counting:", str(key), keys): given[key] for key in given}
    if "formula" not in options:
        raise InputError(f"double_counting is an energy, or has a formula: {', '.join(FORMULAS)}")
    formula = choose("double_counting", str(options["formula"]), FORMULAS)
    if options.get("occupation") is None:
        return DoubleCounting(formula=formula)
    occupation = finite_number("occupation", options["occupation"])
    if not 0 <= occupation <= 2 * MAX_ORBITALS:
        raise InputError(f"occupation = {occupation:g} must be the electrons of one atom")
    return DoubleCounting(formula=formula, occupation=occupation)


def atoms_of(
    path: Path, file: Hamiltonian, request: Request, on_site: Complex, largest: float
) -> Found:
    """Return the atoms that the user or the file names. `largest` is the largest hopping."""
    count = len(on_site)
    kept = [n - 1 for n in request.picked] if request.picked else list(range(count))
    if request.atoms:
        if missing := [n + 1 for atom in request.atoms for n in atom if n not in kept]:
            among = "among those picked" if request.picked else f"one of its {count} functions"
            raise InputError(f"atoms lists {missing[0]}, which is not {among}")
        return Found(request.atoms)
    if file.atoms:
        atoms = _among(file.atoms, kept)
        return Found(check_sizes(atoms), ("its header names the atoms",)) if atoms else Found()
    source, centres = path.name, file.centres
    if centres is None:
        source, centres = centres_beside(path, count)
    if centres is None or max(kept) >= count:
        return Found()
    groups = _among(_grouped(centres), kept)
    found = Found(groups, (f"the atoms are those of the centres in {source}",))
    levels = [on_site.diagonal().real[list(group)].mean() for group in groups]
    if len(set(map(len, groups))) == 1 and np.ptp(levels) <= _SAME_LEVEL * largest:
        return found._replace(atoms=check_sizes(groups))
    listed = "; ".join(f"{_numbered([g])[0]} at {level:.4g}" for g, level in zip(groups, levels))
    doubt = (
        f"the centres in {source} show atoms that differ, and may be ligands: the functions "
        f"{listed}. Name the correlated ones, as in {advice(request, groups[:1])}"
    )
    if len(kept) > MAX_ORBITALS:
        raise InputError(doubt)
    return found._replace(warnings=(f"{path.name}: U acts on every atom, but {doubt}",))


def advice(request: Request, atoms: Sequence[Sequence[int]]) -> str:
    return file_options(request.syntax, atoms=_numbered(atoms))


def centres_beside(path: Path, functions: int) -> tuple[str, Real | None]:
    """Return the name of Wannier90's seedname_centres.xyz, and its centres X if there is one."""
    seed = re.sub(r"(_hr|_tb)\.dat$|(_hk)?\.\w+$", "", path.name, flags=re.I)
    xyz = path.with_name(f"{seed}_centres.xyz")
    if not (os.path.isfile(xyz) and os.path.getsize(xyz)):
        return xyz.name, None
    centres = []
    for number, line in enumerate(read_text(xyz, MAX_BYTES).split("\n"), 1):
        symbol, *cells = line.split() or [""]
        if fold(symbol) == "x":
            centres.append([to_number(cell) for cell in cells[:3]])
            if len(cells) < 3 or not np.isfinite(np.array(centres[-1], float)).all():
                raise error_at(xyz, number, "a centre needs three coordinates after its X")
    if len(centres) != functions:
        raise InputError(
            f"has {functions} functions, but {xyz.name} beside it lists {len(centres)} centres "
            "as 'X x y z': remove that file, or give the lattice's atoms"
        )
    return xyz.name, np.array(centres, float)


def lopsidedness(vectors: Index, matrices: Complex) -> float:
    """Return the share of the hopping that joins two functions along R, but not along −R.

    Between the functions of one atom it is small, and zero at a centre of inversion.
    """
    sizes = np.abs(matrices)
    hopping = sizes[vectors.any(axis=1)]
    return float(((hopping - hopping.swapaxes(1, 2)) ** 2).sum() / 2 / (hopping**2).sum())


def _grouped(centres: Real) -> Atoms:
    linked = np.linalg.norm(centres[:, None] - centres, axis=2) < _ONE_ATOM
    linked = np.linalg.matrix_power(linked, len(linked))
    return tuple(sorted({tuple(np.flatnonzero(row).tolist()) for row in linked}))


def _among(atoms: Atoms, kept: Sequence[int]) -> Atoms:
    return tuple(filter(None, (tuple(n for n in atom if n in kept) for atom in atoms)))


def _numbered(atoms: Sequence[Sequence[int]]) -> list[list[int]]:
    return [[int(n) + 1 for n in atom] for atom in atoms]
