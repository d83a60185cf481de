"""The memory that `--dry-run` promises."""

import tracemalloc

import pytest

import hpcdia
from hpcdia.model.memory import memory

BATH = {"eps": [-2, -0.4, 0, 0.4, 2], "V": [0.5, 0.3, 0.2, 0.3, 0.5]}


@pytest.mark.parametrize("mu", [None, 1], ids=["symmetric", "doped"])
def test_the_estimate_grows_with_temperature_as_the_need_does(mu):
    peaks = []
    for T in (0.016, 0.016, 1):  # the first call builds the blocks
        tracemalloc.start()
        hpcdia.functional(U=4, T=T, mu=mu, **BATH)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    cold, hot = (memory(1, 6, mu is not None, T) for T in (0.016, 1))
    assert peaks[2] - peaks[1] == pytest.approx(hot - cold, rel=0.35)
