"""What runs inside a worker process: tasks come on stdin, and answers leave on stdout."""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from rpca_app.errors import RpcaError, cause
from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.lock import FolderBusy
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.runtime.parent import exit_with
from rpca_app.runtime.process import reserved_stdout, tune_process
from rpca_app.runtime.stops import end_on_signals

LONGEST_WAIT = 600  # seconds, for a clip that a worker of a killed batch is still writing
HEARTBEAT_SECONDS = 0.2


class _Answers:
    def __init__(self) -> None:
        self._stream = reserved_stdout()
        self._heartbeat_due = 0.0

    def send(self, **content: Any) -> None:
        self._stream.write(json.dumps(content) + "\n")
        self._stream.flush()

    def progress(self, stage: str, share: float) -> None:
        if stage == "compiling" or time.monotonic() >= self._heartbeat_due:
            self._heartbeat_due = time.monotonic() + HEARTBEAT_SECONDS
            self.send(stage=stage)


def serve(parent: int) -> None:
    end_on_signals()
    tune_process()
    answers = _Answers()
    exit_with(parent)  # nothing may go on writing behind a resumed batch
    # Only this thread reads stdin: on Windows, a read pending in another one hangs the import of NumPy.
    for line in sys.stdin:
        answers.send(error=_attempt(Task(*json.loads(line)), answers))
    os._exit(1)


def _attempt(task: Task, answers: _Answers) -> str | None:
    deadline = time.monotonic() + LONGEST_WAIT
    while True:
        try:
            _separate(task, answers)
        except RpcaError as error:
            if not isinstance(error, FolderBusy) or time.monotonic() > deadline:
                return str(error)
            answers.progress("waiting", 0)
            time.sleep(0.5)
        except Exception as error:  # one clip must not end the night's work
            return f"{task.source}: {type(error).__name__}: {cause(error)}"
        else:
            return None


def _separate(task: Task, answers: _Answers) -> None:
    from rpca_app.jobs.clip.planes import clip_job

    report = task.earlier_report()
    if task.is_finished(report):  # Dask runs a task again if its answer was lost
        return
    task.check_room(report)
    state = task.state()
    recorded = None if task.recorded is None else Recorded.from_record(task.recorded)
    job = clip_job(task.source, Options.from_mapping(task.options), answers.progress, recorded)
    job.to_folder(Path(task.output), overwrite=True, batch=state)
