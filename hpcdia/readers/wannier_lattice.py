"""From a file's Hamiltonian to a lattice: its checks, and the orbitals that are picked from it."""

from __future__ import annotations

import itertools
from functools import partial
from pathlib import Path

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.origin import Origin
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.readers import spinors
from hpcdia.readers.advice import file_options
from hpcdia.readers.contents import MAX_ORBITALS, Atoms, Hamiltonian, Request
from hpcdia.readers.geometry import Geometry, geometry_of
from hpcdia.readers.projections import shared_d_orbitals
from hpcdia.readers.shifts import moved, with_shifts
from hpcdia.readers.sites import cells_of, sites_of
from hpcdia.readers.spin_pair import one_spin_warnings
from hpcdia.readers.text import error_at
from hpcdia.readers.wannier_input import input_beside

_ROUNDING = 2e-6  # the files have six decimals
_NOISE = 1e-3  # of the largest hopping: what a Wannier function's finite accuracy may leave
_NOTABLE = 0.01  # of the variance: cutting more is worth a warning
_MOST_LISTED = 20
_USUAL_ATOM = 3  # orbitals, in advice
_SAME_CELL = 1e-2  # Å
_K_STEPS = 4096  # across the zone, to match each k with −k whatever its rounding


def wannier_lattice(
    path: Path, file: Hamiltonian, request: Request, scale: float
) -> tuple[Lattice, Origin]:
    """Return the lattice of the picked orbitals, with its energies multiplied by `scale`."""
    from hpcdia.lattice.zone.coupled import ListedPoints
    from hpcdia.lattice.zone.tight_binding import from_hoppings, from_k_points, hopping_rows
    from hpcdia.readers.atoms import atoms_of
    from hpcdia.readers.crystal import crystal_of
    from hpcdia.readers.spinor_file import split_spins

    if request.column is not None or request.window:
        option = "window" if request.window else "column"
        raise InputError(f"{option} does not apply to a Wannier90 or H(k) file, only to a DOS")
    if np.abs(file.matrices).max() > 1e12:
        worst = np.abs(file.matrices).max(axis=(1, 2)).argmax()
        raise error_at(path, file.lines[worst], "H is too large to be an energy")
    _check_hermitian(path, file)
    evidence = _evidence_of_spin_orbit(file)
    written, win = file, input_beside(path, file.matrices.shape[1])
    geometry = geometry_of(path, file, win, request)
    file, shifts, unknown_shifts = with_shifts(path, file, win, geometry)
    file, gathering = _gathered(path, file, geometry)
    if len(file.matrices[0]) > 1 and not _largest_hopping(file):
        raise InputError(
            "has no hopping between the cells, so its bands have no width. If it comes from a "
            "calculation with the Γ point alone, put Wannier90's _wsvec.dat beside it"
        )
    spins, spin_part, centres = Origin(), None, _centres(written, geometry)
    if win.spinors and spinors.are_mixed(_on_site(file), _hoppings(file)):
        evidence = f"{win.name} has spinors = true"
    if evidence or request.spinors:
        file, spin_part, up, spins = split_spins(path, file, request, evidence)
        written, win = file, win._replace(spinors=True)
        geometry = geometry and geometry._replace(centres=geometry.centres[up])
        centres = None if centres is None else centres[up]
    elif win.spinors and _largest_hopping(file):
        request, spins = spinors.one_spin(win, _on_site(file), _hoppings(file), request)
    found = atoms_of(path, file, geometry, request, _on_site(file), _largest_hopping(file))
    kept = _kept(file, request, found.atoms)
    if _is_unchanged(written, file, kept):
        file = written  # which keeps the fingerprint that stored runs have
    for atom in found.atoms or [kept.tolist()]:
        _check_kept(file, np.array(atom), kept if found.atoms else None, bool(spin_part))
    if win.spinors is None and not request.atoms and len(found.atoms or ()) < 2:
        spins = spinors.doubt(path, _hoppings(file), kept, request)
    lattice: Lattice | None
    lattice, atoms = crystal_of(path, file, kept, found, request, scale, spin_part)
    if lattice is None:
        if request.moments:
            raise InputError("has one atom, so Néel order takes an ordering_vector and no moments")
        if request.symmetry_tolerance is not None:
            raise InputError(
                "has one atom whose orbitals do not mix, so it takes no symmetry_tolerance"
            )
        if file.vectors is None:
            build = partial(from_k_points, file.k_points)
        else:
            build = partial(from_hoppings, file.vectors)
        matrices = scale * file.matrices[:, kept[:, None], kept]
        lattice = build(matrices, source=path.name, ordering_vector=request.ordering_vector)
    lattice.cell = _cell(request.cell, win.cell if file.cell is None else file.cell)
    lattice.centres, lattice.given_path = None if centres is None else centres[kept], win.path
    if len(win.projections) == file.matrices.shape[1]:
        names, axes = zip(*win.projections)
        lattice.function_names = tuple(names[function] for function in kept)
        lattice.local_axes = np.array(axes)[kept]
        lattice = lattice.with_orbital_names(shared_d_orbitals(names, found.atoms or [kept]))
    origin = Origin()
    if kept.size < file.matrices.shape[1]:
        origin = _what_was_cut(path, file, kept, scale)
    elif file.electrons is not None:
        place = "cell" if lattice.in_blocks else "site"
        note = f"the file states a filling of {file.electrons:g} per {place}"
        origin = Origin(notes=(note,), fermi_filling=file.electrons)
    parts = (shifts, gathering, spins, atoms, origin)
    warnings = [*one_spin_warnings(path, win), *lattice.origin.warnings]
    if unknown_shifts and found.atoms and len(found.atoms[0]) < len(kept):
        warnings.append(unknown_shifts)
    origin = origin._replace(
        notes=(*file.notes, *(note for part in parts for note in part.notes)),
        warnings=(*warnings, *(warning for part in parts for warning in part.warnings)),
    )
    if file is not written and written.vectors is not None:
        rows = hopping_rows(written.vectors, scale * written.matrices[:, kept[:, None], kept])
        origin = origin._replace(unshifted=rows)
    if isinstance(lattice, ListedPoints):
        warning = (
            f"{path.name}: its k-points form no regular mesh, and get equal weights. That is wrong "
            "for a path or an irreducible wedge: write H(k) on a uniform mesh of the whole zone"
        )
        origin = origin._replace(warnings=(*origin.warnings, warning))
    return lattice, origin


