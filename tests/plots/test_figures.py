"""Spectra and cuts from made-up rows, the public calls, and the plot command on a real run."""

import subprocess
import sys

import numpy as np
import pytest
from made_up import joined, key, mott_lines, results

import hpcdia
from hpcdia import InputError, figures, plot
from hpcdia.cli import main
from hpcdia.plots.gallery import MOST_OF_A_KIND
from hpcdia.scans.task import Target


def spectrum(U, branch, **flavour):
    place = {"sites": 2, "U": U, "T": 0.01, "mu": U / 2, "branch": branch, "broadening": 0.0}
    rows = [{**place, **flavour, "frequency": x, "A": x * x} for x in (1, -1, 0)]
    return {Target("spectrum", 2, 0.01, U): {"spectra": rows}}


def test_coexisting_spectra_share_a_figure():
    figure = plot(results(joined([spectrum(5, "metal"), spectrum(5, "insulator")])), "spectra")
    assert [axes.get_title("left").split(",")[0] for axes in figure.axes] == ["metal", "insulator"]
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[-1, 1], [0, 0], [1, 1]]


def test_each_orbital_has_a_colour_and_spin_down_is_drawn_downward():
    flavours = [{"orbital": m, "spin": spin} for m in (0, 1) for spin in ("up", "down")]
    (axes,) = plot(results(joined(spectrum(5, "metal", **f) for f in flavours)), "spectra").axes
    assert [line.get_ydata()[0] for line in axes.lines] == [1, 1, 2, -1, -1, -2]
    assert len({line.get_color() for line in axes.lines}) == 3
    assert key(axes) == ["orbital 0", "orbital 1", "total"]


def test_too_many_figures_of_a_kind_are_thinned_with_a_warning(caplog):
    assert len(figures(results(joined(spectrum(U, "metal") for U in range(30))))) == MOST_OF_A_KIND
    assert f"{MOST_OF_A_KIND} of 30" in caplog.text


def test_further_figures_of_a_kind_are_named_for_what_they_show():
    drawn = results(joined(spectrum(U, "metal") for U in (1, 2.5)))
    assert list(figures(drawn)) == ["spectra", "spectra-U=2.5"]
    assert "$U$ = 2.5" in plot(drawn, "spectra-U=2.5").texts[0].get_text()
    names = [name for name in figures(results(mott_lines())) if name.startswith("convergence")]
    assert names[:2] == ["convergence", "convergence-boundaries-T=0"]


def test_the_free_bands_of_the_same_density_lie_over_the_spectrum():
    solution = hpcdia.solve(U=3, T=0.1, density=0.5, sites=2, lattice="chain")
    free = plot(solution, "bands").axes[0].lines[0].get_ydata()
    k = solution.bands().k[:, 0]
    assert free == pytest.approx(2**0.5 - 2 * np.cos(2 * np.pi * k), abs=1e-3)


def test_the_default_frequencies_hold_the_spectrum_and_little_else(tmp_path):
    scan = {"kind": "spectrum", "U": 4, "J": 0.6, "T": 0.2, "density": 1, "broadening": 0.02}
    job = {"orbitals": 2, "sites": 2, "scans": [scan]}
    table = hpcdia.run(job, tmp_path / "out.h5", progress=False).spectra
    omega, A = (table[name][table["orbital"] == 0] for name in ("frequency", "A"))
    below = np.cumsum(A) * (omega[1] - omega[0])
    assert below[-1] == pytest.approx(1, abs=0.01)
    assert np.ptp(omega[np.searchsorted(below, [0.01, 0.99])]) > 0.5 * np.ptp(omega)


def test_each_cut_of_the_landscape_has_a_panel():
    place = {"sites": 4, "U": 5, "T": 0.01, "mu": 2.5, "branch": "metal", "stationary_value": 1}
    rows = [
        {**place, "parameter": name, "value": 1 + x, "omega": x * x - 2.5, "omega_shift": x * x}
        for name in ("V0", "V1", "eps1", "eps_c")
        for x in (-0.5, 0, 0.5)
    ]
    figure = plot(results({Target("landscape", 4, 0.01, 5): {"landscape": rows}}), "landscape")
    assert len(figure.axes) == 4
    assert figure.axes[2].get_xlabel() == r"$\varepsilon_{1}$ / $t$"
    assert figure.axes[2].lines[1].get_ydata().tolist() == [0.25, 0, 0.25]


def test_an_incomplete_run_is_marked():
    figure = plot(results(mott_lines([2]), writer=None))
    assert [text.get_text() for text in figure.texts] == ["incomplete run"]


def test_a_notebook_can_show_a_figure():
    assert plot(results(mott_lines([2])))._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "where", "cause"),
    [
        (["map-entropie"], {}, "did you mean 'entropy'"),
        (["map-Z"], {}, "needs a grid scan"),
        (["specific_heat", "T"], {}, "responses: true"),
        (["entropy"], {}, "they have: phase-diagram"),
        ([], {"sites": 4}, "they have: none"),
        ([], {"site": 4}, "did you mean 'sites'"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, where, cause):
    with pytest.raises(InputError, match=cause):
        plot(results(mott_lines([2])), *arguments, **where)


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
    code = "import sys, hpcdia; hpcdia.plot; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code]) == 0
