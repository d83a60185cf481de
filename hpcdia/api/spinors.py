"""`functional` with spin-orbit coupling."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hpcdia.api.crystal import warn_if_truncated
from hpcdia.api.question import Question
from hpcdia.arrays import Complex, Numbers
from hpcdia.errors import InputError
from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.angular import j_frame, time_reversal
from hpcdia.lattice.spinor_cell import atom_harmonics, atoms_of
from hpcdia.model import limits
from hpcdia.model.sizes import check_sites
from hpcdia.numerics.stacks import adjoint
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Placement
from hpcdia.results.solution import Functional, Gradient, shaped_like
from hpcdia.systems.catalogue import system_of
from hpcdia.systems.crystal import mean_atom

_ROUNDING = 1e-14  # of the largest entry


def spinor_functional_of(question: Question, eps: Any, V: Any, eps_c: Any) -> Functional:
    """Evaluate Ω of a cell, with a star bath on each flavour in the lattice's own frame."""
    lattice, model = question.model.lattice, mean_atom(question.model)
    if lattice.in_blocks and model.mu is None:
        raise InputError("a crystal has no centre of symmetry in energy: its functional needs mu")
    atoms, system = atoms_of(lattice), system_of(model, True, False, bath=False)
    flavours = 2 * sum(map(len, atoms))
    given = limits.check_baths(lattice, eps, V, eps_c, flavours // 2)
    count = given[0].shape[-1]
    check_sites(count + 1, lattice.orbitals)
    levels, couplings = (np.broadcast_to(values, (flavours, count)) for values in given[:2])
    shifts = np.broadcast_to(given[2], flavours)
    bare = system.without_baths(model, 0.0 if model.mu is None else model.mu - model.middle)

    impurities, places, vectors, unit = [], [], [], np.eye(system.functions)
    for index, atom in enumerate(atoms):
        own = 2 * sum(map(len, atoms[:index])) + np.arange(2 * len(atom))
        turn = j_frame(atom_harmonics(lattice, len(atom)))
        place = Placement(index, unit[:, system.cells * atom], turn=turn)
        # Each flavour on the impurity's rows, with the phase that makes it real.
        rows = (turn.real + turn.imag).reshape(2, len(atom), -1).swapaxes(0, 1).reshape(turn.shape)
        vectors.append(rows)
        level = adjoint(place.spinor_rows) @ bare.local[0] @ place.spinor_rows
        level = _without_rounding(level + rows.T * shifts[own] @ rows)
        star_V = couplings[own].reshape(-1, 1) * rows.repeat(count, axis=0).astype(level.dtype)
        star = Star(level, levels[own].ravel(), star_V)
        impurities.append(Impurity(system.interaction(model, len(atom)), (star,)))
        places.append(place)
        if system.doubled:
            image = time_reversal(len(atom)) @ turn.conj()
            places.append(Placement(index, unit[:, 2 * atom + 1], True, image, True))
    reference = replace(bare, impurities=tuple(impurities), placements=tuple(places))
    with limited_threads(lattice.orbitals * (count + 1)):
        potential = evaluate(lattice, reference)
    warn_if_truncated(potential)

    of_atoms = [
        (
            by.eps[0].reshape(len(rows), count),
            np.einsum("flr,fr->fl", by.V[0].real.reshape(len(rows), count, len(rows)), rows),
            np.einsum("fr,rs,fs->f", rows, by.level[0].real, rows),
        )
        for (_, by, *_), rows in zip(potential.impurities, vectors)
    ]
    derivatives = (np.concatenate(values) / system.cells for values in zip(*of_atoms))
    gradient = Gradient(*map(shaped_like, given, derivatives))
    return Functional(lattice, reference, potential.omega / system.cells, gradient)


def _without_rounding(matrix: Complex) -> Numbers:
    """Return a real matrix if it is one. The engines take their symmetry from its zeros."""
    matrix = (matrix + adjoint(matrix)) / 2
    real, imaginary = (
        part * (np.abs(part) > _ROUNDING * np.abs(matrix).max())
        for part in (matrix.real, matrix.imag)
    )
    return real + 1j * imaginary if imaginary.any() else real
