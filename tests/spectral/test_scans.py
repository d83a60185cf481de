"""Smooth spectra, transport and optics in jobs, with their figures and their export."""

import io

import numpy as np
import pytest
from made_up import GOOD, joined, key, neel_line, point, results, solution
from real_axis import quietly, solved
from running import ROOT, assert_same_tables

import hpcdia
from hpcdia.cli import main
from hpcdia.job.reader import job_from_mapping
from hpcdia.plots.view import View
from hpcdia.plots.wording import Wording
from hpcdia.readers.factory import make_lattice
from hpcdia.readers.units import KELVIN

JOB = """
lattice: square
sites: 2
density: 0.8
scans:
  - {kind: grid, transport: true, U: [0, 3], T: [0.2, 0.3, 0.5]}
  - {kind: optics, U: 3, T: 0.3, omega: [0, 0.5, 2], scattering: 0.1}
  - {kind: spectrum, smooth: true, U: 3, T: 0.3, omega: {from: -6, to: 8, points: 57}}
"""
T2G = ROOT / "jobs" / "t2g_hr.dat"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    job = tmp_path_factory.mktemp("real axis") / "job.yaml"
    job.write_text(JOB)
    quietly(hpcdia.run, job, job.with_suffix(".h5"), progress=False)
    return job.with_suffix(".h5")


def test_the_tables_hold_what_the_stored_rows_give(file):
    found = hpcdia.load(file)
    assert [row.resistivity is None for row in found.points] == [True, False] * 3 + [False, True]
    row = found.points[3]
    expected = row.solution().transport()
    assert row.resistivity == pytest.approx(expected.resistivity[0, 0], rel=1e-9)
    assert row.seebeck_uncertainty == pytest.approx(expected.seebeck_uncertainty[0, 0], rel=0.1)
    optical = row.solution().transport([0, 0.5, 2], scattering=0.1).optical_conductivity
    assert found.optics["tensor"] == pytest.approx(optical.reshape(3, 4), rel=1e-6, abs=1e-9)
    assert found.optics[0].optical_conductivity == found.points[6].conductivity
    smooth, x = row.solution().smooth(), found.spectra["frequency"]
    assert found.spectra["Sigma_imag"] == pytest.approx(smooth.self_energy(x).imag, rel=1e-6)
    assert found.spectra["A_uncertainty"] == pytest.approx(smooth.green_uncertainty(x).imag / np.pi)
    assert found.spectra["smooth"].all()
    assert not found.poles


@pytest.mark.slow
def test_ranks_give_the_same_tables(file):
    quietly(
        hpcdia.run, file.with_suffix(".yaml"), file.with_name("ranks.h5"), ranks=2, progress=False
    )
    assert_same_tables(file, file.with_name("ranks.h5"))


def test_the_figures_of_a_job(file):
    drawn = hpcdia.figures(file, window=(-2, 1))
    wanted = {"resistivity-against-T", "seebeck-against-T", "optics", "self-energy", "bands"}
    assert wanted <= set(drawn)
    assert drawn["spectra"].axes[0].get_xlim() == drawn["bands"].axes[0].get_ylim() == (-2, 1)
    assert "smooth" in drawn["bands"].texts[0].get_text()


def test_the_flags_of_plot(file, tmp_path, monkeypatch):
    asked = {}
    monkeypatch.setattr("hpcdia.cli.plot.figures", lambda _, **keywords: asked.update(keywords))
    flags = "--window -2 0.5 --path G:0,0 X:0.5,0 --fermi-cutoff --resolution 0.1"
    main(["plot", str(file), *flags.split()])
    path = [("G", [0, 0]), ("X", [0.5, 0])]
    assert View.of(asked)[0] == View((-2, 0.5), path, True, 0.1)
    assert hpcdia.plot(file, "bands", path=path).axes[0].get_xlim() == (0, 0.5)


def test_export_writes_the_smooth_sigma_as_plain_text(file, capsys):
    flags = "self-energy --row 3 --window -1 1 --frequencies 2 --format text"
    assert main(["export", str(file), *flags.split()]) == 0
    table = np.genfromtxt(io.StringIO(capsys.readouterr().out), names=True)
    expected = hpcdia.load(file).points[3].solution().smooth().self_energy(np.linspace(-1, 1, 5))
    assert table["Sigma_real"] + 1j * table["Sigma_imag"] == pytest.approx(np.tile(expected, 2))


@pytest.mark.slow
def test_a_run_of_one_point_draws_its_spectrum(tmp_path):
    job = {"sites": 2, "scans": [{"kind": "grid", "U": 2, "T": 0.2}]}
    found = hpcdia.run(job, tmp_path / "one.h5", progress=False)
    assert list(hpcdia.figures(found)) == ["spectra", "self-energy"]
    x, A = hpcdia.plot(found).axes[0].lines[0].get_data()
    assert A == pytest.approx(-found.points[0].solution().smooth().green(x).imag / np.pi)


def test_a_crystal_is_drawn_by_shells_and_says_what_it_does_not_resolve():
    figure = hpcdia.plot(
        solved("ligands"), "spectra", smooth=False, broadening=1e-3, window=(-1, 1)
    )
    assert key(figure.axes[0]) == ["atom 1", "ligands", "total"]
    atom, ligands, total = (line.get_ydata() for line in figure.axes[0].lines)
    assert total == pytest.approx(atom + ligands)
    assert "are not resolved" in figure.texts[0].get_text()
    with pytest.raises(hpcdia.InputError, match="takes no colour"):
        hpcdia.plot(solved("ligands"), "spectra", colour="red")


