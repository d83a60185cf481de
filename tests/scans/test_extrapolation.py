"""The error of the finite bath: from six sites, against the results of eight."""

import numpy as np
import pytest

import hpcdia
from hpcdia.scans.extrapolation import extrapolate

# The quantity, T in spreads, and the values at 2, 4, 6 and 8 sites, on the Bethe lattice.
MEASURED = [
    ("omega", 0, (-2.176884494, -2.180334398, -2.180520246, -2.180528417)),
    ("omega", 0.016, (-2.611819705, -2.616986111, -2.617472812, -2.617475088)),
    ("double_occupancy", 0, (0.047001223, 0.046727492, 0.046556836, 0.046554184)),
    ("double_occupancy", 0.02, (0.126790774, 0.125376103, 0.125274320, 0.125273191)),
    ("entropy", 0.005, (0.027796905, 0.035239872, 0.038413798, 0.039367871)),
    ("entropy", 0.016, (0.243869083, 0.385370854, 0.344916289, 0.344663339)),
    ("entropy", 0.02, (0.070185931, 0.086008684, 0.085927972, 0.085788751)),
    ("Z", 0, (0.377020908, 0.298228971, 0.276905636, 0.270318160)),
    ("Z", 0.005, (0.376750994, 0.297405822, 0.274710113, 0.266487935)),
    ("Uc1", 0.016, (5.03173970, 4.78578963, 4.76627624, 4.76471917)),
    ("Uc2", 0.016, (5.11490074, 5.10798442, 5.14434755, 5.14416431)),
    ("T", 0.051, (0.0284982, 0.0501337, 0.0511433, 0.0511478)),
]


def test_the_error_of_six_sites_covers_eight_and_is_mostly_tight():
    shares = []
    for quantity, T, values in MEASURED:
        limit = extrapolate(dict(zip((2, 4, 6), values)), quantity, T)
        shares.append(abs(limit.value - values[-1]) / limit.error)
    assert max(shares) < 1 and np.median(shares) > 0.1


def test_the_weight_tends_to_that_of_second_order_perturbation_theory():
    """On the Bethe lattice at T = 0, 1/Z − 1 = 0.0817483 U² for small U."""
    exact, U = 0.0817483, 0.1
    weights = {sites: hpcdia.solve(U=U, T=0, sites=sites).Z for sites in (2, 4, 6)}
    two, four, six = (1 - (1 / Z - 1) / (exact * U**2) for Z in weights.values())
    assert 0 < six < four / 3 < two / 9 and six < 0.022
    limit = extrapolate(weights, "Z", 0)
    assert (1 / limit.value - 1) / U**2 == pytest.approx(exact, rel=3e-3)


def test_a_level_that_stays_idle_is_no_sign_of_convergence():
    """At T = 0, an odd size repeats the metal of the even size below it."""
    assert extrapolate({4: 0.298, 5: 0.298}, "Z", 0) is None
    assert extrapolate({4: 0.298}, "Z", 0) is None
    limit = extrapolate({2: 0.377, 3: 0.377, 4: 0.298, 5: 0.298}, "Z", 0)
    assert limit == pytest.approx((0.298, 0.1185))
