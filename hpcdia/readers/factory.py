"""From what a user writes for a lattice to the lattice.

A lattice's module is imported only when it is asked for: every rank of a job pays for start-up.
"""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.built_in import BUILT_IN, built_in
from hpcdia.lattice.harmonics import D_SHELL
from hpcdia.readers.advice import KEYWORD
from hpcdia.readers.contents import MAX_ORBITALS, SPIN_ORDERS, Request
from hpcdia.readers.text import choose, finite_number, fold, quote
from hpcdia.readers.units import unit_named

_FILE_OPTIONS = (
    "file",
    "column",
    "window",
    "unit",
    "orbitals",
    "ordering_vector",
    "atoms",
    "moments",
    "symmetry_tolerance",
    "spinors",
    "cell",
)
OPTIONS = ("name", "t", "t_prime", *_FILE_OPTIONS)
SYNONYMS = dict.fromkeys(("tp", "t'", "t′", "t’", "tprime"), "t_prime")

_SPELLINGS = {"zx": "xz", "zy": "yz", "yx": "xy", "3z2-r2": "z2", "x2y2": "x2-y2", "x2": "x2-y2"}
_HOPPING_RANGE = (1e-30, 1e30)


def make_lattice(
    spec: Any,
    *,
    relative_to: Path | str | None = None,
    orbitals: Any = None,
    crystal_field: Any = None,
    unit: str | None = None,
    double_counting: Any = None,
    orbital_names: Any = None,
    syntax: str = KEYWORD,
) -> Lattice:
    """Return the lattice that `spec` describes, or raise InputError.

    `spec` is a Lattice, a name, a file's path, a mapping of OPTIONS, or a pair of arrays
    (energies, dos). A relative path starts from the folder `relative_to`. `orbitals` is a count,
    or a list that picks Wannier functions. A file's band is converted to `unit`; any other is
    declared to be in it. Advice is spelt in `syntax`: "flag", "job" or "keyword".

    >>> make_lattice({"name": "square", "t": 0.5}).edges
    (-2.0, 2.0)
    """
    request = Request(unit=None if unit is None else unit_named(unit), syntax=syntax)
    request = _with_orbitals(request, orbitals)._replace(double_counting=double_counting)
    folder = Path(relative_to or "")
    if isinstance(spec, (str, os.PathLike)):
        spec = {"name" if isinstance(spec, str) and _is_name(spec, folder) else "file": spec}
    if isinstance(spec, Mapping):
        spec = _proper_keys(spec)
    lattice: Lattice
    if isinstance(spec, dict) and "file" in spec:
        request = _with_file_options(request, spec)
        lattice = _from_file(spec["file"], folder, request)
    else:
        lattice = _without_file(spec, request)
    if request.orbitals not in (None, lattice.orbitals):
        lattice = _copies(lattice, request.orbitals)
    if orbital_names is not None:
        lattice = lattice.with_orbital_names(_orbital_names(orbital_names, lattice.orbitals))
    if double_counting is not None:
        lattice = _with_double_counting(lattice, double_counting)
    if crystal_field is not None:
        lattice = lattice.with_crystal_field(_numbers("crystal_field", crystal_field))
    if request.unit in (None, lattice.unit):
        return lattice
    if lattice.unit:
        raise InputError(f"this lattice is in {lattice.unit}: make it again for {request.unit}")
    lattice = copy.copy(lattice)  # the original is cached, or the caller's
    lattice.unit = request.unit
    return lattice


def _orbital_names(given: Any, orbitals: int) -> tuple[str, ...]:
    """Take the spellings of Wannier90 and of VASP too, such as dxy and dx2-y2."""
    words = given if _is_list(given) else str(given).split(",")
    spelt = (re.sub(r"^d_?|[\s^]", "", str(word).strip().lower()) for word in words)
    names = tuple(choose("orbital name", _SPELLINGS.get(word, word), D_SHELL) for word in spelt)
    if len(names) != orbitals or len(set(names)) < orbitals:
        raise InputError(
            f"orbital_names needs a different name for each of an atom's {orbitals} orbitals, "
            f"not {quote(given)}"
        )
    return names


