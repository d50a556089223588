import os
import sys
import time

import numpy as np
import pytest

from biohil.core import cache, process
from biohil.core.errors import InputError, ToolError
from biohil.core.files import read_bounded, staged, staged_file
from biohil.core.tape import Tape


def write_then_fail(folder):
    with staged(folder) as stage:
        (stage / "result").write_text("half")
        raise KeyboardInterrupt


def test_a_failure_leaves_no_trace(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write_then_fail(tmp_path / "new" / "deeper")
    assert list(tmp_path.iterdir()) == []


def test_a_failure_keeps_the_earlier_file_and_success_keeps_its_neighbours(tmp_path):
    (tmp_path / "result").write_text("old")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(KeyboardInterrupt):
        write_then_fail(tmp_path)
    assert (tmp_path / "result").read_text() == "old"
    with staged_file(tmp_path / "result") as draft:
        draft.write_text("new")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"result": "new", "notes": "mine"}


def test_a_pipe_and_an_oversized_file_are_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        read_bounded(tmp_path / "pipe", 10)
    (tmp_path / "big").write_bytes(bytes(11))
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read_bounded(tmp_path / "big", 10)


def test_numpy_reads_a_tape_after_any_append(tmp_path):
    tape = Tape(tmp_path / "t.npy", np.int32, 2)
    rows = np.arange(400_000).reshape(-1, 2)
    for stop in (0, 9, 10, 200_000):
        tape.append(rows[tape.samples : stop])
        assert np.array_equal(np.load(tape.path), rows[:stop])
    assert np.array_equal(np.concatenate(list(Tape(tape.path, np.int32))), rows)


def test_the_cache_builds_once_and_never_keeps_a_failed_build(tmp_path, monkeypatch):
    monkeypatch.setenv("BIOHIL_CACHE", str(tmp_path))

    def broken(folder):
        (folder / "half").touch()
        raise ToolError("no")

    with pytest.raises(ToolError):
        cache.cached("kind", "key", broken)
    entry = cache.cached("kind", "key", lambda folder: (folder / "whole").touch())
    assert cache.cached("kind", "key", broken) == entry
    assert [path.name for path in entry.iterdir()] == ["whole"]


def test_the_cache_drops_its_least_used_entries_once_it_is_full(tmp_path, monkeypatch):
    monkeypatch.setenv("BIOHIL_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_MAX_BYTES_PER_KIND", 250)
    for age_days, key in [(3, "oldest"), (2, "older"), (0, "new")]:
        entry = cache.cached("kind", key, lambda folder: (folder / "f").write_bytes(bytes(100)))
        os.utime(entry, (0, time.time() - 86_400 * age_days))
    assert {path.name for path in (tmp_path / "kind").iterdir() if path.is_dir()} == {
        "older",
        "new",
    }


def test_a_timeout_ends_the_child_and_its_own_children(tmp_path):
    os.mkfifo(tmp_path / "alive")
    alive = os.open(tmp_path / "alive", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(ToolError, match="did not finish within 1 s"):
        process.run(["sh", "-c", "exec >alive; sleep 100 & sleep 100"], timeout_s=1, cwd=tmp_path)
    os.set_blocking(alive, True)
    assert os.read(alive, 1) == b""  # returns only once every holder of the pipe is gone
    os.close(alive)


def test_a_run_reports_its_status_and_output():
    finished = process.run([sys.executable, "-c", "exit('why')"], timeout_s=60)
    assert (finished.status, finished.output) == (1, "why\n")
