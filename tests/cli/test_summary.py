"""The table that ends a run, from made-up rows."""

import pytest

from hpcdia.cli.summary import print_summary
from hpcdia.results.reading import Results, failure_notice
from hpcdia.scans.task import Target
from hpcdia.storage.columns import pack
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import rows_to_json

GOOD = {"sites": 2, "status": "converged", "orbitals": 1, "J": 0.0, "field": 0.0}
POINT = {**GOOD, "U": 4.0, "T": 0.1, "order": "paramagnet", "magnetisation": 0.0, "omega": -1.0}


def results(**tables):
    return Results(
        Description("", {}, {"spread": 1.0}, [Target("grid", 2)]),
        pack([rows_to_json(tables)]),
        1,
        "serial",
    )


@pytest.fixture
def summary(capsys):
    def lines(**tables):
        print_summary(results(**tables))
        return capsys.readouterr().out.splitlines()

    return lines


def test_requested_rows_come_first_and_sorted_and_the_rest_is_counted(summary):
    rows = [{**GOOD, "T": T / 100, "Uc": 5.0, "listed": T % 2 == 0} for T in range(12, 0, -1)]
    title, header, *lines = summary(boundaries=rows)
    assert title == "boundaries: 12 rows, 9 of 12 shown"
    assert header.split() == ["sites", "T", "Uc"]
    assert [round(100 * float(line.split()[1])) for line in lines] == [2, 4, 6, 8, 10, 12, 1, 5, 11]


def test_columns_of_the_model_appear_when_they_matter(summary):
    assert summary(points=[POINT])[1].split() == ["sites", "U", "T", "omega"]
    ordered = {**POINT, "order": "antiferromagnet", "staggered_magnetisation": 0.5, "field": 0.1}
    header = summary(points=[POINT, ordered])[1].split()
    assert {"order", "staggered_magnetisation", "field"} <= set(header)


def test_the_lines_in_other_planes_are_shown(summary):
    text = "\n".join(
        summary(
            neel=[{**GOOD, "U": 4.0, "T": 0.2302, "transition": "continuous"}],
            mu_boundaries=[{**GOOD, "U": 6.0, "T": 0.01, "carriers": "holes", "mu_c": 2.125}],
        )
    )
    assert all(word in text for word in ("0.2302", "continuous", "holes", "2.125"))


@pytest.mark.parametrize("status", ["phase separation between n = 0.9 and n = 1", "no order here"])
def test_an_answer_in_words_is_shown_and_is_no_failure(summary, status):
    rows = [POINT, {**POINT, "status": status}]
    text = "\n".join(summary(points=rows))
    assert status in text
    assert "did not converge" not in text
    assert failure_notice(results(points=rows), "--retry") is None
