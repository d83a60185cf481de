"""The files that Wannier90 keeps beside a Hamiltonian, under the same seedname."""

from __future__ import annotations

import os
import re
from pathlib import Path


def seedname(path: Path) -> str:
    """Return the part of a Hamiltonian's name that its side files share.

    >>> seedname(Path("runs/wannier90.up_hr.dat"))
    'wannier90.up'
    """
    return re.sub(r"(_hr|_tb)\.dat$|(_hk)?\.\w+$", "", path.name, flags=re.I)


def side_file(path: Path, ending: str) -> Path | None:
    """Return the file with the seedname of `path` and this ending, if there is one."""
    candidate = path.with_name(seedname(path) + ending)
    return candidate if candidate != path and os.path.isfile(candidate) else None
