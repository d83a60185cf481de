"""The compiled sum over k against LAPACK."""

import numpy as np
import pytest

from hpcdia.lattice.zone.resolvents import Points


@pytest.mark.slow
@pytest.mark.parametrize(("size", "points"), [(1, 5), (3, 32), (12, 77)])
@pytest.mark.parametrize("sigma", [1.0, 1e30], ids=["usual", "a determinant that overflows"])
def test_it_gives_the_mean_inverse_and_logarithm(size, points, sigma):
    rng, omega = np.random.default_rng(size), np.array([1e-3, 0.4, 30.0])
    H = rng.normal(size=(points, size, size)) + 1j * rng.normal(size=(points, size, size))
    H, weights = H + H.conj().swapaxes(1, 2), rng.dirichlet(np.ones(points))
    levels = rng.normal(size=(size, size))
    A = 1j * sigma * omega[:, None, None] * np.eye(size) + levels + levels.T
    logarithm, green = Points.of(H, weights).average(A, omega)

    matrices = A[:, None] - H
    expected = np.tensordot(np.linalg.inv(matrices), weights, (1, 0))
    assert sigma * green == pytest.approx(sigma * expected, abs=1e-9)
    scaled = matrices / omega[:, None, None, None]
    assert logarithm == pytest.approx(np.linalg.slogdet(scaled)[1] @ weights, abs=1e-10)
