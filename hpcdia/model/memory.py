"""What one evaluation of the functional costs, and how large a reference system can be.

T is in spreads of the band, and `general` means without particle-hole symmetry. The figures are for
the bath of a typical metal, with equivalent orbitals and no magnetism. An evaluation is `exact`, or
else cut at its size's `tolerance`.
"""

from __future__ import annotations

import math

MOST_SITES = 12  # of all orbitals together, for the exact engines
_MOST_SITES_OF_A_SHELL = 10  # the same for more than three orbitals, or with spin-orbit coupling
MOST_SELECTED_SITES = 32  # a determinant has 64 bits
DEFAULT_MEMORY = 2.0  # GB of each rank, for selected determinants
LEAST_MEMORY = 0.4
# Of selected determinants: in a search, and for a single evaluation.
SELECTED_TOLERANCE, FINE_TOLERANCE = 1e-4, 2e-5
# The highest T of selected determinants: for a metal, and for anything else.
HOTTEST_SELECTED_METAL, HOTTEST_SELECTED = 0.002, 0.1
_USUAL_T = 0.045  # room temperature in a t2g band
_COMPILED_INTERPRETER = 350e6
_BYTES_OF_A_DETERMINANT = 8000  # of an occupied state, with all that it needs in turn
_INTERPRETER = 120e6
# For (orbitals, sites), the T above which too many states are occupied. Smaller sizes have none.
_HOTTEST = {
    (1, 9): 0.07,
    (1, 10): 0.04,
    (1, 11): 0.012,
    (1, 12): 0.004,
    (2, 5): 0.025,
    (2, 6): 0.008,
    (3, 4): 0.02,
    (5, 2): 0.1,
}
# With twelve sites, evaluations may be cut. By the number of orbitals: the tolerance, about 1% of
# such a bath's residual, and the highest T then. Their search has no corrector, whose differences
# would need smooth values.
_CUT = {2: (1e-7, 0.012), 3: (1e-5, 0.05)}
CROWDED = 1.4  # losing a symmetry occupies as many more states as this factor on T


def tolerance(orbitals: int, all_sites: float, general: bool, spinors: bool = False) -> float:
    """Return by how much, in spreads, the search for a single point may cut its evaluations."""
    if is_selected(orbitals, all_sites, general, spinors):
        return SELECTED_TOLERANCE
    is_cut = general and orbitals in _CUT and all_sites == MOST_SITES
    return _CUT[orbitals][0] if is_cut else 0.0


def has_exact_engine(orbitals: int, all_sites: float, spinors: bool = False) -> bool:
    """Tell whether an atom with so many sites in all can be solved exactly."""
    return all_sites <= _most_exact_sites(orbitals, spinors)


def is_selected(orbitals: int, all_sites: float, general: bool, spinors: bool = False) -> bool:
    """Tell whether a search takes selected determinants, at any T that they can reach."""
    is_cheaper = general and orbitals > 3 and not fits_dense(orbitals, all_sites / orbitals)
    return is_cheaper or not has_exact_engine(orbitals, all_sites, spinors)


def prefers_selected(orbitals: int, all_sites: float, T: float) -> bool:
    """Tell whether selected determinants are cheaper than an exact engine, if both may cut."""
    is_cold_t2g = T == 0 and orbitals == 3 and all_sites == MOST_SITES
    return is_cold_t2g or is_selected(orbitals, all_sites, True)


def most_determinants(gigabytes: float) -> int:
    """Return how many determinants an occupied state may have."""
    return int((1e9 * gigabytes - _COMPILED_INTERPRETER) / _BYTES_OF_A_DETERMINANT)


def too_hot_to_select(T: float, orbitals: int, all_sites: float) -> str:
    """Return the refusal of a temperature, with the sizes that reach it."""
    enough = max(largest_sites(orbitals, True, _USUAL_T), 1)
    return (
        f"T = {T:g} is too hot for {all_sites:g} sites in all. Selected determinants follow only a "
        "few multiplets, as in an insulator, and here many more are occupied. "
        f"Use T = 0, or sites = {enough}"
    )


def hottest_if_cut(orbitals: int, lost_symmetries: int) -> float:
    """Return the highest T of a size that has a `tolerance`. Spins and orbitals may be unequal."""
    return _CUT[orbitals][1] / CROWDED**lost_symmetries


def largest_sites(
    orbitals: int,
    general: bool,
    T_in_spreads: float = 0.0,
    cut: bool = False,
    spinors: bool = False,
) -> int:
    """Return the most sites for each orbital that an exact engine reaches at this temperature.

    Single points may `cut` their evaluations, and then reach a higher one.
    """
    sites = _most_exact_sites(orbitals, spinors) // orbitals
    if cut and orbitals in _CUT and T_in_spreads <= hottest_if_cut(orbitals, 0):
        return sites
    while T_in_spreads > _hottest(orbitals, sites, general):
        sites -= 1
    return sites


