"""Which Wannier functions form an atom: as the user or the file says, or as the hopping hints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index
from hpcdia.errors import InputError
from hpcdia.lattice.crystal import FORMULAS, MOST_ATOMS, DoubleCounting
from hpcdia.readers.advice import file_options
from hpcdia.readers.contents import MAX_ORBITALS, Atoms, Hamiltonian, Request
from hpcdia.readers.geometry import Geometry
from hpcdia.readers.sites import Site, places_of, sites_of
from hpcdia.readers.text import choose, finite_number, quote, to_number

_SAME_LEVEL = 0.05  # of the largest hopping: atoms that differ by more may be of two elements
# The elements whose d or f shell can be partly filled. Beside them, all others are ligands.
_D_AND_F = (
    "Sc Ti V Cr Mn Fe Co Ni Cu Y Zr Nb Mo Tc Ru Rh Pd Ag Hf Ta W Re Os Ir Pt Au "
    "La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Ac Th Pa U Np Pu Am Cm Bk Cf"
)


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
                "list in atoms only those of its d shell, and the rest stay uncorrelated"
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
    path: Path,
    file: Hamiltonian,
    geometry: Geometry | None,
    request: Request,
    on_site: Complex,
    largest: float,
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
        if not (atoms := _among(file.atoms, kept)):
            return Found()
        remedy = f"To choose the functions yourself, give them as in {advice(request, atoms)}"
        warnings = tuple(f"{path.name}: {warning}. {remedy}" for warning in file.atom_warnings)
        return Found(check_sizes(atoms), ("its header names the atoms",), warnings)
    if geometry is None or max(kept) >= count:
        return Found()
    sites, doubts = _kept_sites(geometry, kept)
    correlated = sites
    if elements := {site.element for site in sites}.intersection(_D_AND_F.split()):
        correlated = [site for site in sites if site.element in elements or not site.element]
    atoms, note = tuple(site.functions for site in correlated), "the atoms are those of the centres"
    notes = (f"{note} in {geometry.source}{_elements(sites, correlated)}",)
    levels = [on_site.diagonal().real[list(atom)].mean() for atom in atoms]
    kinds = {(site.element, len(site.functions)) for site in correlated}
    remedy = f"Name the correlated ones, as in {advice(request, atoms[:1])}"
    if len(kinds) > 1 or not (correlated[0].element or np.ptp(levels) <= _SAME_LEVEL * largest):
        listed = "; ".join(
            f"{_described(s)} at {level:.4g}" for s, level in zip(correlated, levels)
        )
        doubt = (
            f"the centres in {geometry.source} show atoms that differ, and may be ligands: "
            f"the functions {listed}"
        )
        if len(kept) > MAX_ORBITALS:
            raise InputError(f"{doubt}. {remedy}")
        doubts.append(f"U acts on every atom, but {doubt}")
    return Found(check_sizes(atoms), notes, tuple(f"{path.name}: {d}. {remedy}" for d in doubts))


def _kept_sites(geometry: Geometry, kept: Sequence[int]) -> tuple[list[Site], list[str]]:
    """Return the sites with their kept functions, and what is doubtful about them."""
    sites, divided = [], []
    for site in sites_of(geometry):
        functions = tuple(n for n in site.functions if n in kept)
        parts = [functions] if functions else []
        if len(functions) > MAX_ORBITALS:
            parts = places_of(geometry, np.array(functions))
        sites += [site._replace(functions=part) for part in parts]
        if len(parts) > 1:
            divided.append(site._replace(functions=functions))
    doubts = []
    if divided:
        doubts.append(
            f"the functions {_described(divided[0])} are more than the {MAX_ORBITALS} that hpcdia "
            "treats on an atom. Each of their centres is taken for an atom, so they do not repel "
            "each other"
        )
    strays = sorted(n + 1 for site in sites if not site.element for n in site.functions)
    if strays and geometry.atoms and geometry.cell is None and len(sites) > 1:
        doubts.append(
            f"the functions {strays} lie on no atom of {geometry.source}. They may lie on one in "
            "another cell, which only the unit_cell_cart of a .win beside the file would show"
        )
    return sorted(sites), doubts


def _described(site: Site) -> str:
    return f"{_numbered([site.functions])[0]}{f' on {site.element}' if site.element else ''}"


def _elements(sites: list[Site], correlated: list[Site]) -> str:
    if len(correlated) == len(sites):
        return ""
    names = ", ".join(dict.fromkeys(site.element for site in sites if site not in correlated))
    return f", where the functions on {names} are taken for ligands"


def advice(request: Request, atoms: Sequence[Sequence[int]]) -> str:
    return file_options(request.syntax, atoms=_numbered(atoms))


def lopsidedness(vectors: Index, matrices: Complex) -> float:
    """Return the share of the hopping that joins two functions along R, but not along −R.

    Between the functions of one atom it is small, and zero at a centre of inversion.
    """
    sizes = np.abs(matrices)
    hopping = sizes[vectors.any(axis=1)]
    return float(((hopping - hopping.swapaxes(1, 2)) ** 2).sum() / 2 / (hopping**2).sum())


def _among(atoms: Atoms, kept: Sequence[int]) -> Atoms:
    return tuple(filter(None, (tuple(n for n in atom if n in kept) for atom in atoms)))


def _numbered(atoms: Sequence[Sequence[int]]) -> list[list[int]]:
    return [[int(n) + 1 for n in atom] for atom in atoms]
