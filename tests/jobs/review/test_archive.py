import json
import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import toy
from commands import snapshot
from footage import crossing, ffmpeg, needs_ffmpeg, write_video
from night import listed
from PIL import Image

from rpca_app.jobs.options import Options
from rpca_app.jobs.results.folder import ResultFolder
from rpca_app.jobs.review import publisher
from rpca_app.jobs.review.index import INDEX
from rpca_app.jobs.review.page import make_page
from rpca_app.media.recordings.fingerprint import Content

NOON = datetime(2024, 1, 31, 12, tzinfo=UTC).timestamp()


@pytest.fixture
def scanned_files(monkeypatch, set_zone):
    set_zone("UTC")
    return toy.use_for_scans(monkeypatch)


@pytest.fixture
def scan(cli, scanned_files, tmp_path):
    def run(*options, inputs="in"):
        scanned_files.clear()
        outcome = cli("scan", inputs, "-o", "out", *options)
        assert outcome.status == 0, outcome.err
        return toy.numbers_in(tmp_path / "out")

    return run


def times(folder):
    return [row["time"][11:19] for row in listed(folder / "out")]


@pytest.mark.parametrize("began", [NOON, -30], ids=["a clock that was reset", "no clock"])
def test_the_same_name_size_and_date_do_not_make_the_same_recording(scan, tmp_path, began):
    for number in (1, 2, 3):
        toy.record(tmp_path / "in" / "a.y4m", began, {5: number}, seed=number)
        assert sorted(scan()) == list(range(1, number + 1))


def test_one_changed_frame_makes_another_recording(scan, tmp_path):
    for number in (1, 2):
        toy.record(tmp_path / "in" / "a.y4m", NOON + 1000 * number, {95: number}, seconds=900, seed=0)
        assert scan() == list(range(1, number + 1))


def test_a_refilled_folder_of_pictures_is_another_recording_but_a_longer_one_is_not(tmp_path):
    def fill(seed, count):
        for number, frame in enumerate(np.random.default_rng(seed).integers(0, 255, (count, 32, 32), np.uint8)):
            Image.fromarray(frame).save(tmp_path / f"{number}.bmp")
            os.utime(tmp_path / f"{number}.bmp", (NOON, NOON))
        return Content(tmp_path)

    first = fill(0, 4).fingerprint()
    assert first.begins(fill(0, 12))
    assert not first.begins(fill(1, 12))


@needs_ffmpeg
@pytest.mark.parametrize("form", ["mkv", "avi"])
def test_a_file_whose_header_is_filled_in_at_the_end_has_only_grown(tmp_path, form):
    source, file = write_video(tmp_path / "a.mp4", crossing(200, noise=8).frames, gop_size=5), tmp_path / f"b.{form}"
    ffmpeg("-i", source, "-c", "copy", file)
    finished = file.read_bytes()
    # What lay on the disk when the writer had got half way: the same, but for the length in its header.
    ffmpeg("-i", source, "-c", "copy", "-fs", len(finished) * 3 // 5, file)
    file.write_bytes(file.read_bytes()[: len(finished) // 2])
    half = Content(file).fingerprint()
    assert not finished.startswith(file.read_bytes())
    file.write_bytes(finished)
    assert half.begins(Content(file))


def test_a_copy_without_its_times_is_not_scanned_and_keeps_its_time_when_it_is(scan, scanned_files, tmp_path):
    toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1})
    scan()
    shutil.copytree(tmp_path / "in", tmp_path / "copy")
    os.utime(tmp_path / "copy" / "a.y4m", (NOON + 1e6,) * 2)
    assert (scan("--until", "2024-02-01", inputs="copy"), scanned_files) == ([1], [])
    for options in (["--sensitivity", 2], ["--overwrite"], ["--camera-zone", "Asia/Tokyo"]):
        assert (scan(*options, inputs="copy"), len(scanned_files), times(tmp_path)) == ([1], 1, ["12:00:05"])


def test_the_original_gives_the_time_and_the_copy_is_named(cli, scanned_files, tmp_path):
    original = toy.record(tmp_path / "in" / "b.y4m", NOON, {5: 1})
    os.utime(shutil.copy(original, tmp_path / "in" / "a.y4m"), (NOON + 999,) * 2)
    assert f"a.y4m: is a copy of {original}" in cli("scan", "in", "-o", "out").err
    assert (times(tmp_path), cli("scan", "in", "-o", "out").err) == (["12:00:05"], "")


def test_equal_bytes_that_are_named_for_two_times_are_two_recordings(scan, tmp_path):
    for minute in (0, 1):
        toy.record(tmp_path / "in" / f"20240131_120{minute}00.y4m", NOON + 60 * minute, {5: 1}, seed=0)
    assert scan() == [1, 1]


def test_a_part_of_a_recording_never_replaces_the_whole(scan, tmp_path):
    whole = toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1, 45: 2}, seconds=60, seed=0)
    scan()
    toy.record(tmp_path / "part" / "a.y4m", NOON, {5: 1}, seed=0)
    assert scan("--overwrite", inputs="part") == [1, 2]
    whole.unlink()
    assert scan("--sensitivity", 2, inputs="part") == [1, 2]


