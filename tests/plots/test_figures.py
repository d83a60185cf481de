"""What each figure draws from made-up rows, and the plot command on a real run."""

import subprocess
import sys

import numpy as np
import pytest

from hpcdia.cli import main
from hpcdia.errors import InputError
from hpcdia.plots import figures, save
from hpcdia.plots.gallery import MOST_OF_A_KIND
from hpcdia.readers.factory import make_lattice
from hpcdia.storage.columns import pack
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import to_json
from hpcdia.storage.results import Results

GOOD = {"status": "converged"}
FAILED = {"status": "the search gave up"}


def results(lattice=None, writer="serial", **tables):
    description = Description("", {}, lattice or make_lattice("bethe").record(), [])
    return Results(description, pack([to_json(tables)]), 1, writer)


def diagram(sizes=(2, 4, 6)):
    boundaries, critical = [], []
    for sites in sizes:
        U, Tc = 4.75 - 0.4 / sites, 0.055 - 0.03 / sites
        critical.append({"sites": sites, "T": Tc, "U": U, "mu": U / 2, **GOOD})
        for T in np.linspace(0, 0.95 * Tc, 12):
            x = 1 - T / Tc
            lines = {"Uc1": U + 0.1 * x, "Uc": U + 0.1 * x + x**4, "Uc2": U + 0.1 * x + x**1.5}
            boundaries.append({"sites": sites, "T": T, **lines, **GOOD})
    return {"boundaries": boundaries, "critical": critical}


def point(U, T, scan="grid", branch="metal", **values):
    row = {"sites": 2, "U": U, "T": T, "mu": U / 2, "density": 1.0, "scan": scan, "stable": True}
    observables = {"double_occupancy": 0.25 - U / 40 - T, "Z": 1 - U**2 / 36}
    return {**row, "branch": branch, **observables, **GOOD, **values}


def s_curve(T=0.01):
    s = np.linspace(-1.5, 1.5, 31)
    branches = np.where(s < -0.55, "metal", np.where(s > 0.55, "insulator", "unstable"))
    return [
        point(5 + x**3 - x, T, "isotherm", branch, double_occupancy=0.05 - x / 50)
        for x, branch in zip(s, branches)
    ]


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_phase_diagram_has_three_lines_that_meet_in_the_critical_point():
    tables = diagram()
    (axes,) = figures(results(**tables))["phase-diagram"].axes
    drawn, end = lines(axes), [tables["critical"][-1][name] for name in "UT"]
    for name, label in (("Uc1", "$U_{c1}$"), ("Uc", "$U_c$"), ("Uc2", "$U_{c2}$")):
        expected = [[row[name], row["T"]] for row in tables["boundaries"][-12:]]
        assert drawn[label][::8].tolist() == [*expected, end]
    assert drawn["critical point"].tolist() == [end]
    assert [shade.get_label() for shade in axes.collections] == ["coexistence"]
    (inset,) = axes.child_axes
    assert [text.get_text()[-1] for text in inset.get_legend().get_texts()] == ["2", "4", "6"]


def test_rows_that_did_not_converge_leave_a_gap():
    tables = diagram([4])
    tables["boundaries"][3].update(FAILED, Uc=99.0)
    tables["boundaries"].append({"sites": 4, **FAILED})
    tables["critical"][0].update(FAILED)
    (axes,) = figures(results(**tables))["phase-diagram"].axes
    U, T = lines(axes)["$U_c$"].T
    below, above = (tables["boundaries"][index]["T"] for index in (2, 4))
    assert np.array_equal(np.isnan(U), (below < T) & (above > T))
    assert "critical point" not in lines(axes)
    assert axes.get_xlim()[1] < 7 and not axes.child_axes


