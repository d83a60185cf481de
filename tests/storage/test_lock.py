"""The lock, as it looks from another node: there a process id says nothing."""

import json

import pytest

from hpcdia.errors import InputError
from hpcdia.storage import lock
from hpcdia.storage.lock import Lock


@pytest.fixture
def output(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.02)
    return tmp_path / "out.h5"


def test_a_live_run_on_another_node_is_respected(output, monkeypatch):
    with Lock(output) as first:
        monkeypatch.setattr(lock.socket, "gethostname", lambda: "node2")
        with pytest.raises(InputError, match="another run is writing"), Lock(output):
            pass
        first.confirm()
    assert not list(output.parent.iterdir())


@pytest.mark.parametrize("content", [json.dumps({"host": "node2", "pid": 1, "born": "7"}), "", "7"])
def test_a_dead_run_on_another_node_does_not_block(output, monkeypatch, content):
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.1)
    output.with_suffix(".h5.lock").write_text(content)
    with Lock(output) as taken:
        taken.confirm()
    assert not list(output.parent.iterdir())


def test_a_run_that_was_taken_for_dead_writes_no_more(output):
    path = output.with_suffix(".h5.lock")
    with Lock(output) as frozen:
        path.write_text('{"host": "node2"}')
        with pytest.raises(InputError, match="lost its lock"):
            frozen.confirm()
    assert path.exists()
