"""What users rely on from one release to the next. Add to these lists; never take from them.

The files in format-N/ were written by releases and must never be written again. In each,
`finished.h5` is the result of `job.yaml`, and `job.h5.checkpoint` is the same run, stopped with
chains under way. The other result files hold their own jobs. The subfolders of format-3/ hold runs
of release 3.0 (commit 3fe84a6) that were killed in the search for their second point.
"""

import inspect
import re
import shutil

import pytest
from running import ROOT, assert_same_tables

import hpcdia
from hpcdia.cli import main
from hpcdia.job.reader import read_job
from hpcdia.results.table import COLUMNS as ALL_COLUMNS
from hpcdia.scans.tables import TABLES

STORED = ROOT / "tests" / "format-1"
FORMAT_2 = ROOT / "tests" / "format-2"
MODEL = "-U -T --lattice --t --t-prime --column --window --method --json --mu "
MODEL += "--field --order --orbitals -J --J-over-U --U-prime --interaction --crystal-field --unit "
MODEL += "--file-unit --pick-orbitals --ordering-vector --orbital-splitting "
MODEL += "--atoms --moments --double-counting --occupation --cluster --cell"
FLAGS = {
    "point": f"{MODEL} --sites --branch --density --responses --tolerance",
    "functional": f"{MODEL} --eps --V --eps-c",
    "run": "-o --restart --max-time --dry-run --retry --stop-reason",
    "status": "--json",
    "export": "--format --row --frequencies --beta --window",
    "plot": "-o --compare --map --curve --where --phases "
    "--window --path --fermi-cutoff --resolution",
    "init": "",
    "doctor": "--srun-mpi",
}
PLACE = "sites U T mu branch"
COLUMNS = {
    "points": f"{PLACE} stable status omega energy entropy density double_occupancy Z eps_c eps V "
    "bath_unique dmft_residual omega_error scan",
    "boundaries": "sites T mu status Uc1 Uc Uc2 Uc1_error Uc_error Uc2_error "
    "double_occupancy_jump entropy_jump energy_jump density_jump listed",
    "critical": "sites T U mu status double_occupancy T_error U_error double_occupancy_error",
    "spectra": f"{PLACE} broadening frequency A G_real G_imag Sigma_real Sigma_imag",
    "poles": f"{PLACE} function position weight",
    "landscape": f"{PLACE} parameter value stationary_value omega omega_shift",
}
LATER_COLUMNS = {
    "points": "order field orbitals J U_prime t_prime phase stationary magnetisation "
    "staggered_magnetisation spin_squared orbital_density orbital_Z flavour_eps_c separation "
    "specific_heat compressibility spin_susceptibility size_change tolerance_met "
    "J_over_U orbital_splitting requested_density pair_amplitude gap orbital_moment "
    "spin_correlation momentum_Z cluster_hopping weiss_field block_reference "
    "charge_gap conductivity resistivity seebeck thermal_conductivity scattering",
    "optics": "sites U T mu branch frequency scattering optical_conductivity tensor",
    "boundaries": "density J_over_U transition localised_orbitals",
    "mu_boundaries": "sites T U carriers mu_c1 mu_c mu_c2 metal_density insulator_density",
    "critical": "along mu_error transition",
    "widom": "sites T U U_error",
    "neel": "sites U T T_error transition staggered_magnetisation",
    "ordering": "sites U T T_error order transition magnetisation pair_amplitude",
    "spectra": "G_lattice_real G_lattice_imag resolution orbital spin",
    "convergence": "table quantity orbital sites value change extrapolated error",
}
LATER_JOB_KEYS = """
lattice: {name: bethe, t: [0.5, 1], t_prime: 0.1}
orbitals: 2
crystal_field: [0, 0.3]
interaction: density
unit: eV
sites: auto
tolerance: 0.01
J: 0.5
responses: true
scans:
  - {kind: grid, U: 3, T: 300 K, order: any, J_over_U: 0.1, U_prime: 2, t_prime: 0.2}
  - {kind: isotherm, U: 3, T: 0.1, field: {from: 0, to: 1}}
  - {kind: boundaries, U: 6, T: 0.01}
  - {kind: neel, U: 3, orbital_splitting: [0, 0.1]}
  - {kind: spectrum, U: 3, T: 0, branch: selective}
"""
EVERY_JOB_KEY = """
lattice: {name: square, t: 2, t_prime: -0.1}
method: poles
sites: [2, 4]
density: 0.9
scans:
  - {kind: grid, U: {from: 1, to: 2, step: 0.5}, beta: 10, mu: 1, sites: 3}
  - {kind: isotherm, U: {from: 1, to: 2}, T: {from: 0.1, to: 1, points: 2, spacing: log}}
  - {kind: isotherm, U: 1, T: 0.1, mu: {from: 0, to: 1}}
  - {kind: boundaries, T: 0.1, density: 1}
  - {kind: spectrum, U: 1, T: 0, branch: metal, omega: [0, 1], broadening: 0.1}
  - {kind: landscape, U: 1, T: 0, branch: all, span: 0.1, points: 5}
"""