def _gathered(
    path: Path, file: Hamiltonian, geometry: Geometry | None
) -> tuple[Hamiltonian, Origin]:
    """Bring the functions of each site into one cell, so that U acts between the right ones."""
    if geometry is None or not (cells := cells_of(geometry, sites_of(geometry))).any():
        return file, Origin()
    functions = (np.flatnonzero(cells.any(axis=1)) + 1).tolist()
    finding = (
        f"by {geometry.source}, the functions {functions} lie in another cell than the first of "
        "their atom"
    )
    if file.vectors is None:
        warning = f"{path.name}: {finding}. H(k) is used as it is: give the _hr.dat to correct that"
        return file, Origin(warnings=(warning,))
    _, m, n = file.matrices.nonzero()
    gathered = moved(file, np.arange(len(m)), cells[n] - cells[m])
    return gathered, Origin(notes=(f"{finding}, and are moved to it",))


def _cell(given: Real | None, read: Real | None) -> Real | None:
    if given is not None and read is not None and not np.allclose(given, read, atol=_SAME_CELL):
        raise InputError(f"has the cell {read.round(4).tolist()} in its files, so leave cell out")
    return given if read is None else read


def _centres(file: Hamiltonian, geometry: Geometry | None) -> Real | None:
    """Return the reduced coordinates of the functions after `_gathered`, if they are known."""
    if file.vectors is None or geometry is None or geometry.cell is None or geometry.is_wrapped:
        return None
    reduced = geometry.centres @ np.linalg.inv(geometry.cell)
    return reduced - cells_of(geometry, sites_of(geometry))


