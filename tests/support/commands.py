"""Running the command line from tests."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "rpca_app"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def assert_refused(self, *words, status=1):
        lines = [line for line in self.err.splitlines() if "compiling" not in line]
        assert self.status == status, self.err
        assert len(lines) == 1, self.err
        for word in words:
            assert str(word) in lines[0]


def run_in_process(arguments, capsys, monkeypatch):
    from rpca_app.cli.main import main

    monkeypatch.setattr(sys, "argv", ["rpca-app", *map(str, arguments)])
    monkeypatch.setattr("rpca_app.cli.main.end_promptly_on_signals", lambda farewell: None)
    with pytest.raises(SystemExit) as stop:
        main()
    return Outcome(stop.value.code or 0, *capsys.readouterr())


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], cwd=ROOT, **pipes, **options)


def finish(process):
    out, err = process.communicate(timeout=300)
    return Outcome(process.returncode, out, err)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.01)
    return found


def snapshot(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
