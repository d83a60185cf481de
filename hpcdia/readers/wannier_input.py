"""What Wannier90's input, seedname.win, says about the Hamiltonian beside it."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from hpcdia.errors import InputError
from hpcdia.readers.text import quote, read_text, to_number
from hpcdia.readers.text_table import MAX_BYTES


class WannierInput(NamedTuple):
    name: str
    spinors: bool


def input_beside(path: Path, functions: int) -> WannierInput | None:
    """Return None if there is no such file, it says nothing, or its num_wann is another."""
    seed = re.sub(r"(_hr|_tb)\.dat$|(_hk)?\.\w+$", "", path.name, flags=re.I)
    win = path.with_name(f"{seed}.win")
    if win == path or not os.path.isfile(win):
        return None
    text = re.sub(r"[!#].*", "", read_text(win, MAX_BYTES))
    count, value = _value(text, "num_wann"), _value(text, "spinors")
    if (count, value) == (None, None) or (count is not None and to_number(count) != functions):
        return None
    # Fortran reads a logical by its first letter, after an optional point.
    letter = "f" if value is None else value.lstrip(".")[:1].lower()
    if letter not in ("t", "f"):
        raise InputError(f"spinors in {win.name} must be true or false, not {quote(value)}")
    return WannierInput(win.name, letter == "t")


def _value(text: str, keyword: str) -> str | None:
    found = re.search(rf"^[ \t]*{keyword}\b[ \t=:]*(\S*)", text, re.I | re.M)
    return found[1] if found else None