def _is_unchanged(written: Hamiltonian, file: Hamiltonian, kept: Index) -> bool:
    """Tell whether the kept functions have the hoppings that were written, but for rounding."""
    if written.vectors is None or file.vectors is None:
        return True
    matrices = np.concatenate([written.matrices, -file.matrices])[:, kept[:, None], kept]
    change = Hoppings(np.vstack([written.vectors, file.vectors]), matrices).hermitian()
    return bool(np.abs(change.matrices).max() <= 1e-12 * np.abs(matrices).max())


def _on_site(file: Hamiltonian) -> Complex:
    if file.vectors is None:
        return file.matrices.mean(axis=0)
    return file.matrices[~file.vectors.any(axis=1)].sum(axis=0)


def _hoppings(file: Hamiltonian) -> Complex:
    """Return the matrices without the on-site one."""
    if file.vectors is None:
        return file.matrices - _on_site(file)
    return file.matrices[file.vectors.any(axis=1)]


def _largest_hopping(file: Hamiltonian) -> float:
    return float(np.abs(_hoppings(file)).max(initial=0))


def _check_hermitian(path: Path, file: Hamiltonian) -> None:
    largest = _largest_hopping(file)
    rounding = max(min(_ROUNDING, 1e-2 * largest or _ROUNDING), _NOISE * largest / 10)
    tolerance = np.full(len(file.matrices), rounding)
    partners = file.matrices
    if file.vectors is not None:
        opposite = _places(file.vectors, -file.vectors)
        partners = np.concatenate([file.matrices, 0 * file.matrices[:1]])[opposite]
        tolerance[~file.vectors.any(axis=1)] = 2 * max(2 * rounding, _NOISE * largest)
    mismatch = np.abs(file.matrices - partners.conj().swapaxes(1, 2)).max(axis=(1, 2))
    if (bad := np.flatnonzero(mismatch > tolerance)).size:
        first = bad[file.lines[bad].argmin()]
        where = "at this k"
        if file.vectors is not None:
            where = f"at R = {tuple(file.vectors[first].tolist())}, where H(-R) must be H(R)†"
        raise error_at(path, file.lines[first], f"H is not Hermitian {where}")


def _evidence_of_spin_orbit(file: Hamiltonian) -> str:
    """No file says whether it has spin-orbit coupling, but Kramers' theorem shows it.

    With that coupling H is complex, and yet its levels come in pairs: on a site, and at
    each k that equals −k. Without it, time reversal makes H real.
    """
    if file.matrices.shape[1] % 2:
        return ""
    invariant, coupling = _under_time_reversal(file)
    levels = np.linalg.eigvalsh(invariant)
    splitting = (levels[:, 1::2] - levels[:, ::2]).max()
    is_shown = coupling > max(2 * _ROUNDING, _NOISE * _largest_hopping(file), 3 * splitting)
    return "H is complex and its levels come in Kramers pairs" if is_shown else ""


def _under_time_reversal(file: Hamiltonian) -> tuple[Complex, float]:
    """Return the matrices that time reversal leaves in place, and the largest Im H(R)."""
    if file.vectors is not None:
        corners = np.array(list(itertools.product((0, 1), repeat=3)))
        signs = 1 - 2 * (corners @ file.vectors.T % 2)
        return np.tensordot(signs, file.matrices, axes=1), np.abs(file.matrices.imag).max()
    on_site = _on_site(file)[None]
    coupling = np.abs(on_site.imag).max()
    if file.k_points is None:
        return on_site, coupling
    opposite = _places(*(np.round(sign * file.k_points * _K_STEPS) % _K_STEPS for sign in (1, -1)))
    is_own = opposite == np.arange(opposite.size)
    if is_own.any():
        odd = (file.matrices - file.matrices[opposite].conj())[opposite >= 0] / 2
        coupling = max(coupling, np.abs(odd).max())
    return np.concatenate([on_site, file.matrices[is_own]]), coupling


def _places(points: Real | Index, wanted: Real | Index) -> Index:
    """Return the row of `points` that equals each row of `wanted`, or −1."""
    place = {tuple(point): index for index, point in enumerate(points.tolist())}
    return np.array([place.get(tuple(point), -1) for point in wanted.tolist()])


