"""A review folder from before the index opens whole and goes on. `scan_v1/` was made by that code."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import released_scan
from commands import snapshot
from night import listed

STORED = Path(__file__).with_name("scan_v1")


@pytest.fixture
def scan(cli, set_zone, tmp_path):
    set_zone(released_scan.ZONE)
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    released_scan.restore_dates(tmp_path)
    for file in tmp_path.rglob("report.json"):  # as if it had been made here, since a mask is named by its whole path
        made_in = json.loads(file.read_text())["input"].partition("/night/")[0]
        file.write_text(file.read_text().replace(made_in, json.dumps(str(tmp_path))[1:-1]))
    return lambda: cli(*released_scan.COMMAND.split())


def expected_events():
    """As they were listed, but for the name with its day first, which was put in 2028."""
    *right, misread = listed(STORED / "review")
    return [misread | {"time": "2026-02-28T00:00:01.000"}, *right]


def old_columns(rows):
    return [
        {name: cell for name, cell in row.items() if name not in ("time_with_offset", "confidence")} for row in rows
    ]


def results_in(folder):
    return {name: data for name, data in snapshot(folder).items() if len(Path(name).parts) > 1}


@pytest.mark.parametrize("has_recordings", [True, False])
def test_it_opens_whole_and_nothing_is_redone(scan, tmp_path, has_recordings):
    review, before = tmp_path / "review", results_in(tmp_path / "review")
    for camera in [] if has_recordings else list((tmp_path / "night").iterdir()):
        shutil.rmtree(camera)
    for _ in range(2):  # without an index, and with one
        assert ("5 of 5 clips done (5 already were)" if has_recordings else "0 of 0") in scan().out
        assert old_columns(listed(review)) == expected_events()
        assert results_in(review) == before
    then, now = (json.loads((folder / "summary.json").read_text())["clips"] for folder in (STORED / "review", review))
    for old, new in zip(then, now, strict=True):
        assert {key for key in old if old[key] != new[key]} <= {"input", *["time"] * (old["camera"] == "garden")}
    for name in ("events.csv", "summary.csv"):
        old, new = (
            next(csv.reader((top / name).read_text("utf-8-sig").splitlines())) for top in (STORED / "review", review)
        )
        assert new[: len(old)] == old


def test_it_goes_on_with_files_that_grow_are_copied_and_take_old_names(scan, tmp_path):
    drive = tmp_path / "night" / "drive"
    shutil.copy2(tmp_path / released_scan.LONGER, drive / "live.ts")
    shutil.copy2(drive / "0001.mp4", drive / "fox.mp4")
    released_scan.passer(drive / "0001.mp4", 400, 401)
    assert "6 of 6 clips done (4 already were)" in scan().out
    rows = old_columns(listed(tmp_path / "review"))
    assert rows[:4] == expected_events()[:4]
    assert [row["files"] for row in rows[4:]] == ["drive/live.ts", "drive/live.ts", "drive/0001.mp4"]
    assert [row["time"][11:16] for row in rows[4:]] == ["00:05", "00:05", "00:06"]
    assert all((tmp_path / "review" / row[kind]).is_file() for row in rows for kind in ("clip", "thumbnail"))
