"""A YAML file as a tree whose every value knows its line.

Scalars stay text until the reader of each key converts them, because YAML guesses types wrongly:
it takes 1e-3 for text, 010 for eight and 1:30 for ninety.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from hpcdia.errors import InputError
from hpcdia.readers.text import choose, decimal_comma, error_at, finite_number, fold, quote

MAX_DEPTH = 20
MAX_VALUES = 500_000  # with every alias written out

_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map")}
_NULLS = ("", "~", "null", "Null", "NULL")
_SWITCHES = {"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}


@dataclass(frozen=True)
class Node:
    """A scalar has `text`, a list `items`, and a mapping `pairs`. An empty value has none."""

    path: Path
    line: int
    text: str | None = None
    items: tuple[Node, ...] | None = None
    pairs: tuple[tuple[Node, Node], ...] | None = None
    columns: tuple[int, int] | None = None  # where an unquoted scalar starts and ends

    def error(self, cause: str) -> InputError:
        return error_at(self.path, self.line, cause)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add this value's file and line to an InputError."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def scalar(self, name: str) -> str:
        if self.text is not None:
            return self.text
        if self.items is None and self.pairs is None:
            raise self.error(f"{name} is empty: it needs a value")
        found = "a list" if self.pairs is None else "a mapping"
        raise self.error(f"{name} must be a single value, not {found}")

    def number(self, name: str) -> float:
        text = self.scalar(name)
        with self.blamed():
            return finite_number(name, text)

    def whole_number(self, name: str) -> int:
        number = self.number(name)
        if not number.is_integer():
            raise self.error(f"{name} must be a whole number, not {quote(self.text)}")
        return int(number)

    def switch(self, name: str) -> bool:
        return _SWITCHES[self.choice(name, _SWITCHES)]

    def choice(self, name: str, choices: Collection[str]) -> str:
        text = self.scalar(name)
        with self.blamed():
            return choose(name, text, choices)

    def fields(
        self, name: str, keys: Collection[str], synonyms: Mapping[str, str] | None = None
    ) -> dict[str, Node]:
        """Return a mapping's values by their proper keys. Unknown and repeated keys are errors."""
        if self.pairs is None:
            found = "" if self.text is None else f", not {quote(self.text)}"
            raise self.error(f"{name} must be written as 'key: value', with a space{found}")
        fields: dict[str, Node] = {}
        lines: dict[str, int] = {}
        previous = ("", self)
        for key, value in self.own_pairs():
            text = key.scalar("a key")
            if previous[1].touches(key) and text[0].isdigit():
                raise key.error(decimal_comma(previous[0], f"{previous[1].text},{text}"))
            if ":" in text:
                raise key.error(f"{quote(text)} needs a space after the colon")
            with key.blamed():
                proper = choose(f"key in {name}:", (synonyms or {}).get(fold(text), text), keys)
            if proper in fields:
                raise key.error(f"duplicate key {quote(text)}: it is also on line {lines[proper]}")
            fields[proper], lines[proper] = value, key.line
            previous = (proper, value)
        return fields

    def own_pairs(self) -> list[tuple[Node, Node]]:
        """Return a mapping's pairs, with those that it takes from others by the merge key <<."""
        pairs = [pair for pair in self.pairs or () if pair[0].text != "<<"]
        taken = {fold(key.text or "") for key, _ in pairs}
        for key, value in self.pairs or ():
            for source in (value.items or (value,)) if key.text == "<<" else ():
                if source.pairs is None:
                    raise key.error("<< must be followed by a mapping")
                new = [p for p in source.own_pairs() if fold(p[0].text or "") not in taken]
                taken.update(fold(name.text or "") for name, _ in new)
                pairs += new
        return pairs

    def touches(self, following: Node) -> bool:
        """Tell whether a whole number is followed by another scalar with only a comma between."""
        return (
            self.columns is not None
            and following.columns is not None
            and (self.line, self.columns[1] + 1) == (following.line, following.columns[0])
            and (self.text or "").lstrip("+-").isdigit()
        )


