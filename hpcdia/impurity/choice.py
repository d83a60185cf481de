"""The choice between the exact engines and selected determinants."""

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


def takes_selected(impurity: Impurity, T: float, settings: Settings) -> bool:
    """Tell whether no exact engine reaches an impurity, or is as cheap within the tolerance."""
    if settings.engine is not Engine.CHEAPEST:
        return settings.engine is Engine.SELECTED
    if impurity.structure.has_holes or not impurity.interaction.is_on_one_atom:
        return False
    size = impurity.orbitals, impurity.sites
    is_cheaper = settings.tolerance > 0 and memory.prefers_selected(*size, T)
    return is_cheaper or not _has_exact_engine(impurity)


def _has_exact_engine(impurity: Impurity) -> bool:
    return memory.has_exact_engine(impurity.orbitals, impurity.sites, impurity.structure.spinors)


def solve_impurity(
    impurity: Impurity, T: float, settings: Settings, shared: Symmetry | None = None
) -> ImpuritySolution:
    """Return the cheapest solution within the tolerance, or raise InputError if it is too hot.

    `shared` is a symmetry of the flavours that the lattice is known to have too.
    """
    if takes_selected(impurity, T, settings):
        # It loads scipy and numba, which small models do without.
        from hpcdia.impurity.selected.solution import SelectedSolution
        from hpcdia.impurity.selected.truncation import Truncation

        tolerance, is_chosen = settings.tolerance, settings.engine is Engine.CHEAPEST
        if tolerance and is_chosen:
            tolerance = min(max(tolerance, memory.SELECTED_TOLERANCE), _ROUGHEST)
        cuts = Truncation.within(tolerance or memory.FINE_TOLERANCE, settings.memory)
        with suppress(TooManyStates):
            return SelectedSolution(impurity, T, settings, cuts, shared)
        if not (is_chosen and _has_exact_engine(impurity)):
            raise InputError(memory.too_hot_to_select(T, impurity.orbitals, impurity.sites))
    return ExactSolution(impurity, T, settings, shared)
