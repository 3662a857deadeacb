from datetime import datetime

import pytest
import toy

MIDNIGHT = datetime(2026, 3, 2).timestamp()


@pytest.fixture
def warnings_for(cli, tmp_path, monkeypatch):
    toy.use_for_scans(monkeypatch)

    def scan(starts, *options):
        for name, start in starts.items():
            toy.record(tmp_path / "in" / f"{name}.y4m", MIDNIGHT + start, {})
        return cli("scan", "in", "-o", "out", "-q", *options).err.splitlines()

    return scan


def test_a_gap_between_recordings_is_said_for_its_own_camera(warnings_for):
    starts = {"door/a": 0, "door/b": 32, "door/c": 662, "yard/a": 300, "yard/b": 330}
    assert warnings_for(starts) == [
        "rpca-app: warning: door: there is no recording from 2026-03-02 00:01:02 to 00:11:02 (0:10:00 in all)"
    ]
    assert warnings_for({}, "--since", "2026-03-02T00:11:05") == []


def test_a_camera_that_records_now_and_then_takes_one_line(warnings_for):
    (line,) = warnings_for({f"trail/{hour}": 3600 * hour for hour in range(8)})
    assert line.endswith("from 2026-03-02 06:00:30 to 07:00:00, and 4 times before (6:56:30 in all)")


def test_a_camera_that_records_on_motion_is_called_so(warnings_for):
    (line,) = warnings_for({f"trail/{number}": 600 * number + 7200 * (number > 9) for number in range(14)})
    assert line.endswith("seems to record only on motion; its longest pause is from 2026-03-02 01:30:30 to 03:40:00")
