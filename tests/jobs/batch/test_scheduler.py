"""Whatever is wrong with a scheduler takes one line to say."""

import socket
import subprocess
import sys

import pytest
from commands import ROOT, finish, start

from rpca_app.jobs.batch import scheduler


@pytest.fixture
def silent_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.mark.parametrize(("scheme", "cause"), [("tcp", "dashboard"), ("tls", "certificates")])
def test_a_port_that_is_no_scheduler(clip, tmp_path, silent_port, scheme, cause):
    program = "from rpca_app.jobs.batch import scheduler; scheduler.CONNECT_SECONDS = 2; import rpca_app.__main__"
    address = f"{scheme}://127.0.0.1:{silent_port}"
    command = [sys.executable, "-c", program, "batch", clip, "-o", tmp_path / "out", "--scheduler", address]
    process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    finish(process).assert_refused(address, cause)


def test_a_scheduler_that_is_killed(clip, tmp_path):
    from distributed import Client

    file = str(tmp_path / "at.json")
    loopback = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", "scheduler", *loopback, "--scheduler-file", file]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as server:
        try:
            with Client(scheduler_file=file, timeout=120) as client:
                address = client.scheduler.address
            process = start("batch", clip, "-o", tmp_path / "out", "--scheduler", address, "-q")
            assert "waiting for a worker" in process.stderr.readline()
        finally:
            server.kill()
    finish(process).assert_refused(address, "the scheduler was lost")


def test_a_version_mismatch_is_named():
    ours, theirs = ({"packages": {"dask": "1", "rpca_app": version}} for version in ("0.2", "0.1"))
    versions = {"client": ours, "scheduler": ours, "workers": {"w": theirs}}
    assert scheduler.find_mismatch(versions, ("dask",)) is None
    assert "the worker w has rpca_app 0.1, but this machine has 0.2" in scheduler.find_mismatch(versions, ("rpca_app",))


def test_without_dask_the_hint_names_it(cli, clip, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli("batch", clip, "-o", "out", "--scheduler", "unused").assert_refused('pip install "dask[distributed]"')
