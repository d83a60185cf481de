"""Hamiltonians that hold one spin of a spin-polarised calculation."""

from __future__ import annotations

import os
import re
from pathlib import Path

from hpcdia.readers.wannier_input import WannierInput

# As in wannier90.up_hr.dat, Fe_dn_hr.dat, and wien2wannier's case_hr.datdn.
_SPIN_IN_NAME = re.compile(r"(?:^|[._-]|spin|\.dat)(up|dn|dw|down)(?=$|[._-])", re.I)
# VASP 6 numbers the spins: wannier90.1_hr.dat and wannier90.2_hr.dat.
_NUMBERED = re.compile(r"(wannier90\.)([12])(_.*)")


def one_spin_warnings(path: Path, win: WannierInput) -> tuple[str, ...]:
    """Warn if the file's name or its .win shows that it has a partner with the other spin."""
    if win.spinors or not (evidence := _evidence(path, win)):
        return ()
    return (
        f"{path.name} seems to hold one spin of a spin-polarised calculation ({evidence}). It "
        "serves for both spins here, and its levels include the exchange splitting. Start from a "
        "calculation without spin polarisation, and let hpcdia find the magnetic order",
    )


def _evidence(path: Path, win: WannierInput) -> str | None:
    if win.spin:
        return f"{win.name} has spin = {win.spin}"
    if found := _SPIN_IN_NAME.search(path.name):
        return f"its name has {found[1]!r}"
    if found := _NUMBERED.fullmatch(path.name):
        partner = f"{found[1]}{3 - int(found[2])}{found[3]}"
        if os.path.isfile(path.with_name(partner)):
            return f"{partner} lies beside it"
    return None
