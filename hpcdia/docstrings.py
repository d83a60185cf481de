"""Sections of numpydoc docstrings that are written from a table."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Iterable
from typing import Any


def fill_docstring(documented: Any, section: str, entries: Iterable[tuple[str, str]]) -> None:
    """Replace `{section}` in a docstring by entries, each a heading and its explanation."""
    if documented.__doc__ is None:  # python -OO
        return
    text = "\n".join(
        f"{heading}\n{textwrap.indent(textwrap.fill(explanation, 76), '    ')}"
        for heading, explanation in entries
    )
    documented.__doc__ = inspect.cleandoc(documented.__doc__).replace(f"{{{section}}}", text)
