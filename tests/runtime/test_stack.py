import subprocess
import sys

import pytest

PROGRAM = """
import resource
from rpca_app.runtime.stack import call_with_room

def descend(depth):
    return depth and descend(depth - 1)

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(1000):
        descend(600)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

print(call_with_room(faults))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="counts page faults")
def test_deep_recursion_does_not_map_its_stack_again_and_again():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert int(run.stdout) < 200