def _with_double_counting(lattice: Lattice, given: Any) -> Lattice:
    from hpcdia.lattice.crystal import Crystal
    from hpcdia.readers.atoms import checked_double_counting

    rule = checked_double_counting(given)
    if isinstance(lattice, Crystal):
        return lattice.with_double_counting(rule)
    if rule.formula or rule.energy:
        raise InputError(
            "double_counting moves correlated atoms against other functions, and this lattice "
            "has none: it would only shift mu, so leave it out"
        )
    return lattice


def _without_file(spec: Any, request: Request) -> Lattice:
    if request.picked:
        raise InputError(
            f"orbitals = {list(request.picked)} picks Wannier functions from a file; "
            "for copies of this band, give their number"
        )
    if isinstance(spec, Lattice):
        return spec
    if isinstance(spec, dict):
        return _built_in(spec)
    if _is_list(spec) and len(spec) == 2:
        from hpcdia.lattice.bands.tabulated import from_arrays

        return from_arrays(*spec)
    raise InputError(
        f"a lattice is a name, a file, a mapping or a pair (energies, dos), not {quote(spec)}"
    )


def _is_name(text: str, folder: Path) -> bool:
    """Tell a name from a path. A bare word that is no file counts as a name, except DOSCAR."""
    bare = not set(text) & set("./\\") and text != "DOSCAR"
    return fold(text) in BUILT_IN or (bare and not os.path.exists(folder / text)) or not text


def _proper_keys(spec: Mapping[Any, Any]) -> dict[str, Any]:
    options = {}
    for key, value in spec.items():
        proper = choose("key in lattice:", SYNONYMS.get(fold(str(key)), str(key)), OPTIONS)
        if proper in options:
            raise InputError(f"the lattice has {proper} twice")
        options[proper] = value
    options = {key: value for key, value in options.items() if value is not None}
    if ("name" in options) == ("file" in options):
        raise InputError("the lattice needs either 'name' or 'file'")
    return options


def _refuse_others(options: Mapping[str, Any], allowed: tuple[str, ...], owner: str) -> None:
    for key in options:
        if key not in allowed:
            raise InputError(f"{key} does not apply to {owner}, which takes: {', '.join(allowed)}")


def _built_in(options: dict[str, Any]) -> Lattice:
    name = choose("lattice", str(options.pop("name")), BUILT_IN)
    _refuse_others(options, BUILT_IN[name], f"the {name} lattice")
    hoppings = {key: _numbers(key, value) for key, value in options.items()}
    count = _count("the number of hoppings", max(map(len, hoppings.values()), default=1))
    if any(len(values) not in (1, count) for values in hoppings.values()):
        raise InputError("t and t_prime must each be one number, or one for each orbital")
    low, high = _HOPPING_RANGE
    for t in hoppings.get("t", ()):
        if not low <= abs(t) <= high:
            raise InputError(f"t = {t:g} must be between {low:g} and {high:g} in size")
    bands = [
        built_in(name, **{key: values[orbital % len(values)] for key, values in hoppings.items()})
        for orbital in range(count)
    ]
    return bands[0] if count == 1 else _independent(bands)


def _with_file_options(request: Request, options: Mapping[str, Any]) -> Request:
    from hpcdia.readers.atoms import checked_atoms

    _refuse_others(options, _FILE_OPTIONS, "a band file")

    def checked(key: str, check: Callable[[Any], Any]) -> Any:
        return check(options[key]) if key in options else None

    return _with_orbitals(request, options.get("orbitals"))._replace(
        column=options.get("column"),
        window=checked("window", _window),
        file_unit=checked("unit", unit_named),
        ordering_vector=checked("ordering_vector", _ordering_vector),
        atoms=checked("atoms", checked_atoms),
        moments=checked("moments", lambda signs: _numbers("moments", signs)),
        symmetry_tolerance=checked(
            "symmetry_tolerance", partial(finite_number, "symmetry_tolerance")
        ),
        cell=checked("cell", _cell),
        spinors=checked("spinors", lambda order: choose("spinors", str(order), SPIN_ORDERS)),
    )


