"""From a file's Hamiltonian to a crystal, if it has several atoms, ligands or mixing."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hpcdia.arrays import Complex, Index
from hpcdia.errors import InputError
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.harmonics import D_SHELL
from hpcdia.lattice.origin import Origin
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.k_points import (
    distinct_points,
    fourier_hoppings,
    guessed_mesh,
    regular_mesh,
)
from hpcdia.lattice.zone.orbitals import MOST_MIXING, mixing_of
from hpcdia.lattice.zone.tight_binding import as_rows, hopping_rows
from hpcdia.readers.advice import setting
from hpcdia.readers.atoms import Found, advice, lopsidedness
from hpcdia.readers.contents import Hamiltonian, Request

NOISE = 1.5e-3  # in eV: Wannier functions break their symmetries by about 1 meV
# What mixes orbitals by less than this, in G and in H over the spread, is left out.
_NO_MIXING = 2e-3
_LOPSIDED = 0.1
# Of all hopping. With more on its far faces, a mesh does not tell H between its points.
_UNRESOLVED = 2e-3


def crystal_of(
    path: Path,
    file: Hamiltonian,
    kept: Index,
    found: Found,
    request: Request,
    scale: float,
    spin_part: Hoppings | None,
) -> tuple[Crystal | None, Origin]:
    """Return None for the orbitals of one atom that do not mix, which need no blocks."""
    whole = found.atoms is None or [len(atom) for atom in found.atoms] == [len(kept)]
    if whole and len(kept) == 1 and not spin_part:
        return None, Origin()
    H, origin = hoppings_of(path, file, scale * file.matrices[:, kept[:, None], kept])
    place = {int(function): index for index, function in enumerate(kept)}
    atoms = [[place[n] for n in atom] for atom in found.atoms or [kept.tolist()]]
    if isinstance(H, Hoppings):
        parameters = {"hoppings": hopping_rows(H.vectors, H.matrices)}
    else:
        parameters = {"hamiltonians": as_rows(H)}
    crystal = Crystal(H, atoms, {**parameters}, path.name, NOISE * scale)
    crystal, warnings = crystal.with_symmetry_tolerance(request.symmetry_tolerance), found.warnings
    if spin_part:
        rows = np.append(kept, spin_part.size // 2 + kept)
        matrices = scale * spin_part.matrices[:, rows[:, None], rows]
        used = matrices.any(axis=(1, 2))
        crystal = crystal.with_spinors(Hoppings(spin_part.vectors[used], matrices[used]))
    if whole:
        mesh = crystal.mesh() - crystal.centre * np.eye(len(kept))
        coupling = float(np.abs(np.triu(mesh.mean(axis=0), 1)).max())
        mixed = mixing_of(mesh, crystal.spread).max()
        mixes = max(mixed, coupling / crystal.spread) > _NO_MIXING
        if found.atoms is None:
            apart = isinstance(H, Hoppings) and lopsidedness(H.vectors, H.matrices) > _LOPSIDED
            warnings += _doubt(path, kept, request, coupling if mixes else 0.0, apart, mixed)
        # Slater's interaction can mix a whole shell.
        if not (mixes or spin_part) and len(kept) < len(D_SHELL):
            return None, Origin(notes=found.notes, warnings=warnings)
    elif len(crystal.ligands) and request.double_counting is None:
        warnings += _without_double_counting(path, file, kept[crystal.ligands], request, len(kept))
    origin = Origin(notes=(*found.notes, *origin.notes), warnings=(*warnings, *origin.warnings))
    return crystal.with_order(request.moments, request.ordering_vector), origin


def hoppings_of(
    path: Path, file: Hamiltonian, matrices: Complex
) -> tuple[Hoppings | Complex, Origin]:
    """Return the hoppings, or else H at the k-points that are all that is known."""
    if file.vectors is not None:
        order = np.lexsort(file.vectors.T[::-1])
        return Hoppings(file.vectors[order], matrices[order]), Origin()
    matrices, k = (matrices + matrices.conj().swapaxes(1, 2)) / 2, file.k_points
    mesh = guessed_mesh(matrices) if k is None else regular_mesh(k, matrices)
    if mesh is not None and not mesh.is_doubtful:
        H, shape = Hoppings(*fourier_hoppings(mesh)), np.array(mesh.shape)
        far = ((np.abs(H.vectors) == shape // 2) & (shape > 3)).any(axis=1)
        if H.strengths[far].sum() <= _UNRESOLVED * H.strengths[H.vectors.any(axis=1)].sum():
            note = f"hoppings from H(k) on a mesh of {' × '.join(map(str, shape))} points"
            return H, Origin(notes=(note,))
    warning = (
        f"{path.name}: its k-points do not tell H between them, and are summed as they are, with "
        "equal weights. That is wrong for a path or an irreducible wedge, and coarse at low T: "
        "give the hoppings, or a periodic H(k) on a fine, uniform mesh of the whole zone"
    )
    if mesh is not None:
        matrices = mesh.matrices.reshape(-1, *matrices.shape[1:])
    elif k is not None:
        matrices = matrices[distinct_points(k, matrices)]
    return matrices, Origin(warnings=(warning,))


def _doubt(
    path: Path, kept: Index, request: Request, coupling: float, apart: bool, mixed: float
) -> tuple[str, ...]:
    """Warn or raise if the functions may lie on several atoms.

    H alone cannot tell a tilted crystal field from the hopping between two atoms.
    """
    choice = (
        f"For one function on each atom give {advice(request, kept[:, None].tolist())}; "
        f"{advice(request, [kept.tolist()])} confirms that they are one atom"
    )
    sign = "the hopping between them runs one way, as that between several atoms does"
    if apart and mixed > MOST_MIXING:
        raise InputError(f"does not say where its functions lie, and {sign}. {choice}")
    if not apart:
        sign = f"H couples them by {coupling:.3g} within the cell, as it would several atoms"
    warning = f"{path.name}: its functions are taken to be one atom, but {sign}. {choice}"
    return (warning,) if apart or coupling > 1e-9 else ()


def _without_double_counting(
    path: Path, file: Hamiltonian, ligands: Index, request: Request, functions: int
) -> tuple[str, ...]:
    """Refuse ligands without a double counting, but only warn for files that used to run."""
    lack = (
        f"the functions {(ligands + 1).tolist()} are uncorrelated, so the atoms' levels need a "
        f"double_counting: give an energy, as in {setting(request.syntax, 'double_counting', 0)}, "
        "or one of the formulas held, fll and amf"
    )
    if request.atoms or functions > 3 or not (request.picked or file.is_one_shell):
        raise InputError(lack)
    return (f"{path.name}: {lack}. It is taken to be 0",)