def parse(path: Path, text: str) -> Node:
    """Return the one document in `text`. No tag is ever executed."""
    source = "\n".join(_without_tabs(path, text))
    try:
        events = yaml.parse(source, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        documents = _Composer(path, events).documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, source, error) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: is not valid YAML: {str(error).splitlines()[0]}") from None
    if not documents:
        raise InputError(f"{path}: is empty")
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here; a file holds one job")
    return documents[0]


def dump(value: object) -> str:
    """Return the YAML text of nested mappings and sequences, numpy's included."""
    return yaml.safe_dump(
        _plain(value, 0), sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _plain(value: Any, depth: int) -> object:
    if depth > MAX_DEPTH:
        raise InputError(f"the job is nested too deeply: the limit is {MAX_DEPTH} levels")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item is not None}
        return {str(key): _plain(item, depth + 1) for key, item in given.items()}
    if isinstance(value, (list, tuple, range)):
        return [_plain(item, depth + 1) for item in value]
    if isinstance(value, (str, os.PathLike)):
        return str(os.fspath(value))
    if value is None or isinstance(value, (int, float)):
        return value
    raise InputError(f"a job holds numbers, text, lists and mappings, not {quote(value)}")


def _without_tabs(path: Path, text: str) -> Iterator[str]:
    """Yield the lines without tabs. A tab is refused unless it is in a comment or ends a line."""
    for number, line in enumerate(text.split("\n"), 1):
        if "\t" in re.split(r"(?:^|\s)#", line, maxsplit=1)[0].rstrip():
            raise error_at(path, number, "holds a tab, which YAML does not allow; use spaces")
        yield line.replace("\t", " ")


def _syntax_error(path: Path, source: str, error: yaml.MarkedYAMLError) -> InputError:
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if "mapping values" in cause or "block" in cause:
        cause += "; check the indentation, and that a space follows each colon"
    line = error.problem_mark.line if error.problem_mark else 0
    return error_at(path, min(line, source.rstrip().count("\n")) + 1, cause)


class _Composer:
    """Builds nodes from the parser's events, and checks the limits on size and depth as it goes."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path = path
        self.events = events
        self.anchors: dict[str, tuple[Node, int, int]] = {}  # node, its values, its height
        self.values = 0

    def documents(self) -> list[Node]:
        roots = (event for event in self.events if isinstance(event, yaml.NodeEvent))
        nodes = (self.compose(event, 0)[0] for event in roots)
        return [node for node in nodes if node != Node(self.path, node.line)]

    def compose(self, event: Any, depth: int) -> tuple[Node, int]:
        """Return the node that starts with `event`, and how many levels it has."""
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise error_at(self.path, line, f"the alias *{event.anchor} is not defined above")
            node, values, height = self.anchors[event.anchor]
            self.count(line, values, depth + height)
            return node, height
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise error_at(self.path, line, f"the YAML tag {quote(event.tag)} is not allowed")
        before = self.values
        self.count(line, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            node, height = self.scalar(event, line), 0
        else:
            node, height = self.collection(event, line, depth)
        if event.anchor:
            self.anchors[event.anchor] = (node, self.values - before, height)
        return node, height

    def scalar(self, event: Any, line: int) -> Node:
        if event.style:
            return Node(self.path, line, event.value.strip() or None)
        if event.value in _NULLS:
            return Node(self.path, line)
        columns = (event.start_mark.column, event.end_mark.column)
        return Node(self.path, line, event.value, columns=columns)

    def collection(self, start: Any, line: int, depth: int) -> tuple[Node, int]:
        children, height = [], 0
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            child, below = self.compose(event, depth + 1)
            children.append(child)
            height = max(height, below + 1)
        if isinstance(start, yaml.SequenceStartEvent):
            return Node(self.path, line, items=tuple(children)), height
        return Node(self.path, line, pairs=tuple(zip(children[::2], children[1::2]))), height

    def count(self, line: int, values: int, depth: int) -> None:
        self.values += values
        if depth > MAX_DEPTH:
            raise error_at(self.path, line, f"nested too deeply: the limit is {MAX_DEPTH} levels")
        if self.values > MAX_VALUES:
            cause = f"too many values, with aliases written out: the limit is {MAX_VALUES:,}"
            raise error_at(self.path, line, cause)
