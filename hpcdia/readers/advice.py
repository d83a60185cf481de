"""Format an option for a message, as typed on the command line, in a job, or in Python."""

from __future__ import annotations

import json
import shlex

FLAG, JOB, KEYWORD = SYNTAXES = ("flag", "job", "keyword")

_FILE_FLAGS = {"unit": "file_unit", "orbitals": "pick_orbitals"}


def setting(syntax: str, key: str, value: object) -> str:
    """Spell an option of the model.

    >>> [setting(syntax, "unit", "eV") for syntax in SYNTAXES]
    ['--unit eV', 'unit: eV', 'unit="eV"']
    """
    if syntax == FLAG:
        dashes = "-" if len(key) == 1 else "--"
        return f"{dashes}{key.replace('_', '-')} {shlex.quote(_listed(value, ','))}"
    if syntax == JOB:
        return f"{key}: {_in_job(value)}"
    return f"{key}={_in_python(value)}"


def file_options(syntax: str, **options: object) -> str:
    """Spell the options of a band file.

    >>> file_options("flag", column=3, window=(-1, 2))
    '--column 3 --window -1 2'
    >>> file_options("job", column=3, window=(-1, 2))
    'lattice: {file: ..., column: 3, window: [-1, 2]}'
    """
    if syntax == FLAG:
        return " ".join(_file_flag(key, value) for key, value in options.items())
    if syntax == JOB:
        pairs = (setting(JOB, key, value) for key, value in options.items())
        return f"lattice: {{file: ..., {', '.join(pairs)}}}"
    pairs = (f'"{key}": {_in_python(value)}' for key, value in options.items())
    return f'lattice={{"file": ..., {", ".join(pairs)}}}'


def _file_flag(key: str, value: object) -> str:
    if key == "atoms" and isinstance(value, list):
        return setting(FLAG, key, ";".join(_listed(atom, ",") for atom in value))
    if key == "window":
        return f"--window {_listed(value, ' ')}"
    return setting(FLAG, _FILE_FLAGS.get(key, key), value)


def _listed(value: object, separator: str) -> str:
    items = value if isinstance(value, (tuple, list)) else [value]
    return separator.join(f"{item:g}" if isinstance(item, float) else str(item) for item in items)


def _in_job(value: object) -> str:
    if isinstance(value, str) and set(value) & set(":,[]{}#"):
        return _in_python(value)
    return f"[{_listed(value, ', ')}]" if isinstance(value, (tuple, list)) else _listed(value, "")


def _in_python(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else _in_job(value)
