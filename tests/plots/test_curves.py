"""What curves and maps draw from made-up rows."""

import numpy as np
import pytest
from made_up import FAILED, joined, key, lines, mott_lines, pieces, point, results, solution

from hpcdia import figures, plot
from hpcdia.plots.style import size_colour
from hpcdia.scans.task import AUTO, Target


def s_curve():
    """A Landau potential, whose two minima are equal at U = 5."""
    rows = []
    for x in np.linspace(-1.45, 1.55, 31).tolist():
        branch = "metal" if x < -0.6 else "insulator" if x > 0.6 else "unstable"
        h = x**3 - x
        values = {"omega": x**4 / 4 - x**2 / 2 - h * x, "stable": abs(x) > 1}
        rows.append(solution(5 + h, 0.01, branch, double_occupancy=0.05 - x / 50, **values))
    return rows


def loop(rows):
    target = Target("isotherm", 2, 0.01, options=("U", 3, 8))
    return plot(results({target: {"points": rows}}), "double-occupancy").axes[0]


def test_a_loop_tells_its_three_kinds_of_state_apart_and_marks_the_transition():
    rows = s_curve()
    axes, U = loop(rows), [row["U"] for row in rows]
    drawn, Uc = lines(axes), pytest.approx(5, abs=2e-3)
    assert pieces(drawn["_stable"]) == [[*U[:5], Uc], [Uc, *U[25:]]]
    assert pieces(drawn["_metastable"]) == [[Uc, *U[5:9]], [*U[21:25], Uc]]
    assert sorted({x for piece in pieces(drawn["_unstable"]) for x in piece}) == sorted(U[8:22])
    assert sorted(drawn["_computed"][:, 0]) == sorted(U[:9] + U[21:])
    assert key(axes) == ["stable", "metastable", "unstable", "$U_c$"]


def test_a_loop_is_broken_where_it_leaves_the_range_or_failed():
    rows = [row for row in s_curve() if row["U"] < 5.2]
    top = max(row["U"] for row in rows if row["branch"] == "metal")
    rows = [row for row in rows if row["U"] <= top]
    rows[1:2], failed = [], {**rows[1], **FAILED}
    drawn = lines(loop([*rows, failed]))
    assert pieces(drawn["_stable"])[0][0] == rows[1]["U"]
    assert top not in drawn["_unstable"][:, 0]


@pytest.mark.parametrize("gap", [FAILED, {"status": "phase separation between n = 0.9 and n = 1"}])
def test_a_curve_is_broken_at_a_gap_and_between_branches_but_not_at_a_crossover(gap):
    branches = ("metal", "metal", None, "metal", "crossover", "insulator", "metal", "metal")
    run = joined(
        point(U, 0.1, solution(U, 0.1, branch) if branch else gap)
        for U, branch in reversed(list(enumerate(branches)))
    )
    drawn = lines(plot(results(run), "double-occupancy").axes[0])
    assert sorted(pieces(drawn["_stable"])) == [[0, 1], [3, 4], [4, 5], [6, 7]]


def test_an_antiferromagnet_is_one_curve_whatever_its_gap():
    def ordered(T, branch):
        return point(4, T, solution(4, T, branch, order="antiferromagnet"), order="any")

    run = joined(map(ordered, (0, 1, 2), ("insulator", "insulator", "metal")))
    drawn = lines(plot(results(run), "double_occupancy", "T").axes[0])
    assert pieces(drawn["_stable"]) == [[0, 1], [1, 2]]


def test_only_a_metal_has_a_weight():
    phases = ["metal"] * 3 + ["orbital-selective", "bad metal", "insulator"]
    run = joined(
        point(U, 0, solution(U, 0, phase=phase, orbital_Z=[0.5, 0.2]))
        for U, phase in enumerate(phases)
    )
    assert pieces(lines(plot(results(run), "Z", "U").axes[0])["_stable"]) == [[0, 1, 2]]
    (axes,) = plot(results(run), "orbital_Z", "U").axes
    assert pieces(lines(axes)["_stable"]) == [[0, 1, 2, 3]] * 2
    assert key(axes) == ["orbital 0", "orbital 1"]


@pytest.mark.parametrize(
    "other",
    [{"field": 0.1}, {"order": "any"}, {"J": 0.5}, {"J_over_U": 0.1}, {"t_prime": 0.3}, {"mu": 1}],
)
def test_different_models_are_never_joined(other):
    run = joined(point(U, 0, **(other if U % 2 else {})) for U in range(6))
    (axes,) = plot(results(run), "Z", "U").axes
    assert pieces(lines(axes)["_stable"]) == [[0, 2, 4], [1, 3, 5]]
    assert len(set(key(axes))) == 2


