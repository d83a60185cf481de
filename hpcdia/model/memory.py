"""What one evaluation of the functional costs, and how large a reference system can be.

T is in spreads of the band, and `general` means without particle-hole symmetry.
"""

from __future__ import annotations

_INTERPRETER = 120e6
_LARGEST_DENSE = {1: 8, 2: 4, 3: 3}


def memory(orbitals: int, sites: int, general: bool, T_in_spreads: float = 0.0) -> int:
    """Estimate the bytes that one rank needs."""
    # Measured at eight sites: cold, it is the eigenvectors; hot, the transitions from every level.
    cold, hot = (0.9e9, 15.5e9) if general or orbitals > 1 else (0.3e9, 2.5e9)
    matrices = cold + (hot - cold) * min(T_in_spreads / 0.3, 1) ** 2
    return int(_INTERPRETER + matrices * 12.0 ** (orbitals * sites - 8) / orbitals**2)


def seconds(orbitals: int, sites: int, general: bool, T_in_spreads: float = 0.0) -> float:
    """Estimate the time of one evaluation with its gradient, on one core."""
    cold = 12.0 if general or orbitals > 1 else 1.5
    growth = 1 + 8 * min(T_in_spreads / 0.3, 1) ** 2
    return 4e-4 * orbitals + cold * growth * 17.0 ** (orbitals * sites - 8) / orbitals**2


def largest_sites(orbitals: int, general: bool, T_in_spreads: float = 0.0) -> int:
    """Return the most sites for each orbital that can be solved at this temperature."""
    return _LARGEST_DENSE.get(orbitals, 0)