def test_a_view_cuts_at_the_fermi_level_and_blurs():
    x = np.linspace(-2, 2, 401)
    seen = View(fermi_cutoff=True, resolution=0.2).seen(x, np.ones(401), 0.0)
    assert seen[[0, 200, 400]] == pytest.approx([1, 0.5, 0])
    line = View(resolution=0.2).seen(x, 1.0 * (x == 0), 0.0)
    assert line[210] == pytest.approx(line[200] / 2)


def test_titles_give_the_temperature_as_it_was_typed():
    wording = Wording({"name": "wannier", "unit": "eV"})
    assert wording.equations({"T": 20 * KELVIN, "mu": 1.2345678e-12}) == r"$T$ = 20 K, $\mu$ = 0"
    assert wording.equations({"T": 0.025}) == "$T$ = 0.025"


def test_no_paramagnet_is_painted_below_the_neel_line():
    cells = [
        point(U, T, solution(U, T, phase=phase))
        for U in (3.0, 4.0)
        for T, phase in ((0.02, "insulator"), (0.05, "bad metal"), (0.4, "metal"), (0.5, "metal"))
    ]
    (axes,) = hpcdia.plot(
        results(joined([*cells, neel_line({2.0: 0.3, 5.0: 0.3}, 2)])), "phases", "U:T"
    ).axes
    assert key(axes)[:2] == ["metal", "antiferromagnet"]
    heights = [collection.get_zorder() for collection in axes.collections]
    assert max(heights[:3]) < heights[3]


def test_a_jump_of_the_density_is_drawn_as_phase_separation():
    def rows(mu):
        metal = solution(8.0, 0.1, mu=mu, density=0.5 + mu / 10, omega=0.0, stable=mu < 2.5)
        insulator = solution(8.0, 0.1, "insulator", mu=mu, omega=2.5 - mu, stable=mu > 2.5)
        return point(8.0, 0.1, {**metal, **GOOD}, insulator, mu=mu)

    figure = hpcdia.plot(
        results(joined(map(rows, (1.0, 2.0, 3.0, 4.0)))), "double_occupancy", "density"
    )
    assert "phase separation" in key(figure.axes[0])
    assert "transition" not in key(figure.axes[0])


@pytest.mark.slow
def test_a_file_keeps_its_cell_and_its_path_and_another_cell_is_computed_anew(tmp_path):
    (tmp_path / "t2g_hr.dat").write_text(T2G.read_text())
    stretches = "G 0 0 0 X 0.5 0 0\nM 0.5 0.5 0 Gamma 0 0 0"
    (tmp_path / "t2g.win").write_text(f"begin kpoint_path\n{stretches}\nend kpoint_path\n")
    found = []
    for side in (4, 8):
        lattice = {
            "file": str(tmp_path / "t2g_hr.dat"),
            "orbitals": [1],
            "cell": (side * np.eye(3)).tolist(),
        }
        scan = {"kind": "grid", "U": 0, "T": 0.1, "transport": True, "scattering": 0.1}
        job = {"lattice": lattice, "sites": 2, "scans": [scan, {"kind": "grid", "U": 0, "T": 0.2}]}
        found.append(quietly(hpcdia.run, job, tmp_path / "out.h5", progress=False).points[0])
    assert found[1].resistivity == pytest.approx(2 * found[0].resistivity)
    stored = found[1].solution()
    assert stored.transport(scattering=0.1).resistivity[0, 0] == pytest.approx(found[1].resistivity)
    bands = stored.bands([0.0])
    assert bands.labels == ("Γ", "X|M", "", "Γ")
    assert bands.ticks[-1] / bands.ticks[1] == pytest.approx(1 + 2**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("top", "scan", "cause"),
    [
        ({"lattice": [[-1, 0, 1], [0, 1, 0]]}, {"transport": True}, "known only by its DOS"),
        ({}, {"scattering": 0.1}, "goes with 'transport: true'"),
        ({"scattering": 0.1}, {}, "goes with 'transport: true'"),
        ({}, {"transport": True, "scattering": -1}, "negative"),
        ({}, {"kind": "optics", "omega": [-1, 1]}, "energy of a photon"),
    ],
)
def test_a_job_is_refused_at_once(top, scan, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        job_from_mapping({**top, "sites": 2, "scans": [{"kind": "grid", "U": 1, "T": 0.1, **scan}]})


@pytest.mark.parametrize("cell", [[1, 2, 3], [[1, 0, 0], [2, 0, 0], [0, 0, 1]], "cubic"])
def test_a_faulty_cell_is_refused(cell):
    with pytest.raises(hpcdia.InputError, match="three independent lattice vectors"):
        make_lattice({"file": T2G, "cell": cell})


def test_the_uncertainty_is_shaded_where_a_metal_crosses_over():
    rows = [
        solution(4, T, branch, resistivity=T, resistivity_uncertainty=T / 2)
        for T, branch in [(0.1, "metal"), (0.2, "crossover"), (0.3, "crossover")]
    ]
    run = results(joined(point(4, row["T"], row) for row in rows))
    bands = hpcdia.plot(run, "resistivity", "T").axes[0].collections
    ends = [path.get_extents().intervalx for band in bands for path in band.get_paths()]
    assert any(low <= 0.1 and high >= 0.2 for low, high in ends)
