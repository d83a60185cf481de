"""hpcdia doctor: what a run would use on this machine, under this launcher."""

from __future__ import annotations

import argparse
import platform
import shutil
import subprocess
from importlib import import_module

from hpcdia._version import __version__
from hpcdia.cli.layout import print_fields
from hpcdia.errors import InputError
from hpcdia.numerics.threads import LARGEST_SINGLE_THREADED
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.launcher import find_launcher
from hpcdia.parallel.mpi_library import INSTALL_ADVICE, library_name, srun_interface


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--srun-mpi", action="store_true", help="print only the value for srun's --mpi option"
    )


def execute(arguments: argparse.Namespace) -> int:
    library = library_name()
    if arguments.srun_mpi:
        if library is None:
            raise InputError(f"mpi4py finds no MPI library: {INSTALL_ADVICE}")
        print(srun_interface(library))
        return 0
    communicator = Communicator.join()
    return communicator.lead(lambda: _report(communicator, library))


def _report(communicator: Communicator, library: str | None) -> int:
    print_fields(
        {
            "hpcdia": f"{__version__}, on Python {platform.python_version()}",
            "MPI library": library or f"none, so runs use one process; {INSTALL_ADVICE}",
            "launcher": _launcher(communicator),
            "mpirun on PATH": _mpirun(library),
            "with srun": library and f"use --mpi={srun_interface(library)}",
            "parallel HDF5": _hdf5(),
            "BLAS": _blas(),
            "BLAS threads": f"{communicator.threads}, but 1 up to {LARGEST_SINGLE_THREADED} sites",
        }
    )
    return 0


def _launcher(communicator: Communicator) -> str:
    launcher = find_launcher()
    if launcher is None:
        return "none; to test one, run: mpirun -n 2 hpcdia doctor"
    if communicator.size == 1:
        return f"{launcher.name}, with one rank; it takes two to test the match"
    return f"{launcher.name}; it matches the library, and {communicator.size} ranks are connected"


def _mpirun(library: str | None) -> str:
    path = shutil.which("mpirun")
    if path is None or library is None:
        return path or "none"
    try:
        version = subprocess.run([path, "--version"], capture_output=True, timeout=10).stdout
    except (OSError, subprocess.TimeoutExpired):
        return f"{path}, which does not run"
    is_open_mpi = b"Open MPI" in version or b"OpenRTE" in version
    if is_open_mpi == ("Open MPI" in library):
        return f"{path}, of the same family as the library"
    return f"{path}, which does NOT match the library: put the library's own mpirun first on PATH"


def _hdf5() -> str:
    import h5py

    versions = f"h5py {h5py.__version__}, HDF5 {h5py.version.hdf5_version}"
    if h5py.get_config().mpi:
        return f"yes: all ranks write the result file ({versions})"
    return f"no: rank 0 writes the result file ({versions})"


def _blas() -> str:
    from threadpoolctl import threadpool_info

    import_module("scipy.linalg")  # loads the libraries that a run would
    found = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    return (
        ", ".join(sorted({f"{pool['internal_api']} {pool['version']}" for pool in found}))
        or "unknown"
    )
