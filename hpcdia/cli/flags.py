"""The flag of an option, and how its text is read."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import Any

from hpcdia.errors import InputError
from hpcdia.options import Form, Option
from hpcdia.readers.text import finite_number


def add_flags(parser: argparse.ArgumentParser, title: str, options: Iterable[Option]) -> None:
    """Add the flags of some options, under one title in the help."""
    group = parser.add_argument_group(title)
    for option in options:
        settings = {"help": option.meaning.replace("%", "%%"), **_FORMS[option.form]}
        if option.choices:
            settings["choices"] = option.choices
        if isinstance(option.default, str):
            settings["help"] += f" The default is {option.default}."
        if flags := flags_of(option):
            group.add_argument(*flags, default=option.default, required=option.required, **settings)


def flags_of(option: Option) -> tuple[str, ...]:
    return (f"--{option.name.replace('_', '-')}",) if option.flags is None else option.flags


def given_values(arguments: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    """Return the values of those options whose flags were given, by the options' names."""
    values = {
        option.name: getattr(arguments, flags_of(option)[-1].lstrip("-").replace("-", "_"))
        for option in options
    }
    return {name: value for name, value in values.items() if value is not None}


def number(text: str) -> float:
    try:
        return finite_number("the value", text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _numbers(text: str) -> list[float]:
    return [number(word) for word in text.split(",")]


def _lists(text: str) -> list[list[float]]:
    return [_numbers(row) for row in text.split(";")]


def _baths(text: str) -> list[list[float]]:
    return _lists(text) if text else []


def _shape(text: str) -> list[float]:
    return [int(n) if n.is_integer() else n for n in _numbers(text.lower().replace("x", ","))]


def _hoppings(text: str) -> float | list[float]:
    # `--t 0,5` is far likelier a decimal comma than an orbital without hopping: `number` says so.
    if text.lstrip("+-").startswith("0,") and text.count(",") == 1 and "." not in text:
        number(text)
    values = _numbers(text)
    return values if len(values) > 1 else values[0]


def _sites(text: str) -> int | str:
    """Pass on any other text than a whole number, since the model's check explains it better."""
    try:
        return int(text)
    except ValueError:
        return text


_FORMS: dict[Form, dict[str, Any]] = {
    Form.NUMBER: {"type": number, "metavar": "NUMBER"},
    Form.WHOLE_NUMBER: {"type": int, "metavar": "COUNT"},
    Form.TEXT: {},
    Form.CHOICE: {"type": str.lower},
    Form.SWITCH: {"action": "store_true"},
    Form.NUMBERS: {"type": _numbers, "metavar": "LIST"},
    Form.HOPPINGS: {"type": _hoppings, "metavar": "NUMBER|LIST"},
    Form.INTERVAL: {"type": number, "nargs": 2, "metavar": ("LOW", "HIGH")},
    Form.SHAPE: {"type": _shape, "metavar": "SHAPE"},
    Form.LISTS: {"type": _lists, "metavar": "LISTS"},
    Form.BATHS: {"type": _baths, "action": "extend", "metavar": "LISTS"},
    Form.SITES: {"type": _sites, "metavar": "N|auto"},
}
