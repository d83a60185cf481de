"""Which rows the table `convergence` joins, and its figure."""

import pytest
from made_up import FAILED, joined, mott_lines, point, results, solution

import hpcdia
from hpcdia.cli import main


def series(rows, quantity, **where):
    wanted = {"quantity": quantity, **where}.items()
    return [row for row in rows if all(row[name] == value for name, value in wanted)]


def test_each_solution_is_followed_through_the_sizes_on_its_own():
    def at(sites, *rows, **model):
        return point(5, 0.04, *({**row, "sites": sites} for row in rows), sites=sites, **model)

    metal, insulator = solution(5, 0.04, entropy=0.5), solution(5, 0.04, "insulator", stable=False)
    run = joined(
        [
            at(2, solution(5, 0.04, "crossover", entropy=0.2)),
            at(3, FAILED),
            at(4, {**insulator, "entropy": 0.7}, {**metal, "entropy": 0.4}),
            at(6, metal, {**insulator, "entropy": 0.69}),
            at(8, metal, field=0.1),
        ]
    )
    table = results(run).convergence
    own = series(table, "entropy", branch="metal")
    assert [(row.sites, row.value) for row in own] == [(2, 0.2), (4, 0.4), (6, 0.5)]
    assert [row.change for row in own] == [None, pytest.approx(0.2), pytest.approx(0.1)]
    assert own[0].error is None and own[2].error == pytest.approx(0.1)
    assert [row.value for row in series(table, "entropy", branch="insulator")] == [0.7, 0.69]
    assert not series(table, "Z", branch="insulator") and not series(table, "density")


def test_each_transition_has_the_limit_of_its_own_critical_point():
    table = results(joined(mott_lines(shift=n, transition=n) for n in (1, 2))).convergence
    own = series(table, "U", table="critical", transition=2)
    assert [row.value for row in own] == pytest.approx([6.55, 6.65, 6.75 - 0.4 / 6])


def test_a_real_run_is_exported_and_drawn(tmp_path, capsys):
    job = {"sites": [2, 4], "scans": [{"kind": "grid", "U": 2, "T": 0}]}
    found = hpcdia.run(job, tmp_path / "out.h5", progress=False)
    row = series(found.convergence, "double_occupancy")[-1]
    assert abs(row.extrapolated - 0.16678) < row.error < 2e-3  # NRG's value
    assert main(["export", str(tmp_path / "out.h5"), "convergence"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == len(found.convergence) + 1
    axes = hpcdia.plot(found, "convergence").axes[1]
    assert axes.lines[1].get_xydata().tolist() == [[1 / 4, row.value]]