def test_a_size_has_its_colour_and_automatic_sizes_form_one_curve():
    run = joined(point(U, 0, sites=4) for U in range(3))
    for U in range(3):
        run.update(point(U, 0, solution(U, 0, sites=3 + U, Z=0.5), sites=AUTO))
    (axes,) = plot(results(run), "quasiparticle-weight").axes
    assert key(axes) == ["$N$ auto", "$N$ = 4"]
    assert axes.lines[0].get_color() == size_colour(4)
    assert lines(axes)["_computed"][3:, 1].tolist() == [0.5] * 3


@pytest.mark.parametrize(
    ("T", "scale"),
    [
        (np.geomspace(0.01, 1, 5), "log"),
        (np.linspace(0.01, 1, 5), "linear"),
        (np.array([2, 3, 4, 6, 8.0]), "linear"),
    ],
)
def test_any_column_is_drawn_against_any_axis_on_the_scale_of_its_scan(T, scale):
    run = joined(point(U, t, solution(U, t, entropy=U * t)) for U in (1, 2) for t in T.tolist())
    (axes,) = plot(results(run), "Entropy", "T", U=2).axes
    assert lines(axes)["_computed"].tolist() == np.c_[T, 2 * T].tolist()
    assert (axes.get_xscale(), axes.get_title()[-7:]) == (scale, "$U$ = 2")


def test_a_scan_of_the_density_gives_the_density_against_mu():
    run = joined(point(6, 0, solution(6, 0, mu=n - 1, density=n), density=n) for n in (0.5, 0.75))
    run.update(point(6, 0))
    assert pieces(lines(figures(results(run))["density"].axes[0])["_stable"]) == [[-0.5, -0.25, 3]]


def test_a_map_shows_the_stable_solution_under_the_lines_and_nothing_over_a_failure():
    run = joined(point(U, T, solution(U, T, entropy=U + T)) for U in (1, 2, 3) for T in (0, 0.5))
    run.update(point(2, 0, FAILED))
    run.update(joined(point(U, 1, solution(U, 1, entropy=0)) for U in (3, 9)))
    run = joined([point(3, 0, solution(3, 0, "insulator", stable=False, entropy=99)), run])
    axes = figures(results({**run, **mott_lines([2])}), maps=["Entropy"])["map-entropy"].axes[0]
    (cells,) = axes.collections
    assert sorted(cells.get_array()) == [1, 1.5, 2.5, 3, 3.5]
    assert not any(path.contains_point((2, 0.1)) for path in cells.get_paths())
    assert key(axes) == ["$U_{c1}$", "$U_c$", "$U_{c2}$", "critical point"]


def test_each_filling_has_a_map_over_the_two_longest_axes():
    fillings = ({}, {"mu": 0.3}, {"density": 0.45})
    run = joined(point(U, T, **f) for f in fillings for U in (1, 2, 3) for T in (0, 0.2, 0.5))
    run.update(joined(point(7, T, mu=mu) for mu in (1, 2, 3) for T in (0.6, 0.7)))
    maps = [figure.axes[0] for name, figure in figures(results(run)).items() if "map" in name]
    assert [len(axes.collections[0].get_array()) for axes in maps] == [9, 9, 9, 6]
    assert [axes.get_title()[-4:] for axes in maps] == [" = 2", " 0.3", "0.45", " = 7"]
    assert maps[-1].get_xlabel() == r"$\mu$ / $t$"


def test_a_title_claims_no_J_where_the_scan_held_its_ratio_to_U():
    run = joined(point(U, 0, J_over_U=ratio) for U in range(3) for ratio in (0, 0.1))
    two_bands = {"name": "bethe", "orbitals": 2, "spread": 1.0}
    (axes,) = plot(results(run, two_bands), "Z", "U").axes
    assert "$J$" not in axes.get_title() and key(axes) == ["$J/U$ = 0", "$J/U$ = 0.1"]


def test_a_short_curve_stays_beside_longer_ones_and_each_reaches_zero():
    def state(U, Uc):
        return solution(U, 0) if Uc > U else solution(U, 0, "insulator", Z=0.0)

    ends = {0.0: 4.5, 0.1: 2.5}
    run = joined(point(U, 0, state(U, Uc), field=h) for U in range(1, 7) for h, Uc in ends.items())
    (axes,) = plot(results(run), "quasiparticle-weight").axes
    assert key(axes)[:2] == ["$h$ = 0", "$h$ = 0.1"]
    expected = [[4, 1 - 16 / 36], [5, 0], [2, 1 - 4 / 36], [3, 0]]
    assert lines(axes)["_ending"].tolist() == expected