def test_a_name_that_is_used_again_during_the_run_spoils_nothing(cli, scan, monkeypatch, tmp_path):
    file = toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1}, seed=0)
    scan()
    toy.record(file, NOON, {5: 1}, seconds=40, seed=0)
    with monkeypatch.context() as patch:
        toy.use_for_scans(patch, lambda task: toy.record(file, NOON + 500, {5: 2}, seconds=50))
        cli("scan", "in", "-o", "out").assert_refused("a.y4m", "replaced during the run")
    assert scan() == [1, 2]


def test_results_that_a_kill_left_half_swapped_are_found(scan, monkeypatch, tmp_path):
    file = toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1})
    scan()
    with monkeypatch.context() as patch:  # the journal is written, and the old report has gone
        patch.setattr(ResultFolder, "_settle", lambda folder: None)
        job = toy.Job(file, Options(), None, None)
        results = tmp_path / "out" / "a.y4m_rpca"
        job.to_folder(results, overwrite=True, batch=json.loads((results / "report.json").read_text())["batch"])
        (results / "report.json").unlink()
    toy.record(file, NOON + 500, {5: 2})
    assert scan() == [1, 2]


def test_a_damaged_report_is_named_and_its_pictures_are_kept(cli, scan, tmp_path):
    file, results = toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1}), tmp_path / "out" / "a.y4m_rpca"
    scan()
    (results / "report.json").write_text("{")
    before = snapshot(results)
    toy.record(file, NOON + 500, {5: 2})
    assert "report.json: is damaged" in cli("scan", "in", "-o", "out").err
    assert snapshot(results) == before


def test_a_cameras_results_may_lie_behind_a_link(scan, tmp_path):
    for folder in ("out", "disk"):
        (tmp_path / folder).mkdir()
    (tmp_path / "out" / "door").symlink_to(tmp_path / "disk")
    (tmp_path / "disk" / "back").symlink_to(tmp_path / "out")
    for number in (1, 2):
        toy.record(tmp_path / "in" / "door" / "a.y4m", NOON + 500 * number, {5: number})
        assert scan() == list(range(1, number + 1))


def test_a_scan_with_nothing_to_do_reads_no_report_and_no_recording(scan, monkeypatch, tmp_path):
    for number in (1, 2):
        toy.record(tmp_path / "in" / f"{number}.y4m", NOON + 500 * number, {5: number})
    scan()
    read, read_text = [], Path.read_text
    monkeypatch.setattr(
        Path, "read_text", lambda path, *rest, **named: read.append(path.name) or read_text(path, *rest, **named)
    )
    monkeypatch.setattr(Content, "_blocks", lambda content, start, end: read.append("recording") or [])
    assert scan() == [1, 2]
    assert not {"report.json", "recording"} & set(read)


