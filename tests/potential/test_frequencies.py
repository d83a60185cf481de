import numpy as np
import pytest

from hpcdia.potential.frequencies import frequency_rule


@pytest.mark.parametrize("T", [0, 1e-6, 1e-4, 0.002, 0.016, 0.3, 2, 100])
def test_the_rule_sums_a_pole_at_any_energy_within_reach(T):
    nodes, weights = frequency_rule(T, reach=30)
    x = np.geomspace(0.1, 30, 300) if T == 0 else np.geomspace(1e-3 * min(T, 1), 30, 300)
    exact = (np.tanh(x / (2 * T)) if T else 1) / (4 * x)
    assert (1 / np.add.outer(x**2, nodes**2)) @ weights == pytest.approx(exact, rel=1e-12)
    assert np.all(weights > 0)


def test_the_rule_is_compact():
    assert len(frequency_rule(0.016, reach=30)[0]) < 32
