"""The search for the root of a rising function."""

import numpy as np
import pytest

from hpcdia.numerics.roots import rising_root


@pytest.mark.parametrize("root", [-900, -0.3, 1e-7, 0.02, 40])
@pytest.mark.parametrize(
    "shape",
    [
        lambda x: 0.2 * x,
        np.tanh,
        lambda x: np.tanh(300 * x),
        np.cbrt,
        lambda x: np.expm1(min(x, 50)),
    ],
    ids=["line", "saturating", "steep", "vertical", "exponential"],
)
def test_the_root_is_found(shape, root):
    assert rising_root(lambda x: shape(x - root), 0.03) == pytest.approx(root, abs=1e-9)


def test_a_rough_root_takes_few_calls():
    calls = []

    def function(x):
        calls.append(x)
        return np.tanh(0.4 * (x - 0.01))

    assert rising_root(function, 0.03, share=0.01) == pytest.approx(0.01, rel=0.01)
    assert len(calls) == 3


def test_in_a_gap_and_without_a_root_the_place_stays():
    assert rising_root(lambda x: 1e-13 + max(x - 1, 0), 0.03) == 0
    assert rising_root(lambda x: 2 + np.tanh(x), 0.03) == 0
