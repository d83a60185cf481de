"""Rows of format 2, completed with the columns that their targets imply.

Such rows stay as they are in a journal and among those set aside. They are completed on their way
into a table.
"""

from __future__ import annotations

import json

from hpcdia.scans.requested import add_requested
from hpcdia.scans.task import Target
from hpcdia.storage.encoding import RELEASE, rows_to_json

SINCE_FORMAT_3 = "orbital_splitting"  # every newer row has a value in this column


def completed_json(target: Target, text: str, orbitals: int) -> str:
    """Return the stored rows of a target with today's columns."""
    if f'"{SINCE_FORMAT_3}":' in text:
        return text
    rows = json.loads(text)
    release = rows.pop(RELEASE)
    add_requested({target: rows}, orbitals)
    return rows_to_json(rows, release)