def test_the_words_of_a_user_stay_words(tmp_path):
    (tmp_path / "theirs.csv").write_text(
        "U,T,label\n5,0.01,$\\frac$ 5%\n4.8,0.2,_QMC 量\n", "utf-8"
    )
    band = {"name": "table", "source": "$x^$.dat", "centre": 0.0}
    figure = figures(results(band, **diagram([2])), compare=tmp_path / "theirs.csv")["comparison"]
    (axes,) = figure.axes
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels[-2:] == ["\\$\\frac\\$ 5%", "\u200b_QMC 量"]
    assert axes.lines[-1].get_xydata().tolist() == [[4.8, 0.2]] and axes.get_ylim()[1] > 0.2
    png, pdf = save({"comparison": figure}, tmp_path / "new folder")  # bad mathtext would raise
    assert png.read_bytes().startswith(b"\x89PNG") and pdf.read_bytes().startswith(b"%PDF")


def test_the_loop_follows_the_rows_and_dashes_the_unstable_piece():
    rows = s_curve()
    solid, dashed, _ = figures(results(points=rows))["double-occupancy"].axes[0].lines
    unstable = [index for index, row in enumerate(rows) if row["branch"] == "unstable"]
    assert solid.get_xdata().tolist() == [row["U"] for row in rows]
    assert np.flatnonzero(np.isnan(solid.get_ydata())).tolist() == unstable
    assert dashed.get_linestyle() == "--"
    reach = np.flatnonzero(np.isfinite(dashed.get_ydata()))
    assert (reach[0], reach[-1]) == (unstable[0] - 1, unstable[-1] + 1)


def test_a_loop_is_broken_where_it_leaves_the_range_or_failed():
    rows = [row for row in s_curve() if row["U"] < 5.2]
    top = max(row["U"] for row in rows if row["branch"] == "metal")
    rows = [row for row in rows if row["U"] <= top]
    rows[1:2], failed = [], {**rows[1], **FAILED}
    solid, dashed, _ = figures(results(points=[*rows, failed]))["double-occupancy"].axes[0].lines
    assert np.isnan(solid.get_xdata()[1])
    assert top not in dashed.get_xdata()[np.isfinite(dashed.get_ydata())]


def test_isotherms_along_mu_give_no_curves_along_U():
    along_mu = [(U, mu) for U in (6, 7, 8) for mu in (0.1, 0.2, 0.3)]
    rows = [point(U, 0.01, "isotherm", mu=mu, density=0.5 + mu) for U, mu in along_mu]
    assert list(figures(results(points=rows))) == ["density"]


def test_a_curve_is_broken_at_a_failure_and_between_branches():
    rows = [point(U, 0) for U in (4, 0, 1, 3)] + [point(U, 0, branch="insulator") for U in (4, 5)]
    rows.append({"sites": 2, "U": 2, "T": 0, "scan": "grid", **FAILED})
    (line,) = figures(results(points=rows))["quasiparticle-weight"].axes[0].lines
    pieces = "".join("_" if np.isnan(U) else str(int(U)) for U in line.get_xdata())
    assert list(filter(None, pieces.split("_"))) == ["01", "34", "45"]


def test_a_map_shows_the_stable_solution_and_nothing_over_a_failure():
    rows = [point(U, T, entropy=U + T) for U in (1, 2, 3) for T in (0, 0.5)]
    rows[2] = {"sites": 2, "U": 2, "T": 0, "scan": "grid", **FAILED}
    rows.append(point(3, 0, branch="insulator", stable=False, entropy=99))
    figure = figures(results(points=rows), observables=["Entropy"])["map-entropy"]
    (cells,) = figure.axes[0].collections
    assert sorted(cells.get_array()) == [1, 1.5, 2.5, 3, 3.5]
    assert not any(path.contains_point((2, 0.1)) for path in cells.get_paths())


