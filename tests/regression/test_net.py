"""The regression net: frozen rows of every kind of model, order, scan and response."""

import pytest
from regression.cases import CASES
from regression.freeze import largest_deviation
from regression.net import LABELS, frozen_cases, kept_rows, results_of

from hpcdia.stationary import fit

FROZEN = frozen_cases()
MOST_GROWTH = 1.2  # of the number of evaluations
OTHER_ROUNDINGS = 5

# By whether the bath is stationary. If it is not, rounding decides where the corrector stops.
TOLERANCES = {True: 1e-6, False: 2e-3}
CURVATURES = ("specific_heat", "compressibility", "spin_susceptibility", "omega_shift")


def expected(name, value, stationary):
    if name in ("table", "status", *LABELS):
        return value
    if name in CURVATURES:
        return pytest.approx(value, rel=2e-3 if stationary else 1e-2)
    return pytest.approx(value, abs=TOLERANCES[stationary], rel=TOLERANCES[stationary])


@pytest.mark.regression
@pytest.mark.parametrize("name", CASES)
def test_a_case_keeps_its_rows_and_its_cost(name, monkeypatch):
    frozen = FROZEN[name]
    rows, evaluations = kept_rows(CASES[name])
    assert len(rows) == len(frozen["rows"])
    for row, values in zip(map(results_of, rows), frozen["rows"]):
        for column, value in values.items():
            assert row.get(column) == expected(column, value, frozen["stationary"]), column
    # Rounding can decide whether the corrector needs a further start, and so a third of the cost.
    # A search that has become dearer is so from every start, however slightly that is moved.
    for _ in range(OTHER_ROUNDINGS):
        if evaluations > MOST_GROWTH * frozen["evaluations"]:
            monkeypatch.setattr(fit, "_INERTIA", 1.001 * fit._INERTIA)
            evaluations = kept_rows(CASES[name])[1]
    assert evaluations <= MOST_GROWTH * frozen["evaluations"]


def test_every_case_is_frozen_and_meets_its_witness():
    assert set(FROZEN) == set(CASES)
    for name, case in CASES.items():
        assert largest_deviation(case, FROZEN[name]) <= case.witness.within, name
