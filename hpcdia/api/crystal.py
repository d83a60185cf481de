"""`functional` for a crystal."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from hpcdia.api.question import Question
from hpcdia.errors import InputError
from hpcdia.impurity.star import Impurity, Star
from hpcdia.model import limits
from hpcdia.model.sizes import check_sites
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Placement, Reference
from hpcdia.potential.result import Potential
from hpcdia.results.solution import Functional, Gradient, shaped_like
from hpcdia.systems.catalogue import system_of
from hpcdia.systems.crystal import MeanAtom, mean_atom


def crystal_functional_of(question: Question, eps: Any, V: Any, eps_c: Any) -> Functional:
    """Evaluate Ω of a cell, with a star bath on each orbital of each atom in the file's frame."""
    if question.model.mu is None:
        raise InputError("a crystal has no centre of symmetry in energy: its functional needs mu")
    model = mean_atom(question.model)
    assert isinstance(model.base_lattice, MeanAtom) and model.mu is not None
    crystal, system = model.base_lattice.crystal, system_of(model, True, False)
    sizes = [len(atom) for atom in crystal.atoms]
    given = limits.check_baths(crystal, eps, V, eps_c, sum(sizes))
    shape = sum(sizes), 2, given[0].shape[-1]
    levels, couplings = (np.broadcast_to(values, (2 * shape[0], shape[2])) for values in given[:2])
    shifts = np.broadcast_to(given[2], 2 * shape[0]).reshape(shape[:2])
    check_sites(shape[2] + 1, crystal.orbitals)

    local, unit = (
        system.without_baths(model, model.mu - model.middle).local,
        np.eye(system.functions),
    )
    impurities, placements = [], []
    for index, (atom, end) in enumerate(zip(crystal.atoms, np.cumsum(sizes))):
        orbitals, rows = slice(end - len(atom), end), system.cells * atom
        interaction, blocks = system.interaction(model, len(atom)), []
        for spin, h in enumerate(local):
            level = np.diag(shifts[orbitals, spin])
            each = couplings.reshape(shape)[orbitals, spin].reshape(-1, 1)
            star_V = each * np.eye(len(atom)).repeat(shape[2], axis=0)
            star_eps = levels.reshape(shape)[orbitals, spin].ravel()
            blocks.append(Star(h[np.ix_(rows, rows)] + level, star_eps, star_V))
        impurities.append(Impurity(interaction, tuple(blocks)))
        placements += [Placement(index, unit[:, rows + s], s > 0) for s in range(system.cells)]
    reference = Reference(
        model.T,
        local,
        tuple(impurities),
        tuple(placements),
        doubled=system.doubled,
        memory=model.memory,
    )
    with limited_threads(crystal.orbitals * (shape[2] + 1)):
        potential = evaluate(crystal, reference)
    warn_if_truncated(potential)

    flavours = [
        (star.eps.reshape(size, -1)[m], star.V[:, m].reshape(size, -1)[m], star.level[m, m])
        for (_, by, *_), size in zip(potential.impurities, sizes)
        for m in range(size)
        for star in map(Star, by.level, by.eps, by.V)
    ]
    derivatives = (np.array(values) / system.cells for values in zip(*flavours))
    gradient = Gradient(*map(shaped_like, given, derivatives))
    return Functional(crystal, reference, potential.omega / system.cells, gradient)


def warn_if_truncated(potential: Potential) -> None:
    """A `Functional` has no column for its error, so a large one is told in this way."""
    if potential.is_short_of_memory:
        message = (
            "the memory had no room for all determinants that matter, so omega is uncertain by "
            f"{potential.error:.1g}. A larger value of memory would help"
        )
        warnings.warn(message, stacklevel=4)
