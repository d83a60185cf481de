"""What all commands share, and the commands that read results or set things up."""

import csv
import io
import json
import re
import shutil
import subprocess
import sys

import h5py
import pytest
from running import ROOT, Installation, environment

from hpcdia import __version__
from hpcdia.cli import COMMANDS, main
from hpcdia.cli.run import duration
from hpcdia.results.reading import load

HPCDIA = [sys.executable, "-m", "hpcdia"]


@pytest.fixture
def hpcdia(capsys):
    def call(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capsys.readouterr()

    return call


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"hpcdia {command}" in capsys.readouterr().out.partition("example:")[2]


def test_the_version_needs_no_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "hpcdia", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"hpcdia {__version__}\n"
    assert not [name for name in ("numpy", "h5py", "mpi4py", "yaml") if name in done.stderr]


@pytest.mark.parametrize(
    "words",
    [["frob"], ["status"], ["status", "none.h5"], ["run", "job.yaml", "--max-time", "soon"]],
)
def test_a_mistake_gets_one_line(hpcdia, words):
    out, err = hpcdia(*words, status=2)
    assert (out, err.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("02:00:00", 7200), ("1-00:01:01", 86461), ("05:30", 330), ("1.5h", 5400), ("90", 90)],
)
def test_times(text, seconds):
    assert duration(text) == seconds


def test_status_and_export_agree_with_load(hpcdia, mixed_result):
    points = load(mixed_result).points
    status = json.loads(hpcdia("status", mixed_result, "--json").out)
    assert (status["complete"], status["points"], status["critical"]) == (True, len(points), 1)
    assert json.loads(hpcdia("export", mixed_result, "points", "--format", "json").out) == points
    rows = list(csv.DictReader(io.StringIO(hpcdia("export", mixed_result, "points").out)))
    assert [(float(row["omega"]), json.loads(row["V"])) for row in rows] == [
        (row.omega, row.V) for row in points
    ]
    assert json.loads(hpcdia("export", mixed_result, "spectra", "--format", "json").out) == []


def test_a_killed_run_is_read_and_called_incomplete(hpcdia, project):
    project.stop_midway()
    status = json.loads(hpcdia("status", project.output, "--json").out)
    assert not status["complete"]
    assert "incomplete" in hpcdia("status", project.output).out
    out, err = hpcdia("export", project.output, "points", "--format", "json")
    assert len(json.loads(out)) == status["points"] > 0
    assert "incomplete" in err
    results = load(project.output)
    asked = [(target.U, target.T) for target in results.row_targets("points")]
    assert asked == [(row.U, row.T) for row in results.points]


def test_text_stays_text_in_a_spreadsheet(hpcdia, grid_result, tmp_path):
    path = shutil.copy(grid_result, tmp_path)
    with h5py.File(path, "r+") as file:
        file["points/status"][0] = b'=A1,"x"'
    row = next(csv.DictReader(io.StringIO(hpcdia("export", path, "points").out)))
    assert row["status"] == '\'=A1,"x"'
    assert float(row["omega"]) == load(path).points[0].omega


def test_a_closed_pipe_gives_no_traceback(grid_result):
    command = [*HPCDIA, "export", grid_result, "points"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_a_dry_run_gives_a_range_that_reaches_the_cost_of_a_doped_order(project):
    """This point takes about 20 s, where the half-filled paramagnet takes 0.1 s."""
    scan = "{kind: grid, U: 4, T: 0.03, density: 0.95, order: any}"
    project.job.write_text(f"{{sites: 4, scans: [{scan}]}}")
    least, most = re.search(
        r"(\d+) to (\d+) s on one core", project.run("--dry-run").stdout
    ).groups()
    assert int(least) < 20 < int(most)


def test_a_dry_run_estimates_and_writes_nothing(project):
    out = project.run("--dry-run").stdout
    assert "27 to compute" in out
    assert all(word in out for word in ("tasks", "useful ranks", "core-hours", "memory"))
    assert project.names() == ["job.yaml"]


def test_init_copies_the_examples_and_keeps_edits(hpcdia, tmp_path):
    hpcdia("init", tmp_path / "new")
    for name in ("jobs/paper.yaml", "slurm/scan.sbatch"):
        assert (tmp_path / "new" / name).read_bytes() == (ROOT / name).read_bytes()
    edited = tmp_path / "new/slurm/scan.sbatch"
    edited.write_text("mine")
    assert "scan.sbatch is left as it is" in hpcdia("init", tmp_path / "new").err
    assert edited.read_text() == "mine"


def test_doctor_reports_once_under_mpirun():
    command = [*Installation().launcher(2), *HPCDIA, "doctor"]
    out = subprocess.run(command, capture_output=True, text=True, env=environment()).stdout
    for words in ("MPI library", "2 ranks are connected", "parallel HDF5", "BLAS threads"):
        assert out.count(words) == 1
