"""The MPI library: which one it is, and whether it fits the launcher."""

from __future__ import annotations

import os
import warnings
from typing import Any

from hpcdia.errors import InputError
from hpcdia.parallel.launcher import Launcher, is_under_hydra, was_requeued

INSTALL_ADVICE = "load your site's MPI module, or install one with: pip install mpich"


def library_name() -> str | None:
    """Return the name and version of the MPI library, or None if there is none."""
    mpi = _load()
    if mpi is None:
        return None
    first_line = mpi.Get_library_version().splitlines()[0]
    return " ".join(first_line.split(",")[0].replace("\0", "").replace("Version:", "").split())


def srun_interface(library: str) -> str:
    """Return the value of srun's --mpi that suits a library."""
    if "Open MPI" in library:
        return "pmix"
    return "cray_shasta" if "CRAY" in library.upper() else "pmi2"


def connect(launcher: Launcher) -> Any:
    """Start MPI and return a new communicator of all ranks, apart from any script's own messages.

    A launcher that does not match the library starts ranks that each think they are alone, and
    that would all compute and write the same file. That is refused here.
    """
    library = library_name()
    if library is None:
        raise InputError(
            f"started by {launcher.name}, but mpi4py finds no MPI library: {INSTALL_ADVICE}"
        )
    mpi = _load()
    if mpi.Is_finalized():
        raise InputError("this script has finalised MPI: call run before that, or with ranks=1")
    if not mpi.Is_initialized():
        if _would_abort(mpi.Get_library_version()):
            raise _mismatch(launcher, library)
        if was_requeued() and library.startswith("MPICH"):
            # A killed run leaves its shared memory behind, named after the job and the step. A
            # requeue repeats both, and MPICH crashes on the old file. Our few messages need none.
            os.environ.setdefault("MPIR_CVAR_NOLOCAL", "1")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # said below, with the remedy
            mpi.Init_thread(mpi.THREAD_FUNNELED)
    if mpi.COMM_WORLD.size == 1 and (launcher.rank > 0 or (launcher.size or 1) > 1):
        raise _mismatch(launcher, library)
    communicator = mpi.COMM_WORLD.Dup()
    communicator.Set_errhandler(mpi.ERRORS_RETURN)
    return communicator


def _would_abort(version: str) -> bool:
    """Foresee the mismatches at which a library ends the process, with a page of its own text."""
    offers_pmix, offers_pmi = "PMIX_RANK" in os.environ, "PMI_RANK" in os.environ
    if "Open MPI" in version:
        # It can take PMI from srun, but not from MPICH's or Intel's mpirun.
        # There each rank would start a daemon of its own, and those can collide.
        return not offers_pmix and (not offers_pmi or is_under_hydra())
    # MPICH's version text holds its configure line.
    speaks_only_pmi = version.startswith("MPICH") and "pmix" not in version.lower()
    return speaks_only_pmi and offers_pmix and not offers_pmi


def _load() -> Any:
    """Import mpi4py's MPI without starting it."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        mpi4py.rc.finalize = True
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # the second is how mpi4py's wheels report no library
        return None
    return MPI


def _mismatch(launcher: Launcher, library: str) -> InputError:
    return InputError(
        f"the launcher does not match the MPI library: {launcher.name} started "
        f"{launcher.size or 'several'} processes, but with {library} each would run alone. "
        f"Use the mpirun that came with that library, or srun --mpi={srun_interface(library)}. "
        "To use your site's MPI in place of the mpich wheel: pip uninstall mpich"
    )
