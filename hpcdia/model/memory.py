"""What one evaluation of the functional costs, and how large a reference system can be.

T is in spreads of the band, and `general` means without particle-hole symmetry. The figures are for
the bath of a typical metal, with equivalent orbitals and no magnetism.
"""

from __future__ import annotations

import math

MOST_SITES = 12  # of all orbitals together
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
}


def largest_sites(orbitals: int, general: bool, T_in_spreads: float = 0.0) -> int:
    """Return the most sites for each orbital that can be solved at this temperature."""
    sites, T = MOST_SITES // orbitals, T_in_spreads * (1.4 if general else 1)
    while T > _HOTTEST.get((orbitals, sites), math.inf):
        sites -= 1
    return sites


def memory(orbitals: int, sites: int, general: bool, T_in_spreads: float = 0.0) -> int:
    """Estimate the bytes that one rank needs."""
    model = orbitals, sites, general, T_in_spreads
    if _matrix_free_seconds(*model) < _dense_seconds(*model):
        vector, states = 8 * _block(*model[:3]), _occupied(*model)
        lanczos = min(150 * vector * states * (1 + general), 1.6e9)
        return int(_INTERPRETER + 80e6 * orbitals + lanczos + vector * (60 + 8 * states))
    # Measured at eight sites: cold, it is the eigenvectors; hot, the transitions from every level.
    cold, hot = (0.9e9, 15.5e9) if general else (0.3e9, 2.5e9)
    matrices = cold + (hot - cold) * _heat(T_in_spreads)
    return int(_INTERPRETER + matrices * 12.0 ** (orbitals * sites - 8) / orbitals**2)


def seconds(orbitals: int, sites: int, general: bool, T_in_spreads: float = 0.0) -> float:
    """Estimate the time of one evaluation with its gradient, on one core."""
    model = orbitals, sites, general, T_in_spreads
    return min(_dense_seconds(*model), _matrix_free_seconds(*model))


def _dense_seconds(orbitals: int, sites: int, general: bool, T: float) -> float:
    if not fits_dense(orbitals, sites):
        return math.inf
    block = _block(orbitals, sites, general)
    cold = orbitals * (1 + general * (orbitals > 1)) * (4e-7 * block**2 + 3e-10 * block**3)
    return 8e-4 * orbitals + cold * (1 + 6 * _heat(T))


def _matrix_free_seconds(orbitals: int, sites: int, general: bool, T: float) -> float:
    each = 0.01 + 4e-6 * orbitals * _block(orbitals, sites, general)
    return each * (1 + 2 * general + _occupied(orbitals, sites, general, T))


def fits_dense(orbitals: int, sites: float) -> bool:
    """Tell whether the dense engine, and so the pole route, reaches this size."""
    return sites <= (8 if orbitals == 1 else 9) / orbitals


def _block(orbitals: int, sites: int, general: bool) -> float:
    """Return the size of the largest block. Only the dense engine's blocks use the total spin."""
    total = orbitals * sites
    size = math.comb(total, total // 2) ** 2 / 2 ** (orbitals - 1)
    if fits_dense(orbitals, sites):
        size /= 2 if general or orbitals > 1 else 3.6
    return size


def _occupied(orbitals: int, sites: int, general: bool, T: float) -> float:
    """Return how many states the matrix-free engine follows."""
    multiplets = 1200 * T * (1 + (T / 0.05) ** 2) * (1 + general)
    return 1 + multiplets * (1 if fits_dense(orbitals, sites) else 3)


def _heat(T: float) -> float:
    """Return the fraction of all states that is occupied."""
    return min(T / 0.3, 1) ** 2
