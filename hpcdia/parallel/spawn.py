"""Starting MPI ranks from a Python session, and the program that those ranks run.

The session leaves its call in a private file. Rank 0 answers on its standard output, with one line
of JSON for each event. It stops when its standard input closes, since the session has then ended.
"""

from __future__ import annotations

import json
import logging
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from hpcdia.errors import HpcdiaError, InputError
from hpcdia.numerics.threads import start_single_threaded
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.launcher import find_launcher, slurm_job
from hpcdia.parallel.mpi_library import INSTALL_ADVICE, library_name, srun_interface
from hpcdia.parallel.stop import Stop
from hpcdia.storage.files import writing

Result = TypeVar("Result")

_MARK = "hpcdia-event "  # tells an event from what the launcher prints
_LINES_OF_EVIDENCE = 15
# What a launcher tells its ranks, unlike the settings that a user makes.
_OF_A_LAUNCHER = re.compile(
    r"PMI_|(PMIX|PRTE)_(?!MCA_|ALLOW_|PREFIX|INSTALL_)|OMPI_(?!MCA_|ALLOW_)"
    r"|OMPI_MCA_(ess|pmix|initial_wdir|num_procs|mpi_oversubscribe|shmem_RUNTIME"
    r"|orte_(hnp_uri|local_daemon_uri|ess_|app_num|launch|bound|num_|precondition|\w+_session_dir))"
)
# Open MPI refuses more ranks than physical cores, and pins each to a core whoever else uses it,
# which leaves BLAS no threads. Versions 4 and 5 spell the remedy differently; MPICH needs none.
_ANY_CORES = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}

log = logging.getLogger(__name__)


def run_on_ranks(
    ranks: int, work: Callable[..., Result], folder: Path | None, watch: Callable[..., None]
) -> Result:
    """Return `work(communicator, watch=watch)` from new ranks, all of which can see `folder`."""
    # Under SLURM rank 0 may start on another node, which has temporary files of its own.
    folder = folder or (Path.cwd() if slurm_job() else Path(tempfile.gettempdir()))
    command = [*_launch_command(ranks), sys.executable, "-m", __name__]
    descriptor, call = tempfile.mkstemp(dir=folder, prefix=".hpcdia-")
    try:
        with writing(folder), open(descriptor, "wb") as file:
            pickle.dump(work, file)
        with subprocess.Popen(
            [*command, call],
            env=_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            start_new_session=True,  # launchers answer a Ctrl-C by killing their ranks
        ) as launcher:
            try:
                outcome = _follow(launcher, watch)
            except BaseException:
                _stop(launcher)
                raise
    finally:
        Path(call).unlink(missing_ok=True)
    if isinstance(outcome, HpcdiaError):
        raise outcome
    return outcome


def _environment() -> dict[str, str]:
    """Return the environment without the variables of this process's own launcher."""
    inherited = {
        name: value for name, value in os.environ.items() if not _OF_A_LAUNCHER.match(name)
    }
    return {
        **_ANY_CORES,
        **inherited,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }


def _launch_command(ranks: int) -> list[str]:
    launcher = find_launcher()
    if launcher and (launcher.rank > 0 or (launcher.size or 1) > 1):
        raise InputError(f"this script was started by {launcher.name} already: leave out ranks")
    beside_python = str(Path(sys.executable).parent)
    path = os.pathsep.join([beside_python, os.environ.get("PATH", os.defpath)])
    if mpirun := shutil.which("mpirun", path=path) or shutil.which("mpiexec", path=path):
        # Open MPI finds its files from this path, and fails at a /bin that links to /usr/bin.
        return [str(Path(mpirun).parent.resolve() / Path(mpirun).name), "-n", str(ranks)]
    if slurm_job() and shutil.which("srun") and (library := library_name()):
        return ["srun", "--overlap", f"--mpi={srun_interface(library)}", "-n", str(ranks)]
    raise InputError(f"ranks = {ranks} needs mpirun, and there is none: {INSTALL_ADVICE}")


def _follow(launcher: subprocess.Popen[str], watch: Callable[..., None]) -> Any:
    """Pass the events on until the launcher ends, and return the work's result or its error."""
    assert launcher.stdin is not None and launcher.stdout is not None
    with suppress(BrokenPipeError):
        os.write(launcher.stdin.fileno(), b"\n")
    others: list[str] = []
    outcome = None
    for line in launcher.stdout:
        if _MARK not in line:
            others.append(line)
            continue
        kind, *details = json.JSONDecoder().raw_decode(line.partition(_MARK)[2])[0]
        if kind == "progress":
            watch(*details)
        elif kind == "log":
            log.log(details[0], "%s", details[1])
        else:
            outcome = details
    if outcome is None:
        evidence = "".join(others[-_LINES_OF_EVIDENCE:]).strip()
        raise HpcdiaError(
            f"the ranks ended early, with status {launcher.wait()}; what was stored is kept. "
            f"The launcher said:\n{evidence}"
        )
    return pickle.loads(bytes.fromhex(outcome[0]))


def _stop(launcher: subprocess.Popen[str]) -> None:
    """Let the ranks save their work. Another Ctrl-C ends them at once."""
    launcher.send_signal(signal.SIGUSR1)
    try:
        launcher.communicate()
    finally:
        launcher.terminate()


def _tell(*event: Any) -> None:
    os.write(sys.stdout.fileno(), f"{_MARK}{json.dumps(event)}\n".encode())


def _end(outcome: object) -> None:
    _tell("end", pickle.dumps(outcome).hex())


class _LogToSession(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _tell("log", record.levelno, record.getMessage())


def _stop_with_session(stop: Stop) -> None:
    """The first byte proves that the launcher passes the input on."""
    if os.read(0, 1) and not os.read(0, 1):
        stop.ask("the end of the session")


def _main(call: Path) -> None:
    """Be one of the ranks."""
    start_single_threaded()
    logging.getLogger("hpcdia").addHandler(_LogToSession())
    logging.getLogger("hpcdia").setLevel(logging.INFO)

    def lead() -> int:
        work = pickle.loads(call.read_bytes())
        call.unlink()
        threading.Thread(target=_stop_with_session, args=[communicator.stop], daemon=True).start()
        _end(work(communicator, watch=lambda *progress: _tell("progress", *progress)))
        return 0

    try:
        communicator = Communicator.join(Stop())
        communicator.lead(lead)
    except HpcdiaError as error:
        _end(error)


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
