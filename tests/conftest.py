import os
import time
from pathlib import Path

import pytest

from rpca_app.runtime.process import tune_process

tune_process()  # one BLAS thread, since the tests themselves run in parallel


@pytest.fixture
def real_data():
    folder = os.environ.get("RPCA_APP_TEST_DATA")
    if not folder:
        pytest.skip("RPCA_APP_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def clip(tmp_path):
    """A short video of a square that crosses a textured scene."""
    from footage import crossing, write_video

    return write_video(tmp_path / "clip.mp4", crossing().frames)


@pytest.fixture
def set_zone(monkeypatch):
    """Sets this machine's zone, for this process and its children, until the test ends."""
    if not hasattr(time, "tzset"):
        pytest.skip("cannot change the zone")
    with monkeypatch.context() as patch:
        yield lambda name: (patch.setenv("TZ", name), time.tzset())
    time.tzset()


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, from a scratch folder."""
    from commands import run_in_process

    monkeypatch.chdir(tmp_path)
    return lambda *arguments: run_in_process(arguments, capsys, monkeypatch)
