"""From a tight-binding Hamiltonian, as hoppings or as H(k), to its lattice."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice, Record
from hpcdia.lattice.origin import Origin
from hpcdia.lattice.zone.coupled import CoupledOrbitals, ListedPoints
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.k_points import (
    distinct_points,
    fourier_hoppings,
    guessed_mesh,
    regular_mesh,
)
from hpcdia.lattice.zone.wannier_band import WannierBand

_MOST_ORBITALS = 3
_NO_HOPPING = 1e-9


def from_hoppings(
    vectors: Index,
    hoppings: Complex,
    *,
    source: str,
    ordering_vector: Sequence[float] | Real | None = None,
    notes: Sequence[str] = (),
) -> Lattice:
    """Return the lattice of H(k) = Σ_R hoppings[R] exp(2πi k·R), or raise InputError.

    Néel order takes the `ordering_vector`, in reduced coordinates. `notes` go into the summary.
    """
    order = np.lexsort(np.transpose(vectors)[::-1])
    whole = Hoppings(np.asarray(vectors, int)[order], np.asarray(hoppings, complex)[order])
    _check_orbitals(whole.matrices[whole.vectors.any(axis=1)])
    parameters: Record = {"hoppings": hopping_rows(whole.vectors, whole.matrices)}
    vector = None
    if ordering_vector is not None:
        vector = parameters["ordering_vector"] = checked_ordering_vector(ordering_vector, whole)
    if whole.size == 1:
        return WannierBand(whole, parameters, source, notes, vector)
    return CoupledOrbitals(whole.hermitian(), parameters, source, notes, vector)


def from_k_points(
    k: Real | None,
    hamiltonians: Complex,
    *,
    source: str,
    ordering_vector: Sequence[float] | Real | None = None,
    notes: Sequence[str] = (),
) -> Lattice:
    """Return the lattice of H at reduced k[point, 3], or at unnamed points if k is None.

    A regular mesh gives the hoppings, and with them H everywhere. Other points are summed as they
    are, with equal weights.
    """
    given = np.asarray(hamiltonians, complex)
    matrices = (given + given.conj().swapaxes(1, 2)) / 2
    _check_orbitals(matrices - matrices.mean(axis=0))
    mesh = guessed_mesh(matrices) if k is None else regular_mesh(np.asarray(k, float), matrices)
    kept = matrices
    if mesh is None and k is not None:
        kept = matrices[distinct_points(np.asarray(k, float), matrices)]
    if repeated := len(matrices) - (len(kept) if mesh is None else math.prod(mesh.shape)):
        notes = [f"{repeated} points repeat others across the zone, and are left out", *notes]
    if mesh is None:
        lattice = ListedPoints(kept, {"hamiltonians": as_rows(kept)}, source, notes)
        if ordering_vector is not None:
            lattice.check_sublattices()
        return lattice
    shape = " × ".join(map(str, mesh.shape))
    note = f"hoppings from H(k) on a mesh of {shape} points"
    if k is None:
        note += ", which is inferred: it is taken to start nearest k = 0, last axis fastest"
    found = from_hoppings(
        *fourier_hoppings(mesh),
        source=source,
        ordering_vector=ordering_vector,
        notes=[note, *notes],
    )
    if mesh.is_doubtful:
        warning = (
            f"{source}: its mesh is taken to be {shape}, but is too coarse to show that. "
            "Write H(k) on a finer one, or in the format of w2dynamics, which lists each k"
        )
        found.origin = Origin(warnings=(warning,))
    return found


def as_rows(matrices: Complex) -> Real:
    """Return one real row for each matrix: its real parts, then its imaginary parts."""
    flat = matrices.reshape(len(matrices), -1)
    return np.hstack([flat.real, flat.imag])


def hopping_rows(vectors: Index, matrices: Complex) -> Real:
    """Return hoppings as a record holds them: each vector, and then the row of its matrix."""
    return np.column_stack([vectors, as_rows(matrices)])


def from_rows(rows: Real) -> Complex:
    """Undo `as_rows`."""
    real, imaginary = np.hsplit(rows, 2)
    size = round(real.shape[1] ** 0.5)
    return (real + 1j * imaginary).reshape(-1, size, size)


def _check_orbitals(hoppings: Complex) -> None:
    if hoppings.shape[1] > _MOST_ORBITALS:
        raise InputError(f"has {hoppings.shape[1]} orbitals, and hpcdia treats {_MOST_ORBITALS}")
    for orbital, total in enumerate(np.abs(hoppings).sum(axis=(0, 2)), 1):
        if not _NO_HOPPING < total < np.inf:
            raise InputError(f"orbital {orbital} has no hopping, so its band has no width")


def checked_ordering_vector(given: Sequence[float] | Real, whole: Hoppings) -> Real:
    twice = 2 * np.array(given, float, ndmin=1)
    if twice.ndim > 1 or twice.size > 3 or not (np.abs(twice - np.rint(twice)) < 1e-3).all():
        raise InputError(
            f"ordering_vector = {(twice / 2).tolist()} gives no two sublattices: in reduced "
            "coordinates each of its three components must be 0 or 0.5"
        )
    vector = np.pad(np.rint(twice) % 2 / 2, (0, 3 - twice.size))
    if not whole.strengths @ whole.between_sublattices(vector) > 0:
        raise InputError(
            f"ordering_vector = {(twice / 2).tolist()} gives no two sublattices with hopping "
            "between them: put 0.5 on the axes along which the band disperses"
        )
    return vector
