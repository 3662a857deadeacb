"""A stop ends the process wherever it comes. Each stand-in for the work would otherwise never end."""

import signal
import subprocess
import sys

import pytest
from commands import ROOT, finish

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

PROGRAM = """
import ctypes, os, signal, threading, time
from rpca_app.runtime.stops import end_promptly_on_signals, on_stop

def swallow():
    while True:
        try:
            print("ready", flush=True)
            time.sleep(1000)
        except BaseException:
            pass

def deadlock(library):
    mutex = ctypes.create_string_buffer(256)
    library.pthread_mutex_init(mutex, None)
    library.pthread_mutex_lock(mutex)
    # Another process says when this one is inside the call, since the call may hold the GIL.
    os.system("(sleep 0.5; echo ready) &")
    library.pthread_mutex_lock(mutex)

end_promptly_on_signals("stopped")
with on_stop(lambda: os.write(2, b"cleaned, ")):
    {work}
"""


def stop(work, number):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", PROGRAM.format(work=work)], cwd=ROOT, **pipes)
    try:
        process.stdout.readline()
        process.send_signal(number)
        return finish(process)
    finally:
        process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("work", ["swallow()", "deadlock(ctypes.CDLL(None))"])
def test_a_stop_cleans_up_and_ends(work, number):
    outcome = stop(work, number)
    assert (outcome.status, outcome.err) == (-number, "cleaned, stopped")


def test_a_native_call_that_holds_the_gil_is_killed():
    assert stop("deadlock(ctypes.PyDLL(None))", signal.SIGTERM).status in (-signal.SIGKILL, -signal.SIGTERM)
