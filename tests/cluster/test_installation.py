"""Each way to install gives a command that completes the main job, outside the checkout."""

import os
import subprocess
import sys

import pytest
from running import ROOT, environment

from hpcdia import __version__
from hpcdia.results.reading import load

pytestmark = pytest.mark.slow


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(kind, folder):
    """Build from a clone, so that only what is committed counts."""
    call("git", "clone", ROOT, folder / "clone")
    call(sys.executable, "-m", "build", f"--{kind}", "--outdir", folder / "dist", folder / "clone")
    return next((folder / "dist").iterdir())


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_init_and_run_complete_a_job(kind, tmp_path):
    source = f"git+{ROOT.as_uri()}" if kind == "git" else build(kind, tmp_path)
    venv, folder = tmp_path / "venv", tmp_path / "empty folder"
    call(sys.executable, "-m", "venv", venv)
    call(venv / "bin/pip", "install", "--no-compile", source, "mpich")
    env = environment(PATH=os.pathsep.join([str(venv / "bin"), os.environ["PATH"]]))
    folder.mkdir()
    there = {"cwd": folder, "env": env}
    assert call("hpcdia", "--version", **there) == f"hpcdia {__version__}\n"
    call("hpcdia", "init", ".", **there)
    # All three install the same files, so one of them runs the main job and the others a short one.
    job, sizes = ("paper", [2, 4, 6]) if kind == "wheel" else ("square-lattice", [4])
    call("mpirun", "-n", "2", "hpcdia", "run", f"jobs/{job}.yaml", **there)
    assert sorted(load(folder / f"{job}.h5").critical["sites"]) == sizes
    assert list(venv.glob("lib/*/site-packages/hpcdia/py.typed"))
    examples = call("git", "ls-tree", "-r", "--name-only", "HEAD", "jobs", "slurm", cwd=ROOT)
    assert [name for name in examples.splitlines() if not (folder / name).exists()] == []
