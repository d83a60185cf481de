"""Several sizes sharpen the uncertainty of one."""

import pytest

import hpcdia
from hpcdia.scans.extrapolation import extrapolate


def limit_of(solutions, name):
    cells = {s.sites: (getattr(s, name), getattr(s, f"{name}_uncertainty")) for s in solutions}
    return extrapolate(cells)


@pytest.mark.parametrize(
    ("U", "T", "at_eight_sites"),
    [
        (4, 0, {"omega": -2.180528417, "Z": 0.270318160}),
        (5, 0.016, {"entropy": 0.344663339}),
    ],
)
def test_the_error_of_six_sites_covers_eight(U, T, at_eight_sites):
    solutions = [hpcdia.solve(U=U, T=T, sites=sites, branch="metal") for sites in (4, 6)]
    for name, value in at_eight_sites.items():
        limit = limit_of(solutions, name)
        assert (
            abs(limit.value - value) < limit.error < 30 * abs(solutions[1].as_dict()[name] - value)
        )


def test_the_weight_tends_to_that_of_second_order_perturbation_theory():
    """On the Bethe lattice at T = 0, 1/Z − 1 = 0.0817483 U² for small U."""
    exact, U = 0.0817483, 0.1
    solutions = [hpcdia.solve(U=U, T=0, sites=sites) for sites in (2, 4, 6)]
    two, four, six = (1 - (1 / one.Z - 1) / (exact * U**2) for one in solutions)
    assert 0 < six < four / 3 < two / 9 and six < 0.022
    limit = limit_of(solutions, "Z")
    assert abs(limit.value - 1 / (1 + exact * U**2)) < limit.error


def test_a_size_that_repeats_the_one_before_is_no_sign_of_convergence():
    """At T = 0, an odd size repeats the metal of the even size below it."""
    assert extrapolate({4: (0.298, 0.05), 5: (0.298, 0.05)}) == (0.298, 0.05)


def test_rows_without_uncertainties_have_their_last_change_as_the_error():
    assert extrapolate({4: (0.298, None)}) is None
    assert extrapolate({2: (0.377, None), 4: (0.298, None)}) == pytest.approx((0.298, 0.079))
