"""A child process that separates clips one after another, so that a crash takes only one clip with it.

Tasks and answers are lines of JSON on its standard streams. It is a plain subprocess because Dask's
workers may not start `multiprocessing` children.
"""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rpca_app.errors import OutputError, RpcaError, cause
from rpca_app.jobs.batch.task import Task
from rpca_app.jobs.lock import FolderBusy
from rpca_app.jobs.options import Options
from rpca_app.process import Stopped, raise_on_signals, tune_process
from rpca_app.threads import THREADS_VARIABLE

# The child imports the very package that its parent did.
BOOT = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"
ATTEMPTS = 2
LONGEST_WAIT = 600  # seconds, for a clip that a worker of a killed batch is still writing


class Worker:
    def __init__(self, threads: int) -> None:
        self._threads, self._stopped = threads, False
        self._process: subprocess.Popen[str] | None = None

    def run(self, task: Task, on_compile: Callable[[], None] = lambda: None) -> str | None:
        """The error, or None if the clip is done. A first death may not be the clip's fault, so it is retried."""
        status = None
        for _ in range(ATTEMPTS):
            if self._stopped:
                break
            process = self._process = self._process or self._start()
            assert process.stdin is not None and process.stdout is not None
            with suppress(OSError):
                print(json.dumps(task), file=process.stdin, flush=True)
                for answer in map(json.loads, process.stdout):
                    if "error" in answer:
                        return answer["error"]
                    on_compile()
            status = self._reap()
        ending = f"was killed by signal {-status}" if status and status < 0 else f"exited with status {status}"
        return f"{task.source}: its worker process {ending}, twice; it may have run out of memory"

    def stop(self) -> None:
        """Ends a clip in hand, which cleans up after itself. Safe to call from another thread."""
        self._stopped = True
        if (process := self._process) is not None:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()

    def _start(self) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", BOOT, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env={**os.environ, THREADS_VARIABLE: str(self._threads), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C goes to the batch, which then stops its workers
        )

    def _reap(self) -> int | None:
        process, self._process = self._process, None
        assert process is not None
        with suppress(OSError), process:
            process.kill()
        return process.wait()


def serve() -> None:
    tune_process()
    raise_on_signals()
    # Whatever a library prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in os.fdopen(os.dup(0)):
            tasks.put(line)
        os._exit(1)  # the parent is gone, and nothing may go on writing behind a resumed batch

    def answer(**content: Any) -> None:
        print(json.dumps(content), file=answers, flush=True)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(Stopped):
        while True:
            answer(error=_attempt(Task(*json.loads(tasks.get())), lambda: answer(compiling=True)))
    os._exit(1)


def _attempt(task: Task, on_compile: Callable[[], None]) -> str | None:
    deadline = time.monotonic() + LONGEST_WAIT
    while True:
        try:
            _separate(task, on_compile)
        except RpcaError as error:
            if not isinstance(error, FolderBusy) or time.monotonic() > deadline:
                return str(error)
            time.sleep(0.5)
        except Exception as error:  # one clip must not end the night's work
            return f"{task.source}: {type(error).__name__}: {cause(error)}"
        else:
            return None


def _separate(task: Task, on_compile: Callable[[], None]) -> None:
    from rpca_app.jobs.separate import run_job

    report = task.earlier_report()
    if task.is_finished(report):  # Dask runs a task again if its answer was lost
        return
    if not task.may_replace(report):
        raise OutputError(f"{task.output}: holds the results of another input; use --overwrite to replace them")

    def progress(stage: str, share: float) -> None:
        if stage == "compiling":
            on_compile()

    options = Options.from_mapping(task.options)
    run_job(task.source, Path(task.output), options, True, progress, {"batch": task.state()})