def _cell(vectors: Any) -> Real:
    rows = [_numbers("cell", row) for row in vectors] if _is_list(vectors) else []
    if [len(row) for row in rows] != [3, 3, 3] or np.linalg.matrix_rank(rows) < 3:
        raise InputError(
            "cell must be three independent lattice vectors in Å, like "
            f"[[3.8, 0, 0], [0, 3.8, 0], [0, 0, 3.8]], not {quote(vectors)}"
        )
    return np.array(rows)


def _from_file(name: Any, folder: Path, request: Request) -> Lattice:
    from hpcdia.readers.band_file import read_band_file

    if not isinstance(name, (str, os.PathLike)):
        raise InputError(f"the lattice's file must be a path, not {quote(name)}")
    return read_band_file(_locate(os.fspath(name), folder), request)


def _locate(name: str, folder: Path) -> Path:
    """A job that was written on Windows separates its folders by backslashes."""
    path = folder / os.path.expanduser(name.replace("\0", "\ufffd"))
    with_slashes = folder / name.replace("\\", "/")
    return with_slashes if not os.path.exists(path) and os.path.exists(with_slashes) else path


def _with_orbitals(request: Request, orbitals: Any) -> Request:
    """Enter a count of orbitals, or a list of Wannier functions."""
    if orbitals is None:
        return request
    if not _is_list(orbitals):
        count = _count("orbitals", orbitals)
        if request.orbitals not in (None, count):
            raise InputError(f"orbitals is given twice, as {request.orbitals} and as {count}")
        return request._replace(orbitals=count)
    numbers = _numbers("orbitals", orbitals)
    if len(set(numbers)) < len(numbers) or not all(n >= 1 and n.is_integer() for n in numbers):
        raise InputError(
            f"orbitals must list different Wannier functions, numbered from 1: {quote(orbitals)}"
        )
    picked = tuple(map(int, numbers))
    if request.picked not in (None, picked):
        raise InputError(f"orbitals is given twice, as {quote(orbitals)} and as another list")
    return request._replace(picked=picked)


def _copies(lattice: Lattice, count: int) -> Lattice:
    if not isinstance(lattice, Band):
        raise InputError(f"orbitals = {count}, but the lattice has {lattice.orbitals} orbitals")
    copies = _independent([lattice] * count)
    filling = lattice.origin.fermi_filling
    copies.origin = lattice.origin._replace(fermi_filling=filling and count * filling)
    return copies


def _independent(bands: list[Band]) -> Lattice:
    from hpcdia.lattice.independent import IndependentBands

    return IndependentBands(bands)


def _is_list(value: Any) -> bool:
    return isinstance(value, (tuple, list, range)) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    """Return one number, or a list of them, as a tuple."""
    values = value if _is_list(value) else [value]
    if not len(values):
        raise InputError(f"{name} is an empty list")
    return tuple(finite_number(name, item) for item in values)


def _count(name: str, value: Any) -> int:
    count = finite_number(name, value)
    if not (count.is_integer() and 1 <= count <= MAX_ORBITALS):
        raise InputError(f"{name} is {count:g}, but hpcdia treats 1 to {MAX_ORBITALS} orbitals")
    return int(count)


def _window(ends: Any) -> tuple[float, float]:
    if not (_is_list(ends) and len(ends) == 2):
        raise InputError(f"window must be two energies, [low, high], not {quote(ends)}")
    low, high = _numbers("window", ends)
    if low >= high:
        raise InputError(f"window = [{low:g}, {high:g}] is empty: give the lower energy first")
    return low, high


def _ordering_vector(components: Any) -> tuple[float, ...]:
    if not (_is_list(components) and 1 <= len(components) <= 3):
        raise InputError(
            "ordering_vector must be up to three reduced coordinates, like [0.5, 0.5, 0], "
            f"not {quote(components)}"
        )
    return (*_numbers("ordering_vector", components), 0.0, 0.0)[:3]
