"""An evaluation holds up to gigabytes, which must not wait for Python's cycle collector."""

import gc

import numpy as np
import pytest

import hpcdia


@pytest.mark.parametrize(("sites", "T"), [(6, 0.05), (8, 0), (9, 0)])
def test_an_evaluation_leaves_no_reference_cycle(sites, T):
    def evaluate(V):
        hpcdia.functional(U=4, T=T, eps=np.linspace(-2, 2, sites - 1), V=[V] * (sites - 1))

    evaluate(0.3)  # fills the caches
    gc.collect()
    gc.disable()
    try:
        evaluate(0.4)
        assert gc.collect() == 0
    finally:
        gc.enable()
