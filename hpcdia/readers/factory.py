"""From what a user writes for a lattice to the lattice.

A lattice's module is imported only when it is asked for: every rank of a job pays for start-up.
"""

from __future__ import annotations

import importlib
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.readers.text import choose, finite_number, fold, quote

# Each is the class of that name, capitalised, in the module of that name; with its parameters.
BUILT_IN = {
    "bethe": ("t",),
    "chain": ("t",),
    "square": ("t", "t_prime"),
    "cubic": ("t",),
    "triangular": ("t",),
    "hypercubic": ("t",),
}
OPTIONS = ("name", "t", "t_prime", "file", "column", "window")
SYNONYMS = dict.fromkeys(("tp", "t'", "t′", "t’", "tprime"), "t_prime")

_HOPPING_RANGE = (1e-30, 1e30)


def make_lattice(spec: Any, *, relative_to: Path | str | None = None) -> Lattice:
    """Return the lattice that `spec` describes, or raise InputError.

    `spec` is a Lattice, a name, a file's path, a mapping {name, t, t_prime} or
    {file, column, window}, or a pair of arrays (energies, dos). A relative path starts from the
    folder `relative_to`.

    >>> make_lattice({"name": "square", "t": 0.5}).edges
    (-2.0, 2.0)
    """
    folder = Path(relative_to or "")
    if isinstance(spec, Lattice):
        return spec
    if isinstance(spec, Mapping):
        return _from_options(_proper_keys(spec), folder)
    if isinstance(spec, str) and _is_name(spec, folder):
        return _built_in(spec, {})
    if isinstance(spec, (str, os.PathLike)):
        return _from_options({"file": spec}, folder)
    if _is_pair(spec):
        from hpcdia.lattice.tabulated import from_arrays

        return from_arrays(*spec)
    raise InputError(
        f"a lattice is a name, a file, a mapping or a pair (energies, dos), not {quote(spec)}"
    )


def _is_pair(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.shape[:1] == (2,)
    return isinstance(value, (tuple, list)) and len(value) == 2


def _is_name(text: str, folder: Path) -> bool:
    """A bare word that is no file either is best reported as a misspelt name."""
    bare = not set(text) & set("./\\")
    return fold(text) in BUILT_IN or (bare and not os.path.exists(folder / text)) or not text


def _proper_keys(spec: Mapping[Any, Any]) -> dict[str, Any]:
    options = {}
    for key, value in spec.items():
        proper = choose("key in lattice:", SYNONYMS.get(fold(str(key)), str(key)), OPTIONS)
        if proper in options:
            raise InputError(f"the lattice has {proper} twice")
        options[proper] = value
    return {key: value for key, value in options.items() if value is not None}


def _from_options(options: dict[str, Any], folder: Path) -> Lattice:
    if ("name" in options) == ("file" in options):
        raise InputError("the lattice needs either 'name' or 'file'")
    if "name" in options:
        return _built_in(str(options.pop("name")), options)
    _refuse_others(options, ("file", "column", "window"), "a band file")
    if not isinstance(options["file"], (str, os.PathLike)):
        raise InputError(f"the lattice's file must be a path, not {quote(options['file'])}")
    return _from_file(_locate(os.fspath(options.pop("file")), folder), options)


def _locate(name: str, folder: Path) -> Path:
    """A job that was written on Windows separates its folders by backslashes."""
    path = folder / os.path.expanduser(name.replace("\0", "\ufffd"))
    with_slashes = folder / name.replace("\\", "/")
    return with_slashes if not os.path.exists(path) and os.path.exists(with_slashes) else path


def _refuse_others(options: Mapping[str, Any], allowed: tuple[str, ...], owner: str) -> None:
    for key in options:
        if key not in allowed:
            raise InputError(f"{key} does not apply to {owner}, which takes: {', '.join(allowed)}")


def _built_in(name: str, options: Mapping[str, Any]) -> Lattice:
    name = choose("lattice", name, BUILT_IN)
    _refuse_others(options, BUILT_IN[name], f"the {name} lattice")
    hoppings = {key: finite_number(key, value) for key, value in options.items()}
    low, high = _HOPPING_RANGE
    if not low <= abs(hoppings.get("t", 1)) <= high:
        raise InputError(f"t = {hoppings['t']:g} must be between {low:g} and {high:g} in size")
    return _build(name, **hoppings)


@lru_cache(maxsize=16)  # a script that loops over points names its lattice each time
def _build(name: str, **hoppings: float) -> Lattice:
    module = importlib.import_module(f"hpcdia.lattice.{name}")
    return getattr(module, name.capitalize())(**hoppings)


def _from_file(path: Path, options: Mapping[str, Any]) -> Lattice:
    from hpcdia.readers.dos_file import read_dos
    from hpcdia.readers.text_table import read_table
    from hpcdia.readers.wannier import is_wannier, read_wannier

    window = _window(options["window"]) if "window" in options else None
    table = read_table(path)
    if not is_wannier(table):
        return read_dos(table, options.get("column"), window)
    band = read_wannier(table)
    _refuse_others(options, ("file",), "a Wannier90 file")
    return band


def _window(ends: Any) -> tuple[float, float]:
    if not _is_pair(ends):
        raise InputError(f"window must be two energies, [low, high], not {quote(ends)}")
    low, high = (finite_number("window", end) for end in ends)
    if low >= high:
        raise InputError(f"window = [{low:g}, {high:g}] is empty: give the lower energy first")
    return low, high