def test_fillings_are_never_mixed():
    grid = [(U, T) for U in (1, 2, 3) for T in (0, 0.5)]
    rows = [point(U, T) for U, T in grid]
    rows += [point(U, T, mu=0.3, density=0.9 - U / 10) for U, T in grid]
    rows += [point(U, T, mu=U / 9 - T, density=0.45) for U, T in grid]
    drawn = figures(results(points=rows))
    maps = [figure for name, figure in drawn.items() if name.startswith("map")]
    assert [len(figure.axes[0].collections[0].get_array()) for figure in maps] == [6, 6, 6]
    assert [figure.texts[0].get_text()[-4:] for figure in maps] == [" = 2", " 0.3", "0.45"]


def test_density_against_mu():
    rows = [point(6, 0.01, mu=mu, density=1 + mu / 9) for mu in (-1, -3, -2, 0)]
    drawn = figures(results(points=rows))
    assert list(drawn) == ["density"]
    assert drawn["density"].axes[0].lines[0].get_xdata()[:4].tolist() == [-3, -2, -1, 0]


def spectrum(U, branch):
    place = {"sites": 2, "U": U, "T": 0.01, "mu": U / 2, "branch": branch, "broadening": 0.0}
    return [{**place, "frequency": x, "A": x * x} for x in (1, -1, 0)]


def test_coexisting_spectra_share_a_figure():
    figure = figures(results(spectra=spectrum(5, "metal") + spectrum(5, "insulator")))["spectra"]
    assert [axes.get_title("left").split(",")[0] for axes in figure.axes] == ["metal", "insulator"]
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[-1, 1], [0, 0], [1, 1]]


def test_too_many_figures_of_a_kind_are_thinned_with_a_warning(caplog):
    rows = [row for U in range(30) for row in spectrum(U, "metal")]
    assert len(figures(results(spectra=rows))) == MOST_OF_A_KIND
    assert f"{MOST_OF_A_KIND} of 30" in caplog.text


def test_each_cut_of_the_landscape_has_a_panel():
    place = {"sites": 4, "U": 5, "T": 0.01, "mu": 2.5, "branch": "metal", "stationary_value": 1}
    rows = [
        {**place, "parameter": name, "value": 1 + x, "omega": x * x - 2.5, "omega_shift": x * x}
        for name in ("V0", "V1", "eps1", "eps_c")
        for x in (-0.5, 0, 0.5)
    ]
    figure = figures(results(landscape=rows))["landscape"]
    assert len(figure.axes) == 4
    assert figure.axes[2].get_xlabel() == r"$\varepsilon_{1}$ / $t$"
    assert figure.axes[2].lines[1].get_ydata().tolist() == [0.25, 0, 0.25]


def test_an_incomplete_run_is_marked():
    figure = figures(results(writer=None, **diagram([2])))["phase-diagram"]
    assert [text.get_text() for text in figure.texts] == ["incomplete run"]


@pytest.mark.parametrize(
    ("observable", "cause"), [("entropie", "did you mean 'entropy'"), ("Z", "needs a grid scan")]
)
def test_a_map_that_cannot_be_drawn_is_refused(observable, cause):
    with pytest.raises(InputError, match=cause):
        figures(results(**diagram([2])), observables=[observable])


def test_the_command_draws_a_real_run(mixed_result, tmp_path, capsys):
    assert main(["plot", str(mixed_result), "-o", str(tmp_path), "--map", "Z"]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert sorted(printed) == sorted(map(str, tmp_path.iterdir()))
    for name in ("phase-diagram.png", "double-occupancy.pdf", "map-Z.png"):
        assert str(tmp_path / name) in printed


def test_the_command_writes_nothing_if_it_cannot_do_what_was_asked(grid_result, tmp_path, capsys):
    (tmp_path / "theirs.csv").write_text("5 0.01\n")
    words = [grid_result, "-o", tmp_path / "plots", "--compare", tmp_path / "theirs.csv"]
    assert main(["plot", *map(str, words)]) == 2
    assert "no phase diagram" in capsys.readouterr().err
    assert not (tmp_path / "plots").exists()


def test_importing_the_plots_leaves_pyplot_alone():
    code = "import sys, hpcdia.plots; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code]) == 0
