"""hpcdia init: a folder with the example jobs and the SLURM templates."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path

from hpcdia.errors import InputError

# In a checkout these are links to the top-level folders; a wheel holds the files themselves.
_EXAMPLES = Path(__file__).parent.parent / "examples"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="it is created if need be")


def execute(arguments: argparse.Namespace) -> int:
    for name in ("jobs", "slurm"):
        if not (_EXAMPLES / name).is_dir():
            raise InputError(f"this installation lacks {_EXAMPLES / name}")
        for source in sorted((_EXAMPLES / name).rglob("*")):
            if source.is_file():
                _copy(source.read_bytes(), arguments.folder / source.relative_to(_EXAMPLES))
    return 0


def _copy(content: bytes, copy: Path) -> None:
    try:
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            print(copy)
        elif copy.read_bytes() != content:
            log.warning("%s is left as it is, and differs from the example", copy)
    except OSError as error:
        raise InputError(f"cannot write {copy}: {error.strerror}") from error
