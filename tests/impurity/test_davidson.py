"""Davidson's method on a matrix whose spectrum is known."""

import numpy as np
import pytest

from hpcdia.impurity.matrix_free.solvers import davidson
from hpcdia.impurity.matrix_free.space import States


class MatrixSector:
    def __init__(self, matrix):
        self.diagonal = np.diag(matrix).copy()
        self._rest = matrix - np.diag(self.diagonal)

    def apply(self, vectors, diagonal):
        return vectors @ self._rest.astype(vectors.dtype) + vectors * diagonal

    def jacobi(self, shift):
        return self.diagonal - shift + np.abs(self._rest).sum(axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_the_lowest_of_many_nearly_degenerate_states_converges(seed):
    """A bath that is nearly uncoupled splits its states by a wide range of tiny energies."""
    random = np.random.default_rng(seed)
    levels = np.concatenate([[0], np.geomspace(1e-9, 1e-2, 12), np.linspace(4, 40, 187)])
    frame = np.linalg.qr(np.eye(200) + 0.01 * random.standard_normal((200, 200)))[0]
    sector = MatrixSector(frame * levels @ frame.T)
    none = States(np.zeros(0), np.zeros((0, 200)))
    found, _ = davidson(sector, random.standard_normal((1, 200)), none, np.inf, 1e-12)
    assert found.energies == pytest.approx([0], abs=1e-12)
    assert abs(found.vectors[0] @ frame[:, 0]) == pytest.approx(1, abs=1e-5)
