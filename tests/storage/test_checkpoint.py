import json
import math
import random

import numpy as np
import pytest

from hpcdia.errors import InputError
from hpcdia.scans.task import Target, Task
from hpcdia.storage import checkpoint as checkpoint_module
from hpcdia.storage.checkpoint import Checkpoint
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import rows_to_json, target_fields, target_from

PHYSICS = {"lattice": "bethe(t=1)"}
TARGETS = [Target("grid", 2, 0.1, U / 3, options=("all", 0.5)) for U in range(20)]
ROWS = {target: rows_to_json({"points": [{"omega": -target.U}]}) for target in TARGETS}


@pytest.fixture
def checkpoint(tmp_path):
    return Checkpoint(tmp_path / "out.h5")


@pytest.fixture
def journal(checkpoint):
    return checkpoint.begin(Description("é", PHYSICS, {"dos": np.arange(3) / 7}, TARGETS))


@pytest.fixture
def piece(checkpoint, journal):
    for target, rows in ROWS.items():
        journal.add_rows(target, rows)
    journal.save()
    return checkpoint.folder / "000001.journal"


def test_the_job_comes_back_exactly(checkpoint, journal):
    description = checkpoint.describe()
    assert (description.job, description.targets) == ("é", TARGETS)
    assert description.lattice["dos"].tolist() == [0, 1 / 7, 2 / 7]


def test_a_task_keeps_the_evaluations_of_its_latest_step(checkpoint, journal):
    old, new = (Task(tuple(TARGETS), {"step": np.float64(step)}) for step in (0.1, 0.2))
    journal.add_task(old)
    journal.add_evaluations(old, {"00": [1.0]})
    journal.add_task(new)
    journal.add_evaluations(new, {"01": [math.inf]})
    journal.add_evaluations(new, {"02": [1 / 3]})
    assert not checkpoint.read(PHYSICS).tasks
    journal.save()
    progress = checkpoint.read(PHYSICS)
    assert progress.tasks == [new]
    assert progress.evaluations == {TARGETS[0]: {"01": [math.inf], "02": [1 / 3]}}


def test_work_in_progress_of_another_version_is_dropped_and_rows_are_kept(
    checkpoint, journal, monkeypatch
):
    task = Task(tuple(TARGETS[1:]), {"step": 1})
    journal.add_rows(TARGETS[0], ROWS[TARGETS[0]])
    journal.add_task(task)
    journal.add_evaluations(task, {"00": [1.0]})
    journal.save()
    monkeypatch.setattr(checkpoint_module, "_TASK", "task/1000")
    monkeypatch.setattr(checkpoint_module, "_EVALUATIONS", "evaluations/1000")
    progress = checkpoint.read(PHYSICS)
    assert (list(progress.finished), progress.tasks, progress.evaluations) == (TARGETS[:1], [], {})


@pytest.mark.parametrize(
    ("changes", "length"), [({}, 7), ({"field": 0.1}, 8), ({"J": 0.5}, 9), ({"order": "any"}, 13)]
)
def test_a_target_is_written_without_its_trailing_defaults(changes, length):
    target = TARGETS[1]._replace(**changes)
    fields = json.loads(json.dumps(target_fields(target)))
    assert (len(fields), target_from(fields)) == (length, target)


def test_any_damage_is_reported_and_none_gives_a_wrong_row(checkpoint, piece, caplog):
    whole, draw = piece.read_bytes(), random.Random(1)
    cuts = [whole[:end] for end in (0, whole.index(b"\n") + 1, len(whole) // 2, len(whole) - 1)]
    flips = []
    for place in draw.sample(range(len(whole)), 100):
        flips.append(bytearray(whole))
        flips[-1][place] ^= 1 << draw.randrange(8)
    for content in (*cuts, *flips):
        caplog.clear()
        piece.write_bytes(content)
        finished = checkpoint.read(PHYSICS).finished
        assert finished.items() <= ROWS.items()
        assert content in cuts or len(finished) >= len(ROWS) - 2
        assert "is damaged" in caplog.text


def test_no_record_is_sound_for_other_physics(checkpoint, piece):
    assert checkpoint.read(PHYSICS).finished == ROWS
    assert not checkpoint.read({"lattice": "bethe(t=2)"}).finished


def test_the_number_of_files_follows_the_bytes_and_not_the_saves(checkpoint, journal):
    for U in range(50):
        journal.add_rows(
            Target("grid", 2, 0.0, U), rows_to_json({"points": [{"scan": " " * 50_000}]})
        )
        journal.save()
    assert len(list(checkpoint.folder.glob("*.journal"))) == 3
    assert len(checkpoint.read(PHYSICS).finished) == 50


def test_a_newer_format_is_named_as_such(checkpoint, journal):
    (checkpoint.folder / "manifest.json").write_text('{"format": "hpcdia", "format_version": 4}')
    with pytest.raises(InputError, match="newer format"):
        checkpoint.describe()
