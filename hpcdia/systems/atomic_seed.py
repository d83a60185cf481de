"""The Σ of an isolated atom, as the seed of a gapped phase that no simple formula describes."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Numbers, Real
from hpcdia.impurity.choice import solve_impurity
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.solution import Settings
from hpcdia.impurity.star import Impurity, Star
from hpcdia.model.atom import atomic_gap
from hpcdia.model.model import Model
from hpcdia.numerics.stacks import hermitian_part
from hpcdia.potential.reference import Placement
from hpcdia.systems.system import System

# In spreads: the atom's T, and the field that polarises it.
_WARMTH, _FIELD = 0.02, 0.2


def isolated_zeta(
    system: System,
    model: Model,
    place: Placement,
    electrons: int,
    z: Complex,
    *,
    polarised: bool,
    added: Numbers | float = 0.0,
) -> Complex:
    """Return iω − Σ(z) of an atom in the middle of its gap, with a matrix `added` to its level.

    z is iω plus the offset of μ from `Model.middle`.
    """
    unit, shifts = model.lattice.spread, system.cell.on_site - system.one_body(model)
    lowering = np.trace(shifts).real / (1 + system.spinors) / system.sites / model.orbitals
    middle = atomic_gap(model, electrons)[0] - lowering
    exchange = polarised * (-1) ** place.flipped * np.copysign(_FIELD * unit, model.field)
    bare = system.without_baths(model.but(field=exchange), middle)
    levels: Real = hermitian_part(bare.at_places(bare.local, place.impurity)[0] + added)
    stars = (Star(level, np.zeros(0), np.zeros((0, len(level)), level.dtype)) for level in levels)
    atom = Impurity(bare.impurities[place.impurity].interaction, tuple(stars))
    solution = solve_impurity(atom, _WARMTH * unit, Settings(Purpose.VALUES))
    return 1j * z.imag[:, None, None] * np.eye(levels.shape[-1]) - solution.sigma_at(z - middle)
