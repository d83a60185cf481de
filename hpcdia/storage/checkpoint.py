"""The checkpoint folder: a manifest, and a journal of finished rows and of the chains' states.

The journal is cut into pieces. The newest is written anew and renamed into place at every save,
until it is full. Each line has its own checksum, so damage costs only the lines that it hits.
"""

from __future__ import annotations

import json
import logging
import shutil
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcdia.errors import InputError
from hpcdia.scans.task import Target, Task
from hpcdia.storage.description import (
    FORMAT,
    FORMAT_VERSION,
    STATE_VERSION,
    Description,
    check_format,
)
from hpcdia.storage.encoding import (
    Evaluations,
    Finished,
    target_fields,
    target_from,
    task_from_json,
    task_to_json,
    to_json,
)
from hpcdia.storage.failures import merge
from hpcdia.storage.files import beside, sync_folder, write_whole, writing
from hpcdia.storage.format_1 import upgrade_json

PIECE_BYTES = 1_000_000
_END = b"end\n"
# The kinds of record. Those of another STATE_VERSION are ignored.
_ROWS, _RETRY = "rows", "retry"
_TASK, _EVALUATIONS = f"task/{STATE_VERSION}", f"evaluations/{STATE_VERSION}"

log = logging.getLogger(__name__)


class DamagedManifest(InputError):
    """The manifest is damaged. A run can write it again, but a reader cannot proceed."""


@dataclass
class Progress:
    """What a journal holds. Tasks and evaluations are keyed by the task's first target."""

    finished: Finished = field(default_factory=dict)
    tasks: list[Task] = field(default_factory=list)  # newest first; older ones may be outdated
    evaluations: dict[Target, Evaluations] = field(default_factory=dict)
    retried: set[Target] = field(default_factory=set)  # marked for a second attempt
    reopened: set[Target] = field(default_factory=set)  # those of them that still wait for it


class Checkpoint:
    """The folder beside a result file."""

    def __init__(self, output: Path) -> None:
        self.folder = beside(output, ".checkpoint")
        self._manifest = self.folder / "manifest.json"

    def describe(self) -> Description | None:
        """Return the job that the folder belongs to, or None if there is no manifest."""
        try:
            fields = json.loads(self._manifest.read_bytes())
            check_format(self.folder, fields["format"], fields["format_version"])
            if fields.pop("checksum") != _checksum(fields):
                raise ValueError("wrong checksum")
        except (FileNotFoundError, NotADirectoryError):
            return None
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {self._manifest}: {error.strerror}") from error
        except (ValueError, KeyError, TypeError) as error:
            raise DamagedManifest(
                f"{self._manifest} is damaged; `hpcdia run` on the same job mends it"
            ) from error
        lattice = {
            key: np.array(value) if isinstance(value, list) else value
            for key, value in fields["lattice"].items()
        }
        targets = [target_from(target) for target in fields["targets"]]
        return Description(
            fields["job"], fields["physics"], lattice, targets, fields.get("restarted_by", "")
        )

    def read(self, physics: dict[str, str], *, mend: bool = False) -> Progress:
        """Return the intact records, and warn of damaged ones, which `mend` also deletes."""
        progress = Progress()
        tasks: dict[Target, str] = {}
        for line in self._sound_lines(_checksum(physics), mend):
            _, kind, name, payload = line.decode().rstrip().split("\t")
            target = target_from(json.loads(name))
            if kind == _EVALUATIONS:
                progress.evaluations.setdefault(target, {}).update(json.loads(payload))
                continue
            progress.evaluations.pop(target, None)
            tasks.pop(target, None)
            if kind == _TASK:
                tasks[target] = payload
            elif kind == _ROWS:
                merge(progress.finished, {target: upgrade_json(target, payload)})
                progress.reopened.discard(target)
            elif kind == _RETRY:
                progress.retried.add(target)
                progress.reopened.add(target)
        progress.tasks = [task_from_json(text) for text in reversed(tasks.values())]
        return progress

    def begin(self, description: Description) -> Journal:
        """Write the manifest, and return the journal that this run adds to."""
        fields = {"format": FORMAT, "format_version": FORMAT_VERSION, **vars(description)}
        fields["targets"] = list(map(target_fields, description.targets))
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
        sync_folder(self.folder.parent)
        write_whole(self._manifest, to_json({**fields, "checksum": _checksum(fields)}).encode())
        last = max((int(piece.stem) for piece in self._pieces()), default=0)
        return Journal(self.folder, last + 1, _checksum(description.physics))

    def remove(self) -> None:
        if self.folder.exists():
            with writing(self.folder):
                self._manifest.unlink(missing_ok=True)  # first, so readers turn to the result
                shutil.rmtree(self.folder)

    def _pieces(self) -> list[Path]:
        pieces = (piece for piece in self.folder.glob("*.journal") if piece.stem.isdecimal())
        return sorted(pieces, key=lambda piece: int(piece.stem))

    def _sound_lines(self, seed: int, mend: bool) -> Iterator[bytes]:
        for piece in self._pieces():
            try:
                content = piece.read_bytes()
            except FileNotFoundError:  # the run has just finished
                continue
            except OSError as error:
                raise InputError(f"cannot read {piece}: {error.strerror}") from error
            lines = content.splitlines(keepends=True)
            sound = [line for line in lines if line == _sealed(line[9:], seed)]
            if lines != [*sound, _END]:
                log.warning(
                    "checkpoint piece %s is damaged: %d records in it are sound, and the rest %s",
                    piece,
                    len(sound),
                    "will be computed again" if mend else "are left out",
                )
                if mend:
                    write_whole(piece, b"".join((*sound, _END)))
            yield from sound


class Journal:
    """Takes records at any time; they are safe once `save` has returned."""

    def __init__(self, folder: Path, number: int, seed: int) -> None:
        self._folder = folder
        self._number = number
        self._seed = seed
        self._saved = b""
        self._unsaved: list[bytes] = []

    def add_rows(self, target: Target, rows: str) -> None:
        self._add(_ROWS, target, rows)

    def add_retry(self, target: Target) -> None:
        self._add(_RETRY, target, "null")

    def add_task(self, task: Task) -> None:
        self._add(_TASK, task.targets[0], task_to_json(task))

    def add_evaluations(self, task: Task, evaluations: Evaluations) -> None:
        if evaluations:
            self._add(_EVALUATIONS, task.targets[0], to_json(evaluations))

    def save(self) -> None:
        if not self._unsaved:
            return
        content = b"".join((self._saved, *self._unsaved))
        write_whole(self._folder / f"{self._number:06}.journal", content + _END)
        self._saved, self._unsaved = content, []
        if len(content) >= PIECE_BYTES:
            self._saved, self._number = b"", self._number + 1

    def _add(self, kind: str, target: Target, payload: str) -> None:
        record = f"{kind}\t{to_json(target_fields(target))}\t{payload}\n"
        self._unsaved.append(_sealed(record.encode(), self._seed))


def _sealed(record: bytes, seed: int) -> bytes:
    """Prefix a checksum. Its seed comes from the physics, so it fails for another model."""
    return b"%08x\t%b" % (zlib.crc32(record, seed), record)


def _checksum(fields: dict) -> int:
    return zlib.crc32(to_json(sorted(fields.items())).encode())
