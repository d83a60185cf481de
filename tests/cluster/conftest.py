"""The tools of a cluster. .ci/run installs them."""

import os
import shutil
import subprocess

import pytest
from running import ROOT, Installation, require


@pytest.fixture(scope="session")
def open_mpi():
    """An installation with Debian's Open MPI and a parallel h5py."""
    python = os.environ.get("HPCDIA_PARALLEL_PYTHON", str(ROOT / ".venv-parallel/bin/python"))
    require(os.path.exists(python), "there is no parallel h5py: make parallel-venv")
    return Installation(python, shutil.which("mpirun.openmpi"))


@pytest.fixture(scope="session")
def namespaces():
    """The right to have a network and mounts of one's own."""
    command = ["unshare", "--net", "--mount", "true"]
    allowed = (
        shutil.which("unshare") and not subprocess.run(command, capture_output=True).returncode
    )
    require(allowed, "private networks and mounts need root on Linux")
