"""Text as people save and type it: encodings, line ends, numbers and names."""

from __future__ import annotations

import difflib
import logging
import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from hpcdia.errors import InputError

# Numbers and keys are the same in all code pages. Windows-1256 has a letter for every byte, so the
# comments of any other page cannot make a file unreadable. With ascii listed, the detector
# stops at UTF-8 where that fits.
_ENCODINGS = [
    "ascii",
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "utf_32_le",
    "utf_32_be",
    "cp1252",
    "cp1256",
]
_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or zip archive; save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x89HDF": "an HDF5 file, not text",
}
# What word processors and web pages put in place of a space, or of nothing.
_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f\u3000\f", " " * 6, "\ufeff\u200b\x1a")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")
# Fortran writes D for E, and no letter at all before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ed]([+-]?\d+))?", re.ASCII | re.I)
_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d+)([+-]\d{3})", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.I)

log = logging.getLogger(__name__)


def read_text(path: Path, limit: int, *, shown: bool = False) -> str:
    """Return the text of a file of at most `limit` bytes, with \\n for every kind of line end.

    Numbers and keys are the same in every code page. If its words will be `shown` too, a guess
    at the code page is logged.
    """
    from charset_normalizer import from_bytes  # only the rank that reads files needs it

    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path}: is {kind}")
    if len(data) > limit:
        raise InputError(f"{path}: is too large: the limit is {limit / 1e6:g} MB")
    # Tables look like noise to the detector, so no threshold may rule an encoding out.
    match = from_bytes(
        data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )[0]
    if shown and match.encoding.startswith("cp"):
        log.warning(
            "%s is not UTF-8: its letters are taken for Windows-%s", path, match.encoding[2:]
        )
    text = str(match)
    text = re.sub(r"\r{1,2}\n|[\r\x85\u2028\u2029]", "\n", text).translate(_INVISIBLE)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise error_at(path, line, f"holds the control character {control[0]!r}: is this text?")
    return text


def error_at(path: Path, line: int, cause: str) -> InputError:
    """Return the error for a fault on one line of a file."""
    return InputError(f"{path}, line {line}: {cause}")


@contextmanager
def naming(path: Path, kind: str) -> Iterator[None]:
    """Start every InputError with the file's path, and with the format that it was taken for."""
    try:
        yield
    except InputError as error:
        cause = str(error)
        cause = cause[len(str(path)) :] if cause.startswith(str(path)) else f": {cause}"
        raise InputError(f"{path} ({kind}){cause}") from None


def quote(text: object) -> str:
    """Show a user's value in a message, cut short if it is long."""
    shown = repr(text)
    return shown if len(shown) <= 60 else f"{shown[:56]}...{shown[-1]}"


def to_number(text: str) -> float | None:
    """Return the number that `text` spells, NaN and infinity included, or None.

    >>> to_number("1.0D-03"), to_number("−2"), to_number("1_0")
    (0.001, -2.0, None)
    """
    text = text.strip().replace("−", "-").replace("–", "-")
    if match := _NUMBER.fullmatch(text) or _BARE_EXPONENT.fullmatch(text):
        return float(f"{match[1]}e{match[2] or 0}") + 0.0  # the sum turns -0.0 into 0.0
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else None


def finite_number(name: str, value: object) -> float:
    """Return a number, or the text of one, as a float. `name` is for the error."""
    number = None if isinstance(value, bool) else to_number(str(value))
    if number is None:
        if to_number(str(value).replace(",", ".")) is not None:
            raise InputError(decimal_comma(name, str(value)))
        raise InputError(f"{name} must be a number, not {quote(value)}")
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {quote(value)}")
    return number


def decimal_comma(name: str, text: str) -> str:
    """Say that `text` seems to be written with a decimal comma."""
    return (
        f"{name}: {quote(text)} looks like a number with a decimal comma; write "
        f"{quote(text.replace(',', '.'))}, or for several values a list like [1, 2]"
    )


def fold(name: str) -> str:
    """Return the form in which names are compared: any letter case, and - or space for _."""
    return re.sub(r"[- ]", "_", name.strip().casefold())


def choose(what: str, name: str, choices: Collection[str]) -> str:
    """Return the choice that `name` spells, or raise an error that offers the nearest."""
    folded = {fold(choice): choice for choice in choices}
    wanted = fold(name)
    if wanted in folded:
        return folded[wanted]
    nearest = difflib.get_close_matches(wanted[:60], folded, n=1, cutoff=0.55)
    nearest = nearest or [key for key in folded if len(key) == 1 and wanted.startswith(key)]
    hint = f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""
    raise InputError(f"unknown {what} {quote(name)}{hint} (one of: {', '.join(choices)})")
