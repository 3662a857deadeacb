import subprocess
import sys

import pytest

PROGRAM = """
import ctypes
from rpca_app.runtime.process import reserved_stdout

stream = reserved_stdout()
ctypes.CDLL(None).puts(b"a complaint")
print("an answer", file=stream, flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")
def test_what_a_library_prints_stays_out_of_the_reserved_output():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert run.stdout == "an answer\n"
    assert run.stderr == "a complaint\n"