def test_python_names():
    names = "solve functional load Solution Functional Results __version__ "
    names += "HpcdiaError InputError NoSolution NoSuchBranch NotConverged "
    names += "PhaseSeparation run plot figures"
    assert set(hpcdia.__all__) == set(names.split())
    assert all(hasattr(hpcdia, name) for name in hpcdia.__all__)
    methods = "self_energy self_energy_slope green impurity_green green_poles self_energy_poles"
    methods += " resolution matsubara bands fermi_surface"
    assert {"band", "row_targets", "counts", "failures", "convergence"} <= set(dir(hpcdia.Results))
    assert {*methods.split(), "as_dict"} <= set(dir(hpcdia.Solution))
    assert set(methods.split()) <= set(dir(hpcdia.Functional))


def test_python_arguments():
    def arguments(function):
        return set(inspect.signature(function).parameters)

    shared = {"U", "T", "lattice", "mu", "method", "field", "order", "orbitals", "J", "J_over_U"}
    shared |= {"U_prime", "interaction", "crystal_field", "t_prime", "unit", "orbital_splitting"}
    shared |= {"cluster", "double_counting", "F4_over_F2", "orbital_names", "memory"}
    shared |= {"spin_orbit", "U_neighbour"}
    own = {"sites", "branch", "density", "responses", "tolerance", "ranks", "orbital_sites"}
    assert arguments(hpcdia.solve) == shared | own
    assert arguments(hpcdia.functional) == shared | {"eps", "V", "eps_c", "pairing"}
    columns = [column.name for column in TABLES["points"] if column.name != "scan"]
    assert list(hpcdia.solve(U=1, T=0, sites=2).as_dict()) == columns


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert set(FLAGS[command].split()) <= set(re.findall(r"(?<![\w-])--?[\w-]+", text))
    assert f"hpcdia {command}" in text.partition("example:")[2]


def test_columns():
    for table, names in COLUMNS.items():
        assert [column.name for column in TABLES[table]][: len(names.split())] == names.split()
    for table, names in LATER_COLUMNS.items():
        assert set(names.split()) <= {column.name for column in ALL_COLUMNS[table]}


@pytest.mark.parametrize("text", [EVERY_JOB_KEY, LATER_JOB_KEYS], ids=["first", "later"])
def test_job_keys(text, tmp_path, capsys):
    (tmp_path / "job.yaml").write_text(text)
    assert len(read_job(tmp_path / "job.yaml").scans) == text.count("kind")
    assert main(["run", str(tmp_path / "job.yaml"), "-o", str(tmp_path / "o.h5"), "--dry-run"]) == 0
    assert "MB a rank" in capsys.readouterr().out


def test_a_result_file_of_format_1_opens_whole():
    results = hpcdia.load(STORED / "finished.h5")
    assert results.complete
    assert results.job == (STORED / "job.yaml").read_text()
    assert all(len(getattr(results, table)) for table in COLUMNS)
    assert results.boundaries[0].Uc == pytest.approx(5.2393031, abs=1e-6)
    assert results.points[0].eps == [0]


