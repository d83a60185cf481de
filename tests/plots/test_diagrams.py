"""What the phase diagrams draw from made-up rows."""

import numpy as np
import pytest
from made_up import FAILED, GOOD, joined, key, lines, mott_lines, neel_line, pieces, results

from hpcdia import figures, plot
from hpcdia.plots.gallery import save
from hpcdia.plots.style import size_colour
from hpcdia.scans.task import Target


def rows(run, table):
    return [row for tables in run.values() for row in tables.get(table, ())]


def test_three_lines_pass_through_their_points_and_meet_in_the_critical_point():
    run = mott_lines()
    (axes,) = plot(results(run)).axes
    drawn, end = lines(axes), [rows(run, "critical")[-1][name] for name in "UT"]
    for name, label in (("Uc1", "$U_{c1}$"), ("Uc", "$U_c$"), ("Uc2", "$U_{c2}$")):
        expected = [[row[name], row["T"]] for row in rows(run, "boundaries")[-12:]]
        assert drawn[label][::8].tolist() == [*expected, end]
    assert drawn["critical point"].tolist() == [end]
    assert [shade.get_label() for shade in axes.collections] == ["coexistence"]
    (inset,) = axes.child_axes
    assert [text[-1] for text in key(inset)] == ["2", "4", "6"]
    assert inset.lines[0].get_color() == size_colour(2)


def test_rows_that_did_not_converge_leave_a_gap():
    run = mott_lines([4])
    boundaries = rows(run, "boundaries")
    boundaries[3].update(FAILED, Uc=99.0, transition=None)
    run[Target("boundaries", 4, options=(0.1,))] = {"boundaries": [{"sites": 4, **FAILED}]}
    rows(run, "critical")[0].update(FAILED)
    (axes,) = plot(results(run)).axes
    U, T = lines(axes)["$U_c$"].T
    assert np.array_equal(np.isnan(U), (boundaries[2]["T"] < T) & (boundaries[4]["T"] > T))
    assert "critical point" not in lines(axes)
    assert axes.get_xlim()[1] < 7 and not axes.child_axes


def test_each_transition_has_its_lines_and_each_model_its_figure():
    runs = [mott_lines([2], 2 * n, n, J_over_U=0.25) for n in (1, 2)]
    drawn = figures(results(joined([*runs, mott_lines([2], J_over_U=0.1)])))
    assert [figure.axes[0].get_title()[-4:] for figure in drawn.values()] == ["0.25", " 0.1"]
    (axes,) = drawn["phase-diagram"].axes
    assert lines(axes)["critical point"][:, 0] == pytest.approx([6.55, 8.55])
    assert {"orbital 0", "orbital 1"} <= {text.get_text() for text in axes.texts}
    assert key(axes).count("$U_c$") == 1


def test_mott_lines_are_hidden_exactly_where_there_is_order():
    neel = neel_line({3: 0, 4: 0.02, 4.5: 0.02, 6: 0.02, 7: None, 8: 0.01}, first_order_below=4.2)
    drawn = figures(results({**mott_lines([4]), **neel}))
    assert list(drawn) == ["phase-diagram", "mott-transition"]
    shown = lines(drawn["phase-diagram"].axes[0])
    visible, hidden = (shown[name] for name in ("$U_c$", "$U_c$, hidden"))
    assert np.array_equal(np.isfinite(visible[:, 0]), visible[:, 1] >= 0.02)
    assert hidden[np.isfinite(hidden[:, 0]), 1].max() < 0.021
    assert pieces(shown["$T_N$, first order"]) == [[4, 4.5]]
    assert pieces(shown["$T_N$, continuous"]) == [[4.5, 6], [8]]
    assert shown["no order"].tolist() == [[3, 0]]
    assert "critical point" in shown


def test_a_neel_line_hides_nothing_of_another_model():
    drawn = figures(results({**mott_lines([4]), **neel_line({2: 0.1, 8: 0.1}, t_prime=0.3)}))
    assert list(drawn) == ["phase-diagram", "phase-diagram-t_prime=0.3"]
    assert not any("hidden" in label for f in drawn.values() for label in lines(f.axes[0]))


def test_the_widom_line_starts_at_the_critical_point():
    run = mott_lines([4])
    for T in (0.08, 0.06):
        run[Target("boundaries", 4, T)] = {"widom": [{"T": T, "U": 4.7 - T, **GOOD}]}
    drawn = lines(plot(results(run)).axes[0])
    assert drawn["Widom line"] == pytest.approx(
        np.array([[4.65, 0.0475], [4.64, 0.06], [4.62, 0.08]])
    )


def test_each_side_of_the_plateau_has_a_panel_with_its_own_critical_point():
    runs = []
    for carriers, sign in (("electrons", 1), ("holes", -1)):
        target, mu = Target("boundaries", 4, U=6), 3 + sign
        runs.append({target: {"critical": [{"T": 0.03, "mu": mu, "U": 6, **GOOD}]}})
        for T in (0.01, 0.02):
            ends = {"mu_c1": mu + sign * T, "mu_c": mu, "mu_c2": mu - sign * T}
            row = {"T": T, "carriers": carriers, **ends, **GOOD}
            runs.append({target._replace(T=T): {"mu_boundaries": [row]}})
    holes, electrons = plot(results(joined(runs))).axes
    assert holes.get_title() == "doped with holes"
    assert [lines(axes)["critical point"][0, 0] for axes in (holes, electrons)] == [2, 4]


def test_the_words_of_a_user_stay_words(tmp_path):
    (tmp_path / "theirs.csv").write_text(
        "U,T,label\n5,0.01,$\\frac$ 5%\n4.8,0.2,_QMC 量\n", "utf-8"
    )
    band = {"name": "table", "source": "$x^$.dat", "centre": 0.0, "spread": 1.0}
    figure = figures(results(mott_lines([2]), band), compare=tmp_path / "theirs.csv")["comparison"]
    (axes,) = figure.axes
    assert key(axes)[-2:] == ["\\$\\frac\\$ 5%", "\u200b_QMC 量"]
    assert axes.lines[-1].get_xydata().tolist() == [[4.8, 0.2]] and axes.get_ylim()[1] > 0.2
    png, pdf = save({"comparison": figure}, tmp_path / "new folder")  # bad mathtext would raise
    assert png.read_bytes().startswith(b"\x89PNG") and pdf.read_bytes().startswith(b"%PDF")
