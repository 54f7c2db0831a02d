"""No command loses anything: neither its input, nor another's file, nor an earlier output."""

import errno
import json
import os
import shutil
import signal
import stat
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfq_core import InputError
from rfq_core.cli import main
from rfq_core.cli.destinations import write_tables
from rfq_core.storage import saved
from rfq_core.storage.writing import write_atomically, write_together

FIT = "--response y --method classical --terms main --k-y 1 --k-x 1 --predictors"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX links and modes")


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index = pd.MultiIndex.from_product([list("abcdefghijkl"), range(12)], names=["subject", "time"])
    values = np.random.default_rng(0).normal(size=(len(index), 3))
    pd.DataFrame(values, index, ["y", "u", "v"]).to_csv("in.csv")
    return Path("in.csv").read_bytes()


@pytest.fixture
def rfq(capsys):
    def call(line, status=0):
        returned, printed = main(line.split()), capsys.readouterr()
        assert returned == status, printed.err
        return printed.err

    return call


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def no_room(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("target", ["in.csv", "soft", "hard", "here/in.csv", "new/../in.csv"])
def test_saving_over_the_input_is_refused_under_any_name(rfq, data, target):
    Path("soft").symlink_to("in.csv")
    Path("hard").hardlink_to("in.csv")
    Path("here").symlink_to(".")
    assert "would replace the data in in.csv" in rfq(f"fit in.csv {FIT} u --save {target}", 1)
    assert Path("in.csv").read_bytes() == data


def test_no_table_is_written_if_one_would_replace_an_input(rfq):
    shutil.copy("in.csv", "observed.csv")
    before = snapshot()
    assert "would replace the data" in rfq(f"fit observed.csv {FIT} u --out .", 1)
    assert snapshot() == before


def test_outputs_may_not_replace_each_other(rfq):
    assert "as a file and as a folder" in rfq(f"fit in.csv {FIT} u --out a --save a", 1)
    assert "written over" in rfq(f"fit in.csv {FIT} u --out . --save terms.csv", 1)
    assert "written over" in rfq("report terms.csv --out a --script ./a", 1)


def test_standard_output_may_not_go_into_the_input(rfq, data, monkeypatch):
    with open("in.csv", "a") as appended, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", appended)
        assert "goes into in.csv" in rfq("tidy in.csv", 1)
    assert Path("in.csv").read_bytes() == data


def test_a_reused_folder_loses_our_stale_tables_and_nothing_else(rfq):
    rfq(f"fit in.csv {FIT} u v --out out")
    theirs = Path("out/beta_theirs.csv")
    shutil.copy("out/beta_u.csv", theirs)
    assert "Removed 1 table" in rfq(f"fit in.csv {FIT} v --out out")
    assert {path.name for path in Path("out").glob("beta*")} == {"beta_v.csv", theirs.name}
    Path("out/beta_v.csv").write_text("my notes")
    assert "changed since: beta_v.csv" in rfq(f"fit in.csv {FIT} u --out out")
    assert Path("out/beta_v.csv").read_text() == "my notes"


@pytest.mark.parametrize("damage", ["[1]", "{", "7", "outside"])
def test_a_damaged_list_of_tables_removes_nothing(rfq, damage):
    rfq(f"fit in.csv {FIT} u --out out")
    record = Path("out/.rfq-fit.json")
    shutil.copy("out/beta_u.csv", "copy.csv")
    outside = json.dumps({"../copy.csv": json.loads(record.read_text())["beta_u.csv"]})
    record.write_text(outside if damage == "outside" else damage)
    before = set(snapshot())
    rfq(f"fit in.csv {FIT} v --out out")
    assert before < set(snapshot())


@pytest.mark.parametrize("content", [b"new", b"longer than before"])
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_writing_again_keeps_the_mode_and_the_links(link, content):
    file, other = Path("file"), Path("other")
    file.write_bytes(b"earlier")
    file.chmod(0o640)
    link(other, file)
    write_atomically(other, content)
    assert other.samefile(file)
    assert (file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) == (content, 0o640)
    assert sorted(os.listdir()) == ["file", "in.csv", "other"]


def test_a_pipe_is_written_to_and_stays_a_pipe():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(Path("pipe"), b"through")
    assert os.read(reader, 99) == b"through"
    os.close(reader)
    assert Path("pipe").is_fifo()


def test_a_disk_that_fills_halfway_changes_no_file(monkeypatch):
    write_together({Path("a"): b"1", Path("b"): b"2"})
    before, calls = snapshot(), iter([os.fsync, no_room])
    monkeypatch.setattr(os, "fsync", lambda descriptor: next(calls)(descriptor))
    with pytest.raises(InputError, match=r"b could not be written\. The disk is full"):
        write_together({Path("a"): b"3", Path("b"): b"4"})
    assert snapshot() == before


def test_a_full_disk_behind_standard_output_is_named(rfq, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys.stdout, "writelines", no_room)
        assert "The disk is full" in rfq("tidy in.csv", 1)


def test_a_failure_in_the_tables_does_not_lose_the_fit(rfq, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr("rfq_core.report.tables.tables", fail)
    rfq(f"fit in.csv {FIT} u --save kept.rfq --out tables", 1)
    assert saved.load("kept.rfq").model.terms_ == [("u",)]


def write_fit(label, names):
    write_tables(Path("out"), {name: pd.DataFrame({"fit": [label]}) for name in names}, "fit", [])


def is_killed_at(step, work):
    """Do the work in a child that is killed at its `step`-th change to the disk."""
    if child := os.fork():
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])
    calls = count()

    def dying(function):
        return lambda *given: (
            os.kill(os.getpid(), signal.SIGKILL) if next(calls) == step else function(*given)
        )

    try:
        os.fsync, os.replace, os.unlink = map(dying, (os.fsync, os.replace, os.unlink))
        work()
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_kill_at_any_step_leaves_one_fit_and_a_rerun_clears_up():
    write_fit("first", "abc")
    Path("out/.theirs.part").touch()
    for step in count():
        killed = is_killed_at(step, lambda: write_fit("second", "bcd"))
        assert len({path.read_bytes() for path in Path("out").glob("*.csv")}) <= 1, step
        write_fit("first", "abc")
        assert set(os.listdir("out")) == {
            ".rfq-fit.json",
            ".theirs.part",
            *(f"{n}.csv" for n in "abc"),
        }
        if not killed:
            break
    assert step > 10
