"""The one function that chooses between the exact engines and selected determinants."""

from __future__ import annotations

from contextlib import suppress

from hpcdia.errors import InputError
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.exact import ExactSolution
from hpcdia.impurity.model import TooManyStates
from hpcdia.impurity.solution import ImpuritySolution, Settings
from hpcdia.impurity.star import Impurity
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model import memory

_ROUGHEST = 1e-3  # tolerance. Beyond it, too few determinants would tell the sectors apart


def solve_impurity(
    impurity: Impurity, T: float, settings: Settings, shared: Symmetry | None = None
) -> ImpuritySolution:
    """Return the cheapest solution within the tolerance, or raise InputError if it is too hot.

    `shared` is a symmetry of the flavours that the lattice is known to have too.
    """
    orbitals, sites = impurity.orbitals, impurity.sites
    is_atom = not (impurity.structure.has_holes or impurity.interaction.operators.bonds)
    is_needed = is_atom and not memory.has_exact_engine(orbitals, sites)
    is_cheaper = is_atom and settings.tolerance > 0 and memory.prefers_selected(orbitals, sites, T)
    if settings.engine is Engine.CHEAPEST:
        is_chosen = is_needed or is_cheaper
    else:
        is_chosen = is_needed = settings.engine is Engine.SELECTED
    if is_chosen:
        # It loads scipy and numba, which small models do without.
        from hpcdia.impurity.selected.solution import SelectedSolution
        from hpcdia.impurity.selected.truncation import Truncation

        tolerance = settings.tolerance or memory.FINE_TOLERANCE
        if settings.tolerance and settings.engine is Engine.CHEAPEST:
            tolerance = min(max(tolerance, memory.SELECTED_TOLERANCE), _ROUGHEST)
        cuts = Truncation.within(tolerance, settings.memory)
        with suppress(TooManyStates):
            return SelectedSolution(impurity, T, settings, cuts)
        if is_needed:
            raise InputError(memory.too_hot_to_select(T, orbitals, sites))
    return ExactSolution(impurity, T, settings, shared)
