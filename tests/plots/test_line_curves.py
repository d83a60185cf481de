"""Boundaries against other axes than that of the phase diagram."""

import numpy as np
import pytest
from made_up import joined, key, lines, mott_lines, neel_line, results

from hpcdia import InputError, figures, plot

TWO_BANDS = {"name": "bethe", "orbitals": 2, "spread": 1.0}


def test_the_neel_temperature_is_drawn_against_the_density_unasked():
    known = {0.8: 0, 0.85: None, 0.9: 0.05, 0.95: 0.1, 1.0: 0.12}
    drawn = figures(results(joined(neel_line({4: T}, density=n) for n, T in known.items())))
    assert list(drawn) == ["T-N-against-density"]
    (axes,) = drawn["T-N-against-density"].axes
    expected = [[n, np.nan if T is None else T] for n, T in known.items()]
    np.testing.assert_equal(lines(axes)["_computed"], expected)
    assert "$U$ = 4" in axes.get_title()


def test_each_transition_has_its_curve_against_J():
    couplings = (0.0, 0.2, 0.4)
    run = joined(mott_lines([2], n - J, n, J=J) for J in couplings for n in (1, 2))
    (axes,) = plot(results(run, TWO_BANDS), "U_critical", "J").axes
    assert key(axes) == ["transition 1", "transition 2"]
    expected = [[J, 4.55 + n - J] for n in (1, 2) for J in couplings]
    assert lines(axes)["_computed"] == pytest.approx(np.array(expected))
    assert {"Uc-against-J", "Tc-against-J"} <= set(figures(results(run, TWO_BANDS)))


def test_a_line_without_that_axis_is_refused():
    with pytest.raises(InputError, match="boundaries scan with three values of J"):
        plot(results(mott_lines([2])), "Uc", "J")