def memory(
    orbitals: int, sites: int, general: bool, T_in_spreads: float = 0.0, exact: bool = True
) -> int:
    """Estimate the bytes that one rank needs, without selected determinants."""
    model = orbitals, sites, general, T_in_spreads
    if _matrix_free_seconds(*model, exact) < _dense_seconds(*model):
        vector, states = 8 * _block(*model[:3]), _occupied(*model, exact)
        kept = 1.6e9 if orbitals * sites < 10 else 2e8
        lanczos = min(150 * vector * states * (2 if general else 1), kept)
        return int(_INTERPRETER + 80e6 * orbitals + lanczos + vector * (60 + 8 * states))
    # Measured at eight sites: cold, it is the eigenvectors; hot, the transitions from every level.
    cold, hot = (0.9e9, 15.5e9) if general else (0.3e9, 2.5e9)
    matrices = cold + (hot - cold) * _heat(T_in_spreads)
    return int(_INTERPRETER + matrices * 12.0 ** (orbitals * sites - 8) / orbitals**2)


def seconds(
    orbitals: int, sites: int, general: bool, T_in_spreads: float = 0.0, exact: bool = True
) -> float:
    """Estimate the time of one evaluation with its gradient, on one core."""
    if not exact and prefers_selected(orbitals, orbitals * sites, T_in_spreads):
        # That of an insulator or a weak metal. Strongly coupled metals take ten times as long.
        return float(0.4 * 1.15 ** (orbitals * sites - MOST_SITES))
    model = orbitals, sites, general, T_in_spreads
    return min(_dense_seconds(*model), _matrix_free_seconds(*model, exact))


def seconds_of_states(states: float, size: float) -> float:
    """The same from the occupied states of the matrix-free engine, and the size of their blocks."""
    return (0.01 + 3e-6 * size) * states


def cost_in_words(seconds: float, bytes: float) -> str:
    units = ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)
    name, unit = next((entry for entry in units if seconds >= 2 * entry[1]), units[-1])
    time, gigabytes = (f"{float(f'{value:.2g}'):,.10g}" for value in (seconds / unit, bytes / 1e9))
    return f"about {time} {name} and {gigabytes} GB"


def fits_dense(orbitals: int, sites: float) -> bool:
    """Tell whether the dense engine, and so the pole route, reaches this size."""
    return sites <= (8 if orbitals == 1 else 9) / orbitals


def _most_exact_sites(orbitals: int, spinors: bool) -> int:
    return MOST_SITES if orbitals <= 3 and not spinors else _MOST_SITES_OF_A_SHELL


def _hottest(orbitals: int, sites: int, general: bool) -> float:
    return _HOTTEST.get((orbitals, sites), math.inf) / CROWDED**general


def _dense_seconds(orbitals: int, sites: int, general: bool, T: float) -> float:
    if not fits_dense(orbitals, sites):
        return math.inf
    block = _block(orbitals, sites, general)
    cold = orbitals * (2 if general and orbitals > 1 else 1) * (4e-7 * block**2 + 3e-10 * block**3)
    return 8e-4 * orbitals + cold * (1 + 6 * _heat(T))


def _matrix_free_seconds(orbitals: int, sites: int, general: bool, T: float, exact: bool) -> float:
    # A sparse matrix takes longer than the compiled product.
    size = _block(orbitals, sites, general) * (1.3 * orbitals if fits_dense(orbitals, sites) else 1)
    return seconds_of_states(
        (3 if general else 1) + _occupied(orbitals, sites, general, T, exact), size
    )


def _block(orbitals: int, sites: int, general: bool) -> float:
    """Return the size of the largest block. Only the dense engine's blocks use the total spin."""
    total = orbitals * sites
    size = math.comb(total, total // 2) ** 2 / 2 ** (orbitals - 1)
    if fits_dense(orbitals, sites):
        size /= 2 if general or orbitals > 1 else 3.6
    return size


def _occupied(orbitals: int, sites: int, general: bool, T: float, exact: bool) -> float:
    """Return how many states the matrix-free engine follows."""
    if (orbitals, sites) not in _HOTTEST:
        return 1 + 1200 * T * (1 + (T / 0.05) ** 2) * (2 if general else 1)
    is_cut = not exact and orbitals in _CUT and tolerance(orbitals, orbitals * sites, general)
    hottest = hottest_if_cut(orbitals, 0) if is_cut else _hottest(orbitals, sites, general)
    block = _block(orbitals, sites, general)
    return min(1 + min(3e7 / block, 140) * (T / hottest) ** 1.5, block)


def _heat(T: float) -> float:
    """Return the fraction of all states that is occupied."""
    return min(T / 0.3, 1) ** 2
