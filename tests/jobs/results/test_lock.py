import errno
import os

import pytest

from rpca_app.jobs.results import lock
from rpca_app.jobs.results.folder import LOCK, result_folder
from rpca_app.jobs.results.lock import FolderBusy, FolderLock


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(handle):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(lock, "_lock", refuse)


def test_without_locks_a_second_run_leaves_the_first_alone(tmp_path, no_locks):
    with result_folder(tmp_path, ["a"], [], overwrite=True) as folder:
        folder.stage("a").write_text("first")
        with pytest.raises(FolderBusy), result_folder(tmp_path, ["a"], [], overwrite=True):
            pass
    assert (tmp_path / "a").read_text() == "first"
    assert not list(tmp_path.glob(f"{LOCK}*"))


def test_a_dead_run_s_claim_is_dropped_but_not_another_machine_s(tmp_path, no_locks):
    (tmp_path / f"{LOCK}@{lock._host()}@{os.getpid()}@1").touch()
    FolderLock(tmp_path / LOCK).release()
    assert not list(tmp_path.iterdir())
    claim = tmp_path / f"{LOCK}@elsewhere@1@1"
    claim.touch()
    with pytest.raises(FolderBusy, match=f"delete {claim.name}"):
        FolderLock(tmp_path / LOCK)
    assert list(tmp_path.iterdir()) == [claim]


def test_on_windows_the_file_is_closed_before_it_is_removed(tmp_path, monkeypatch):
    held = FolderLock(tmp_path / LOCK)
    close, existed = os.close, []
    with monkeypatch.context() as patch:
        patch.setattr(lock, "WINDOWS", True)
        patch.setattr(os, "close", lambda handle: (existed.append((tmp_path / LOCK).exists()), close(handle)))
        held.release()
    assert existed == [True]
    assert not list(tmp_path.iterdir())
