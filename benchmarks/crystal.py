"""An atom of a crystal whose orbitals do not mix, in its own sectors and in the general ones."""

from __future__ import annotations

import time

import numpy as np

from benchmarks.report import show
from hpcdia.impurity.engines import Basis, solve
from hpcdia.impurity.matrix_valued.basis import BlockBasis
from hpcdia.impurity.matrix_valued.separate import SeparateBasis
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.star import Impurity, Star
from hpcdia.model.interaction import of_atom

# The levels and couplings of each orbital's bath, and T.
BATHS = [([-0.5, 0.5], [0.4, 0.5], 0.02), ([-1, 0.05, 1.2], [0.6, 0.2, 0.5], 0.004)]


def main() -> None:
    for eps, V, T in BATHS:
        star = Star(3 * np.eye(3), np.tile(eps, 3), np.kron(np.eye(3), np.array(V)[:, None]))
        impurity = Impurity(of_atom(3, 4, 3, 0.5), (star, star))
        separate = SeparateBasis.of(impurity, None)
        assert separate is not None
        _seconds(separate, T)  # compiles the kernels
        ratio = _seconds(BlockBasis(impurity, T, None), T) / _seconds(separate, T)
        show(f"general over separate sectors, 3 × {len(eps) + 1} sites", ratio, "at least 2")


def _seconds(basis: Basis, T: float) -> float:
    start = time.process_time()
    solve(basis, T, Purpose.VALUES).green(np.geomspace(0.05, 50, 60))
    return time.process_time() - start