@pytest.mark.parametrize("start", ["finished.h5", "job.h5.checkpoint"])
def test_a_run_of_format_1_resumes(start, tmp_path, capsys):
    shutil.copy(STORED / "job.yaml", tmp_path)
    output = tmp_path / "job.h5"
    if start == "finished.h5":
        shutil.copy(STORED / start, output)
    else:
        shutil.copytree(STORED / start, tmp_path / start)
        assert 0 < len(hpcdia.load(output).points) < len(hpcdia.load(STORED / "finished.h5").points)
    assert main(["run", str(tmp_path / "job.yaml"), "-o", str(output)]) == 0
    assert "damaged" not in capsys.readouterr().err
    assert_same_tables(output, STORED / "finished.h5", exactly=False)


def test_result_files_of_format_2_open_whole():
    results = hpcdia.load(FORMAT_2 / "every-table.h5")
    assert results.complete
    tables = {*COLUMNS, *LATER_COLUMNS}
    assert {name for name in tables if not len(getattr(results, name))} == {"ordering", "optics"}
    ordered = next(row for row in results.points if row.order == "antiferromagnet")
    assert ordered.staggered_magnetisation == pytest.approx(0.7062485, abs=1e-6)
    assert hpcdia.load(FORMAT_2 / "orbitals.h5").points[0].orbital_density == pytest.approx(
        [0.75] * 2
    )


@pytest.mark.parametrize(("name", "table"), [("format-2", "points"), ("format-3", "boundaries")])
def test_a_run_of_a_later_format_resumes(name, table, tmp_path, capsys):
    stored, output = FORMAT_2.with_name(name), tmp_path / "job.h5"
    shutil.copytree(stored / "job.h5.checkpoint", tmp_path / "job.h5.checkpoint")
    begun, finished = hpcdia.load(output), hpcdia.load(stored / "finished.h5")
    assert not begun.complete
    assert 0 < len(getattr(begun, table)) < len(getattr(finished, table))
    assert main(["run", str(stored / "job.yaml"), "-o", str(output)]) == 0
    assert "damaged" not in capsys.readouterr().err
    assert_same_tables(output, stored / "finished.h5", exactly=False)


@pytest.mark.parametrize(
    "model",
    ["crystal", *(pytest.param(m, marks=pytest.mark.slow) for m in ("superconductor", "cluster"))],
)
def test_a_search_in_blocks_of_release_3_resumes(model, tmp_path, capsys):
    folder = shutil.copytree(FORMAT_2.with_name("format-3") / model, tmp_path / model)
    output, undisturbed = folder / "job.h5", folder / "undisturbed.h5"
    journal = (folder / "job.h5.checkpoint/000001.journal").read_text()
    assert {"task/2", "evaluations/2"} <= set(journal.rpartition("\trows\t")[2].split())
    (stored,) = hpcdia.load(output).points
    for path in output, undisturbed:
        assert main(["run", str(folder / "job.yaml"), "-o", str(path)]) == 0
    log = capsys.readouterr().err
    assert "resuming with 1 stored" in log
    assert "damaged" not in log
    assert_same_tables(output, undisturbed, exactly=False)
    rows, expected = hpcdia.load(output).points, hpcdia.load(undisturbed).points
    assert stored in rows
    for row, wanted in zip(rows, expected):
        for name in ("energy", "entropy", "density", "double_occupancy", "Z", "pair_amplitude"):
            assert row[name] == pytest.approx(wanted[name], abs=1e-7), name
        assert row.solution().green(1j) == pytest.approx(wanted.solution().green(1j), abs=1e-7)


def test_a_result_file_of_format_3_opens_whole_and_extends(tmp_path):
    stored, output = FORMAT_2.with_name("format-3"), tmp_path / "out.h5"
    shutil.copy(stored / "finished.h5", output)
    before = hpcdia.load(output)
    paired = next(row for row in before.points if row.order == "superconductor")
    assert 0 < paired.pair_amplitude_uncertainty < paired.pair_amplitude
    assert paired.solution().green(1j).imag < 0
    (tmp_path / "job.yaml").write_text(
        (stored / "job.yaml").read_text().replace("[1, 3, 5]", "[1, 3, 5, 7]")
    )
    assert main(["run", str(tmp_path / "job.yaml"), "-o", str(output)]) == 0
    after = hpcdia.load(output)
    assert [row for row in after.points if row.U != 7] == list(before.points)
    assert (after.ordering, after.critical) == (before.ordering, before.critical)