def _kept(file: Hamiltonian, request: Request, atoms: Atoms | None) -> Index:
    count = file.matrices.shape[1]
    if request.picked:
        if max(request.picked) > count:
            raise InputError(f"has no orbital {max(request.picked)}: they run from 1 to {count}")
        if len(request.picked) > MAX_ORBITALS and not atoms:
            raise InputError(
                f"the number of picked orbitals is {len(request.picked)}, but an atom has 1 to "
                f"{MAX_ORBITALS}: if they lie on several, give the lattice's atoms"
            )
        return np.array(request.picked) - 1
    if atoms and request.orbitals in (None, max(map(len, atoms))):
        return np.arange(count)
    if count > MAX_ORBITALS:
        cause = f"has {count} orbitals, and hpcdia treats up to {MAX_ORBITALS} on an atom"
    elif count > 1 and request.orbitals not in (None, count):
        cause = f"has {count} orbitals, but orbitals is {request.orbitals}"
    elif not file.is_one_shell:
        cause = f"has {count} orbitals in several shells, of which none is correlated"
    else:
        return np.arange(count)
    levels = [f"{m}: {level:.4g}" for m, level in enumerate(_on_site(file).diagonal().real, 1)]
    example = list(range(1, 1 + (request.orbitals or min(count - 1, _USUAL_ATOM))))[:count]
    size = len(example)
    groups = [example] if count % size else np.arange(1, count + 1).reshape(-1, size).tolist()
    raise InputError(
        f"{cause}. List those of each correlated atom, as in "
        f"{file_options(request.syntax, atoms=groups)}, or cut off all but some, as in "
        f"{file_options(request.syntax, orbitals=example)}. Their on-site energies are "
        f"{', '.join(levels[:_MOST_LISTED])}{', ...' if levels[_MOST_LISTED:] else ''}"
    )


def _check_kept(file: Hamiltonian, kept: Index, cell: Index | None, has_spinors: bool) -> None:
    """Check one atom. Among the other functions of a `cell` it needs no hopping of its own."""
    alone = cell is None or len(cell) == len(kept)
    hoppings = np.abs(_hoppings(file)[:, kept[:, None], kept if cell is None else cell])
    for orbital, total in zip(kept, hoppings.sum(axis=(0, 2))):
        if alone and not total > 1e-9:
            raise InputError(f"orbital {orbital + 1} has no hopping, so its band has no width")
    on_site = _on_site(file)[kept[:, None], kept]
    coupling = np.abs(np.triu(on_site.imag, 1)).max()
    if not has_spinors and coupling > max(2 * _ROUNDING, 10 * _NOISE * hoppings.max()):
        raise InputError(
            f"has spin-orbit coupling or complex orbitals, since its on-site H couples orbitals by "
            f"an imaginary {coupling:.3g}. If its functions are spinors, give the lattice's "
            "spinors, alternating or blocks: the interaction cannot be guessed"
        )


def _what_was_cut(path: Path, file: Hamiltonian, kept: Index, scale: float) -> Origin:
    """Compare Σ_n ⟨|H_mn(k)|²⟩ over the dropped n with the whole variance of an orbital m."""
    squares = np.abs(_hoppings(file)) ** 2
    squares = squares.mean(axis=0) if file.vectors is None else squares.sum(axis=0)
    on_site = np.abs(_on_site(file)) ** 2
    squares = (squares + on_site - np.diag(on_site.diagonal()))[kept]
    cut = np.delete(squares, kept, axis=1).sum(axis=1)
    share = (cut / squares.sum(axis=1)).max()
    note = (
        f"orbitals {', '.join(map(str, kept + 1))} of {file.matrices.shape[1]} are kept, and their "
        f"coupling to the others is cut: {scale * cut.max() ** 0.5:.3g} (root mean square over "
        f"k), or {share:.1%} of an orbital's variance"
    )
    warning = f"{path.name}: {note}. Wannier functions for these bands alone would keep it"
    return Origin(notes=(note,), warnings=(warning,) if share > _NOTABLE else ())
