"""A review folder with an index and a watched camera opens whole and goes on. `live_v1/` was made by that code."""

import json
import shutil
from pathlib import Path

import pytest
import released_live
import released_scan
from commands import snapshot
from night import listed

STORED = Path(__file__).with_name("live_v1")


@pytest.fixture
def review(set_zone, tmp_path):
    set_zone(released_scan.ZONE)
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    released_scan.restore_dates(tmp_path)
    return tmp_path / "review"


def results_in(folder):
    return {name: data for name, data in snapshot(folder).items() if len(Path(name).parts) > 1}


def test_a_scan_lists_all_that_was_stored_and_redoes_nothing(cli, review):
    before = results_in(review)
    for _ in range(2):  # with the stored index, and with today's
        assert "1 of 1 clips done (1 already were)" in cli(*released_live.SCAN.split()).out
        assert listed(review) == listed(STORED / "review")
        assert results_in(review) == before


def test_watch_goes_on_in_it_and_keeps_every_key_of_its_report_and_its_lines(review, tmp_path):
    before, stored_rows = results_in(review), listed(review)
    lines = released_live.watch(tmp_path, review)
    assert results_in(review).items() > before.items()
    assert all(row in listed(review) for row in stored_rows)
    for name in {Path(name).parts[1] for name in before if name.startswith("yard")}:
        shutil.rmtree(review / "yard" / name)
    today = released_live.live_keys(review, lines)
    for kind, keys in json.loads((STORED / "interface.json").read_text())["live"].items():
        always_there = {key for key in keys if not key.startswith("possible_events.")}
        assert always_there <= set(today[kind])
