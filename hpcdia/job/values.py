"""The value of an option, read from its place in a job file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from hpcdia.job import axes
from hpcdia.job.document import Node
from hpcdia.options import BAND_FILE, HOPPINGS, OCCUPATION, Form, Option
from hpcdia.readers import factory

SCAN_THE_SPLITTING = "to scan a crystal field, give the axis 'orbital_splitting'"


def read_values(fields: Mapping[str, Node], options: Iterable[Option]) -> dict[str, Any]:
    """Return the values of those options that are among the fields."""
    return {
        option.name: _value(fields[option.name], option)
        for option in options
        if option.name in fields
    }


def _value(node: Node, option: Option) -> Any:
    name, form = option.name, option.form
    if name in _SPECIAL:
        return _SPECIAL[name](node, name)
    if form is Form.NUMBER:
        return node.number(name)
    if form is Form.WHOLE_NUMBER:
        return node.whole_number(name)
    if form is Form.SWITCH:
        return node.switch(name)
    if form is Form.CHOICE:
        return node.choice(name, option.choices)
    if form is Form.SHAPE:
        return [item.whole_number(name) for item in node.items or (node,)]
    if form is Form.INTERVAL:
        return axes.read_interval(node, name) if node.pairs else _numbers(node, name)
    if form in (Form.NUMBERS, Form.HOPPINGS):
        return _numbers(node, name) if node.items else node.number(name)
    if form is Form.LISTS and node.items and all(item.items for item in node.items):
        return [_text(item, name) for item in node.items]
    return _text(node, name)


def _text(node: Node, name: str) -> str | list[str]:
    return [item.scalar(name) for item in node.items] if node.items else node.scalar(name)


def _numbers(node: Node, name: str) -> list[float]:
    """Read a list that, unlike an axis, may repeat a value."""
    axes.refuse_decimal_commas(node.items or (), name, may_repeat=True)
    return [item.number(name) for item in node.items or (node,)]


def _lattice(node: Node, name: str) -> object:
    if node.items and all(item.items for item in node.items):
        return [_numbers(column, name) for column in node.items]
    if node.pairs is None:
        return node.scalar(name)
    fields = node.fields(name, factory.OPTIONS, factory.SYNONYMS)
    source: dict[str, Any] = {
        key: _text(fields[key], key) for key in ("name", "file") if key in fields
    }
    return {**source, **read_values(fields, (*HOPPINGS, *BAND_FILE))}


def _crystal_field(node: Node, name: str) -> list[float]:
    if node.pairs or any(item.items for item in node.items or ()):
        raise node.error(f"{name} is one energy for each orbital; {SCAN_THE_SPLITTING}")
    return _numbers(node, name)


def _double_counting(node: Node, name: str) -> object:
    if node.pairs is None:
        return node.scalar(name)
    fields = node.fields(name, ("formula", OCCUPATION.name))
    return {key: value.scalar(key) for key, value in fields.items()}


# The options that a job writes in another way than their flags.
_SPECIAL = {
    "lattice": _lattice,
    "orbitals": _text,  # a count, or a list of Wannier functions
    "crystal_field": _crystal_field,
    "unit": Node.scalar,
    "double_counting": _double_counting,
    "omega": axes.read_axis,
}