def test_the_tables_and_the_page_are_made_only_if_they_would_differ(scan, monkeypatch, tmp_path):
    out, pages = tmp_path / "out", []
    monkeypatch.setattr(publisher, "make_page", lambda *given: pages.append(given) or make_page(*given))
    for number in (1, 2):
        toy.record(tmp_path / "in" / f"{number}.y4m", NOON + 500 * number, {5: number})
    scan()
    before, pages[:] = json.loads((out / "summary.json").read_text()), []
    assert (scan(), pages) == ([1, 2], [])
    after = json.loads((out / "summary.json").read_text())
    assert (before["skipped"], after["skipped"], after["clips"]) == (0, 2, before["clips"])
    (out / "events.csv").write_text("saved from a spreadsheet")
    assert scan() == [1, 2]
    assert scan("--since", "2024-01-31T12:15") == [2]


@pytest.mark.parametrize("kept", [0, 20, 200, 4200], ids="{} bytes".format)
def test_a_damaged_index_is_made_anew(scan, scanned_files, tmp_path, kept):
    toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1})
    scan()
    index = tmp_path / "out" / INDEX
    whole = index.read_bytes()
    index.write_bytes(whole[:kept].ljust(len(whole), b"\0"))
    assert (scan(), scanned_files) == ([1], [])
    assert b"a.y4m_rpca" in index.read_bytes()


def test_the_index_follows_what_the_user_deletes(scan, scanned_files, tmp_path):
    files = [toy.record(tmp_path / "in" / f"{number}.y4m", NOON + 500 * number, {5: number}) for number in (1, 2)]
    scan()
    files[0].unlink()
    shutil.rmtree(tmp_path / "out" / "1.y4m_rpca")
    (tmp_path / "out" / "2.y4m_rpca" / "2.jpg").unlink()
    assert (scan(), scanned_files) == ([2], [str(files[1])])


def test_a_cameras_zone_comes_from_its_table_and_can_be_put_right_later(scan, tmp_path):
    for number, camera in enumerate(("door", "yard"), 1):
        toy.record(tmp_path / "in" / camera / "20240131_120000.y4m", NOON + 1e6, {5: number}, seed=number)
    scan()
    (tmp_path / "a.toml").write_text('[yard]\ncamera-zone = "Europe/Paris"\n')
    assert (scan("--config", "a.toml"), times(tmp_path)) == ([2, 1], ["11:00:05", "12:00:05"])


def test_a_change_of_this_machines_zone_moves_no_instant_and_no_cameras_own_reading(scan, set_zone, tmp_path):
    toy.record(tmp_path / "in" / "20240131_120000.y4m", NOON, {5: 1})
    toy.record(tmp_path / "in" / "a.y4m", NOON + 60, {5: 2})
    scan()
    set_zone("Asia/Tokyo")
    assert (scan(), times(tmp_path)) == ([1, 2], ["12:00:05", "21:01:05"])


@pytest.mark.parametrize("channels", [("-front", "-back"), ("_01", "_02"), (" porch", " shed")])
def test_channels_at_the_end_of_names_are_not_spliced(scan, tmp_path, channels):
    first, second = channels
    for channel, began, seconds, events in (
        (first, 0, 30, {29: 1}), (second, 0, 29, {}), (first, 30, 30, {0: 2}), (second, 30, 29, {0: 3}),
    ):  # fmt: skip
        toy.record(tmp_path / "in" / f"2024-01-31_12-00-{began:02d}{channel}.y4m", NOON + began, events, seconds)
    scan()
    assert [
        (row["files"].count(f"{first}."), row["files"].count(f"{second}.")) for row in listed(tmp_path / "out")
    ] == [
        (2, 0),
        (0, 1),
    ]


def test_paths_below_a_folder_like_a_formula_can_be_opened(scan, tmp_path):
    toy.record(tmp_path / "in" / "-1" / "a.y4m", NOON, {5: 1})
    assert scan() == [1]
    assert [(row["camera"], row["thumbnail"]) for row in listed(tmp_path / "out")] == [("'-1", "./-1/a.y4m_rpca/1.jpg")]
