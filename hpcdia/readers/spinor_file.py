"""A Hamiltonian with spin-orbit coupling: which functions are the two spins of each orbital.

The interaction needs that. If the functions are real orbitals with a spin, time reversal takes
H(R) to σ_y H(R)* σ_y, and only the true order of the spins leaves H unchanged.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index
from hpcdia.errors import InputError
from hpcdia.lattice.angular import spin_components, time_reversal
from hpcdia.lattice.origin import Origin
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.readers.advice import file_options
from hpcdia.readers.contents import SPIN_ORDERS, Hamiltonian, Request
from hpcdia.readers.crystal import NOISE, hoppings_of

# Of the largest hopping: by how much maximally localised spinors may break time reversal.
_SYMMETRIC = 0.03
_CLEARLY = 5  # times as much in the wrong order
_ROUNDING = 2e-6  # the files have six decimals


class SpinorFile(NamedTuple):
    mean: Hamiltonian  # of both spins, with a function for each orbital
    spin_part: Hoppings | None  # the rest, with the rows of spin up first
    up: Index  # the file's functions of spin up
    origin: Origin


def split_spins(path: Path, file: Hamiltonian, request: Request, evidence: str) -> SpinorFile:
    """Split a file of spinors, or raise InputError if the order of its spins is not known."""
    count = file.matrices.shape[1]
    if count % 2:
        raise InputError(f"has {count} functions, and spinors come in pairs")
    whole = hoppings_of(path, file, file.matrices)[0]
    if not isinstance(whole, Hoppings):
        raise InputError("has spinors, which need the hoppings or H(k) on a fine, regular mesh")
    functions = np.arange(count)
    orders = dict(zip(SPIN_ORDERS, (functions.reshape(-1, 2).T.ravel(), functions)))
    sorted_by = {name: whole.matrices[:, rows[:, None], rows] for name, rows in orders.items()}
    misses = {name: float(np.abs(H - _reversed(H)).max()) / 2 for name, H in sorted_by.items()}
    allowed = _SYMMETRIC * np.abs(whole.matrices[whole.vectors.any(axis=1)]).max(initial=0)
    allowed = min(allowed, _CLEARLY * (min(misses.values()) + _ROUNDING))
    fitting = [name for name in SPIN_ORDERS[: min(count // 2, 2)] if misses[name] <= allowed]
    name = request.spinors or _recognised(fitting, request, evidence)

    matrices, warnings = sorted_by[name], tuple[str, ...]()
    if misses[name] <= allowed:
        matrices = (matrices + _reversed(matrices)) / 2
        if misses[name] > NOISE:
            warnings = (
                f"{path.name}: time reversal is broken by {misses[name]:.2g}, and restored",
            )
    elif fitting:
        raise InputError(
            f"is symmetric under time reversal with its spins as {fitting[0]}, and not as {name}: "
            f"give {file_options(request.syntax, spinors=fitting[0])}"
        )
    else:
        warnings = (
            f"{path.name}: time reversal is broken by {misses[name]:.2g}, so it is magnetic, or "
            "its functions are not real orbitals with a spin. The interaction takes them to be",
        )
    mean = spin_components(matrices)[0]
    rest = matrices - np.kron(np.eye(2), mean)
    lines = np.full(len(mean), file.lines[0])
    averaged = replace(file, matrices=mean, vectors=whole.vectors, k_points=None, lines=lines)
    how = "as given" if request.spinors else "by time reversal"
    return SpinorFile(
        replace(averaged, atoms=None),
        Hoppings(whole.vectors, rest) if np.abs(rest).max() > _ROUNDING else None,
        orders[name][: count // 2],
        Origin(notes=(f"{count} spinors in the order {name}, {how}",), warnings=warnings),
    )


def _recognised(fitting: list[str], request: Request, evidence: str) -> str:
    if len(fitting) == 1:
        return fitting[0]
    alternating, blocks = (file_options(request.syntax, spinors=name) for name in SPIN_ORDERS)
    raise InputError(
        f"has spin-orbit coupling ({evidence}), but time reversal does not tell which functions "
        "are the two spins of one orbital, and the interaction cannot be guessed. If they are "
        f"1↑ 1↓ 2↑ 2↓, give {alternating}; if all spins up come first, {blocks}. Otherwise make "
        "Wannier functions from projections, with num_iter = 0"
    )


def _reversed(matrices: Complex) -> Complex:
    reversal = time_reversal(matrices.shape[1] // 2)
    return reversal @ matrices.conj() @ reversal.T
