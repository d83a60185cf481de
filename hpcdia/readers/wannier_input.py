"""What Wannier90's input, seedname.win, says about the Hamiltonian beside it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.zone.path import Path as ZonePath
from hpcdia.readers.contents import NamedAtom
from hpcdia.readers.projections import Projection, projections_of
from hpcdia.readers.side_files import side_file
from hpcdia.readers.text import finite_number, quote, read_text, to_number
from hpcdia.readers.text_table import MAX_BYTES

_LENGTHS = {"ang": 1.0, "bohr": 0.529177210903}  # in Å: CODATA 2018
_LONGEST_MESH = 1000
_MARKS = ("begin", "end")
_JUMP = 1e-6  # of a path's length: the room for a jump between two of its stretches


class WannierInput(NamedTuple):
    """Lengths are in Å. The defaults are those of Wannier90 3."""

    name: str = ""
    spinors: bool | None = None  # None if the file states neither this nor num_wann
    spin: str | None = None  # of a spin-polarised calculation
    cell: Real | None = None  # [vector, axis]
    atoms: tuple[NamedAtom, ...] = ()
    mesh: Index | None = None
    wraps_centres: bool = False  # those in seedname_centres.xyz are moved into the home cell
    needs_shifts: bool = True  # H(R) is meant to be used with the shifts of seedname_wsvec.dat
    shift_tolerance: float = 1e-5  # within which two images of a function are equally near
    path: ZonePath | None = None  # its kpoint_path
    projections: tuple[Projection, ...] = ()  # one for each function, or for each two spinors


def input_beside(path: Path, functions: int) -> WannierInput:
    """Return the defaults if there is no such file, or if its num_wann is another."""
    if (win := side_file(path, ".win")) is None:
        return WannierInput()
    keywords = _Keywords(win)
    count = keywords.word("num_wann")
    if count is not None and to_number(count) != functions:
        return WannierInput()
    is_stated = count is not None or keywords.word("spinors") is not None
    cell, tolerance = _cell(keywords), keywords.word("ws_distance_tol")
    atoms = _atoms(keywords, cell)
    found = WannierInput(
        win.name,
        spinors=keywords.logical("spinors", False) if is_stated else None,
        spin=keywords.word("spin"),
        cell=cell,
        atoms=atoms,
        projections=projections_of(keywords.lines("projections"), atoms),
        mesh=_mesh(keywords),
        path=_path(keywords, cell),
        wraps_centres=keywords.logical("translate_home_cell", False),
        needs_shifts=keywords.logical("use_ws_distance", True)
        and not keywords.logical("write_ndegen_applied", False),
    )
    if tolerance is None:
        return found
    tolerance_name = f"ws_distance_tol in {win.name}"
    return found._replace(shift_tolerance=abs(finite_number(tolerance_name, tolerance)))


class _Keywords:
    """The keywords and blocks of a .win, in any letter case."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._text = re.sub(r"[!#].*", "", read_text(path, MAX_BYTES))

    def words(self, keyword: str) -> list[str] | None:
        found = re.search(rf"^[ \t]*{keyword}\b[ \t=:]*(.*)", self._text, re.I | re.M)
        return _split(found[1]) if found else None

    def word(self, keyword: str) -> str | None:
        words = self.words(keyword)
        return None if words is None else "".join(words[:1])

    def logical(self, keyword: str, default: bool) -> bool:
        if (value := self.word(keyword)) is None:
            return default
        # Fortran reads a logical by its first letter, after an optional point.
        letter = value.lstrip(".")[:1].lower()
        if letter not in ("t", "f"):
            raise InputError(f"{keyword} in {self.name} must be true or false, not {quote(value)}")
        return letter == "t"

    def _marks(self, keyword: str) -> list[re.Match[str] | None]:
        pattern = r"^[ \t]*{}[ \t=:]*{}\b"
        return [re.search(pattern.format(m, keyword), self._text, re.I | re.M) for m in _MARKS]

    def lines(self, keyword: str) -> list[str]:
        """Return those of a block, or none if it lacks its begin or its end."""
        begin, end = self._marks(keyword)
        return self._text[begin.end() : end.start()].split("\n") if begin and end else []

    def block(self, keyword: str) -> tuple[list[list[str]], float] | None:
        """Return the words of each row, and the unit of length that the first line may name."""
        begin, end = self._marks(keyword)
        if begin is None:
            return None
        if end is None or end.start() < begin.end():
            raise InputError(f"{keyword} in {self.name} has no line 'end {keyword}'")
        rows = list(filter(None, map(_split, self.lines(keyword))))
        if not rows or len(rows[0]) > 1:
            return rows, 1.0
        for name, length in _LENGTHS.items():
            if rows[0][0].lower().startswith(name):
                return rows[1:], length
        raise InputError(
            f"the unit of {keyword} in {self.name} must be ang or bohr, not {quote(rows[0][0])}"
        )

    def vector(self, keyword: str, words: list[str]) -> Real:
        """Return the first three words as numbers."""
        if len(words) < 3:
            raise InputError(
                f"{keyword} in {self.name} needs three numbers, not {quote(' '.join(words))}"
            )
        return np.array([finite_number(f"{keyword} in {self.name}", word) for word in words[:3]])


def _split(line: str) -> list[str]:
    return line.replace(",", " ").split()


def _cell(keywords: _Keywords) -> Real | None:
    if (block := keywords.block("unit_cell_cart")) is None:
        return None
    rows, unit = block
    cell = unit * np.array([keywords.vector("unit_cell_cart", row) for row in rows])
    if [len(row) for row in rows] != [3, 3, 3] or np.linalg.matrix_rank(cell) < 3:
        raise InputError(
            f"unit_cell_cart in {keywords.name} needs three independent vectors, one on each line"
        )
    return cell


def _atoms(keywords: _Keywords, cell: Real | None) -> tuple[NamedAtom, ...]:
    for keyword, axes in (("atoms_cart", np.eye(3)), ("atoms_frac", cell)):
        if axes is not None and (block := keywords.block(keyword)):
            rows, unit = block
            return tuple(
                NamedAtom(label, unit * keywords.vector(keyword, place) @ axes)
                for label, *place in rows
            )
    return ()


def _mesh(keywords: _Keywords) -> Index | None:
    if (words := keywords.words("mp_grid")) is None:
        return None
    mesh = keywords.vector("mp_grid", words)
    if (mesh != np.round(mesh).clip(1, _LONGEST_MESH)).any():
        raise InputError(
            f"mp_grid in {keywords.name} must be whole numbers from 1 to {_LONGEST_MESH}"
        )
    return mesh.astype(int)


def _path(keywords: _Keywords, cell: Real | None) -> ZonePath | None:
    """Only figures need the path, so a faulty one counts as none."""
    try:
        rows = (keywords.block("kpoint_path") or ([], 1.0))[0]
        ends = [keywords.vector("kpoint_path", row[at:]) for row in rows for at in (1, 5)]
    except InputError:
        return None
    reciprocal = np.eye(3) if cell is None else np.linalg.inv(cell).T
    lengths = [np.linalg.norm((b - a) @ reciprocal) for a, b in zip(ends[::2], ends[1::2])]
    if not (lengths and min(lengths) > 0):
        return None
    labels, corners, distances = [_label(rows[0][0])], [ends[0]], [0.0]
    for row, start, end, length in zip(rows, ends[::2], ends[1::2], lengths):
        if not np.allclose(start, corners[-1], atol=1e-4):
            labels[-1:] = f"{labels[-1]}|{_label(row[0])}", ""
            corners.append(start)
            distances.append(distances[-1] + _JUMP * float(sum(lengths)))
        labels.append(_label(row[4]))
        corners.append(end)
        distances.append(distances[-1] + float(length))
    return ZonePath(tuple(labels), np.array(corners), np.array(distances))


def _label(word: str) -> str:
    return "Γ" if word.lower().strip("\\$") in ("g", "gamma", "gm") else word
