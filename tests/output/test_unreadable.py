"""Only proof condemns a file, and falling back deletes nothing."""

import errno
import fcntl
import os
from itertools import count

import h5py
import numpy as np
import pytest

from parales import InputError, Run
from parales.readers.hdf5 import open_hdf5
from parales.storage import retry
from parales.storage.folder import RunFolder
from parales.storage.state_file import StateFile
from tests.output.helpers import AVERAGED, Crash, contents, flip, flip_a_coefficient, run, vortex

LONGER = {"time.end": 1.1}


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(retry, "PAUSES", (0, 0))


def failing(monkeypatch, owner, name, error, when):
    """Make a function raise at those of its calls for whose number `when` is true."""
    function, calls = getattr(owner, name), count()

    def flaky(*arguments, **options):
        if when(next(calls)):
            raise error
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, flaky)
    return calls


def assert_resumed_from_the_newest(folder):
    assert run(vortex(LONGER), folder).history["step"].tolist() == list(range(24))
    assert not list(folder.rglob("*.damaged")) and not (folder / "previous").exists()


@pytest.mark.parametrize("options", [{}, {"locking": False}, {"mode": "r+"}])
def test_a_checkpoint_that_is_open_in_a_notebook_is_sound(finished, options):
    path = RunFolder(finished).checkpoints()[-1]
    with h5py.File(path, **options):
        assert_resumed_from_the_newest(finished)
        with open_hdf5(path) as again:
            assert again.attrs["step"] == 21


def test_no_read_needs_a_file_lock(finished):
    path = RunFolder(finished).checkpoints()[-1]
    with path.open() as other:
        fcntl.flock(other, fcntl.LOCK_EX)  # so that no lock can be had, as on some file systems
        with open_hdf5(path) as file:
            assert file.attrs["step"] == StateFile(path).step == 21


def test_any_one_read_may_fail(finished, monkeypatch):
    path = RunFolder(finished).checkpoints()[-1]
    with monkeypatch.context() as patch:
        reads = failing(patch, os, "preadv", None, lambda _: False)
        expected = StateFile(path).read().fields["w"].owned
    for unlucky in range(next(reads) - 1, -1, -3):
        with monkeypatch.context() as patch:
            failing(patch, os, "preadv", OSError(errno.ESTALE, "Stale"), unlucky.__eq__)
            assert np.array_equal(StateFile(path).read().fields["w"].owned, expected)


def test_bytes_that_are_wrong_only_once_are_no_proof(finished, monkeypatch):
    read, spoilt = h5py.Dataset.read_direct, []

    def garbled(self, values, *selection):
        read(self, values, *selection)
        if not spoilt:
            values += 1
            spoilt.append(self.name)

    monkeypatch.setattr(h5py.Dataset, "read_direct", garbled)
    assert_resumed_from_the_newest(finished)
    assert spoilt


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (os, "preadv", OSError(errno.EIO, "Input/output error")),
        (os, "listdir", PermissionError(errno.EACCES, "Permission denied")),
        (h5py.File, "__init__", OSError("Unable to lock file")),
        (h5py.File, "__init__", ValueError("HDF5 version >= 1.12.1 required")),
        (h5py.Dataset, "read_direct", RuntimeError("Can't allocate memory")),
    ],
)
def test_a_lasting_failure_is_reported_and_changes_nothing(
    finished, monkeypatch, owner, name, error
):
    before = contents(finished)
    with monkeypatch.context() as patch:
        failing(patch, owner, name, error, lambda _: True)
        with pytest.raises(InputError, match=f"Cannot read .*checkpoints.*{error.args[-1]}"):
            run(vortex(LONGER), finished)
    assert contents(finished) == before


def test_a_snapshot_that_cannot_be_read_is_not_left_out_of_the_times(finished, monkeypatch):
    failing(monkeypatch, os, "preadv", OSError(errno.EIO, "Input/output error"), lambda _: True)
    with pytest.raises(retry.UnreadableFileError):
        list(Run(finished).times)


def test_a_flipped_bit_in_the_structure_is_proof(finished):
    path = RunFolder(finished).checkpoints()[-1]
    header = path.read_bytes().rindex(b"OHDR")
    for offset in (8, 9, 20, 30, *range(header, header + 9), header + 40):
        flip(path, offset)
        with pytest.raises(retry.DamagedFileError):
            StateFile(path)
        flip(path, offset)


def test_a_file_that_is_replaced_meanwhile_is_not_called_damaged(finished):
    older, *_, path = RunFolder(finished).checkpoints()
    file = StateFile(path)
    older.replace(path)
    with pytest.raises(retry.UnreadableFileError, match="changed while"):
        file.read()


def test_falling_back_moves_later_output_aside(tmp_path):
    case = vortex(AVERAGED | {"output.checkpoint_steps": 12})
    for name in ("after-step-12", "after-step-12-2"):
        run(case, tmp_path)
        flip_a_coefficient(RunFolder(tmp_path).checkpoints()[-1])
        before = contents(tmp_path)
        with pytest.raises(Crash):
            run(case, tmp_path, crash_at=13)
        aside = contents(tmp_path / "previous" / name)
        for table in ("history.csv", "probes.csv"):
            header, rows = aside.pop(table).split(b"\n", 1)
            assert before[table].startswith(header) and before[table].endswith(rows)
            assert (tmp_path / table).read_bytes().startswith(before[table].removesuffix(rows))
        assert aside.items() <= before.items()
        assert {"statistics.h5", "summary.json", "snapshots/000000021_t1.h5"} <= aside.keys()
    assert len(list(tmp_path.rglob("*.damaged*"))) == 2


def test_an_old_hdf5_is_told_through_the_environment(monkeypatch):
    seen = []
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    monkeypatch.setattr(h5py.version, "hdf5_version_tuple", (1, 10, 5))
    monkeypatch.setattr(h5py, "File", lambda *_: seen.append(os.environ["HDF5_USE_FILE_LOCKING"]))
    open_hdf5("any.h5")
    assert seen == ["FALSE"] and "HDF5_USE_FILE_LOCKING" not in os.environ
