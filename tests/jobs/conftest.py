from typing import NamedTuple

import pytest
from commands import finish, start
from night import write_night


class Scanned(NamedTuple):
    recordings: object
    results: object
    outcome: object


@pytest.fixture(scope="session")
def scanned(tmp_path_factory):
    """The test night, scanned once. Tests that change it work on copies."""
    folder = tmp_path_factory.mktemp("scanned")
    recordings = write_night(folder / "night")
    return Scanned(recordings, folder / "review", finish(start("scan", recordings, "-o", folder / "review", "-q")))
