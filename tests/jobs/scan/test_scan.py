import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from commands import finish, snapshot, start, wait_for
from drawn import YARD, walking
from footage import read_video
from night import MIDNIGHT, VISITS, assert_visits, listed, named, pitch_at, pitch_heard, record, watching
from PIL import Image

from rpca_app.jobs.scan.unfinished import still_being_written

COAT = (40, 60, 170)


def size_of(folder):
    return sum(map(len, snapshot(folder).values()))


def coat_in(picture):
    return np.argwhere(np.abs(picture.astype(int) - COAT).max(axis=-1) < 35)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def passer(path, start, visit, seconds=8, seed=0):
    return record(path, watching("", seed, [("", visit, 3)]), start, seconds)


def test_a_night_gives_its_true_events_in_less_room_than_its_recordings(scanned):
    assert_visits(scanned.results, VISITS)
    assert [row["time_source"] for row in listed(scanned.results)] == [
        "metadata",
        "name",
        "name",
        "modified",
        "metadata",
    ]
    assert {row["objects"] for row in listed(scanned.results)} == {"1"}
    error, gap = (line for line in scanned.outcome.err.splitlines() if "compiling" not in line)
    assert (scanned.outcome.status, "broken.mp4" in error, "garden: there is no recording" in gap) == (1, True, True)
    assert size_of(scanned.results) < 0.7 * size_of(scanned.recordings)
    assert size_of(scanned.results / "drive" / "0.ts_rpca") < 20_000


def test_thumbnails_show_the_whole_visitor_in_the_middle(scanned):
    for row in listed(scanned.results):
        picture = np.asarray(Image.open(scanned.results / row["thumbnail"]))
        coat = coat_in(picture)
        assert len(coat) > 150
        assert 0 < coat[:, 1].min() < coat[:, 1].max() < picture.shape[1] - 1
        assert coat[:, 0].mean() == pytest.approx(picture.shape[0] / 2, abs=10)


def test_clips_have_their_margins_and_the_sound_in_step(scanned):
    for row, (camera, began, length, _) in zip(listed(scanned.results), VISITS, strict=True):
        frames, times = read_video(scanned.results / row["clip"])
        seen = times[[len(coat_in(frame)) > 60 for frame in frames]]
        assert (seen[0], seen[-1], times[-1]) == pytest.approx((2, 2 + length, 4 + length), abs=0.45)
        assert len(seen) == pytest.approx(10 * length, abs=1)
        for second in range(-1, length + 1) if camera != "garden" else ():
            assert pitch_heard(scanned.results / row["clip"], seen[0] + second + 0.45) == pitch_at(began + second)


def test_scans_add_up_and_outlive_their_recordings(cli, scanned, tmp_path):
    door, files = tmp_path / "night" / "door", sorted((scanned.recordings / "door").iterdir())
    door.mkdir(parents=True)
    for file in files:  # one a night, and each rotated away before the next
        shutil.copy2(file, door)
        assert "1 of 1 clips done (0 already were)" in cli("scan", "night").out
        (door / file.name).unlink()
    assert cli("scan", "night").status == 0
    assert_visits(tmp_path / "night_scan", VISITS[1:3])
    (joined,) = (tmp_path / "night_scan" / "visits").iterdir()
    assert read_video(joined / "clip.mp4")[1][-1] == pytest.approx(22, abs=0.5)


def test_a_name_used_again_is_another_recording_but_a_moved_one_is_not(cli, tmp_path):
    file = tmp_path / "in" / "cam" / "0001.mp4"
    passer(file, 0, 2)
    cli("scan", "in", "-o", "out")
    passer(file, 500, 503)
    cli("scan", "in", "-o", "out")
    (tmp_path / "in").rename(tmp_path / "moved")
    assert "(1 already were)" in cli("scan", "moved/cam", "-o", "out").out
    (tmp_path / "moved" / "cam" / "0001.mp4").rename(tmp_path / "moved" / "cam" / "fox.mp4")
    cli("scan", "moved", "-o", "out")
    assert_visits(tmp_path / "out", [("cam", 2, 3, 1), ("cam", 503, 3, 1)])


def test_a_ring_of_files_of_one_size_loses_nothing_and_nor_does_a_failure(cli, tmp_path):
    file = tmp_path / "in" / "0001.ts"
    for began in (0, 500):
        written = passer(file, began, began + 2).stat().st_mtime
        os.truncate(file, 188 * 4000)
        os.utime(file, (written, written))
        cli("scan", "in", "-o", "out")
    file.write_text("no video")
    os.utime(file, (1e9, 1e9))
    assert cli("scan", "in", "-o", "out").status == 1
    assert_visits(tmp_path / "out", [("in", 2, 3, 1), ("in", 502, 3, 1)])


def test_channels_in_one_folder_are_not_spliced(cli, tmp_path):
    for channel, visit in ((1, -2), (2, -6)):
        for began in (-8, 0):
            passer(tmp_path / "in" / f"ch{channel}_{named(began)}.mp4", began, visit, seed=channel)
    cli("scan", "in", "-o", "out", "--no-clips")
    assert [re.findall("ch.", row["files"]) for row in listed(tmp_path / "out")] == [["ch2"], ["ch1", "ch1"]]


def test_someone_who_stands_while_the_file_changes_is_one_visit_and_two_passers_are_two(cli, tmp_path):
    def stands(time):
        return walking(YARD, time, [-6, -4, 4, 6], [8, 120, 120, 232])

    for start_ in (-20, 0):
        record(tmp_path / "in" / "a" / f"{named(start_)}.mp4", stands, start_, 20)
        record(tmp_path / "in" / "b" / f"{named(start_)}.mp4", watching("", 0, [("", -5, 3), ("", 3, 3)]), start_, 20)
    cli("scan", "in", "-o", "out")
    assert_visits(tmp_path / "out", [("a", -6, 12, 2), ("b", -5, 3, 1), ("b", 3, 3, 1)])


def test_since_and_until_choose_a_stretch(cli, scanned, tmp_path):
    outcome = cli("scan", scanned.recordings / "door", scanned.recordings / "drive", "-o", "out", "--no-clips",
                  "--since", "23:59:50", "--until", "00:00:18")  # fmt: skip
    assert "4 of 4 clips done" in outcome.out
    assert_visits(tmp_path / "out", VISITS[2:3])
    cli("scan", scanned.recordings / "door", "--since", "2026-04-01").assert_refused("--since", "2026-03-01T23:59:30")
    first = min((scanned.recordings / "door").iterdir())
    assert (
        cli("separate", first, "-o", "one", "--outputs", "", "--since", "23:59:35", "--until", "23:59:45").status == 0
    )
    report = json.loads((tmp_path / "one" / "report.json").read_text())
    assert (report["start"], report["duration"], len(report["events"])) == (5, 10, 1)


def test_each_camera_has_its_own_settings(cli, tmp_path):
    for camera in ("front", "back"):
        passer(tmp_path / "in" / camera / "2026-03-02" / "00.00.00.mp4", 0, 2)
    (tmp_path / "a.toml").write_text('pad = 1\n[back]\nignore = "0,60,240,120"\npad = 3\n[cameras.side]\ngray = true\n')
    outcome = cli("scan", "in", "-o", "out", "--config", "a.toml", "--pad", 0.5)
    assert "[side] were not used" in outcome.err
    assert_visits(tmp_path / "out", [("front", 2, 3, 1)])
    assert {json.loads(file.read_text())["settings"]["pad"] for file in tmp_path.glob("out/**/report.json")} == {0.5}
    (tmp_path / "a.toml").write_text("[back]\nignor = 3\n")
    cli("scan", "in", "--config", "a.toml").assert_refused("a.toml", "[back]", "'ignore'", status=2)


def test_a_file_that_is_being_written_waits(cli, tmp_path):
    whole = passer(tmp_path / "whole.ts", 0, 2).read_bytes()
    (tmp_path / "in").mkdir()
    file = tmp_path / "in" / f"{named(0)}.ts"
    file.write_bytes(whole[: len(whole) // 2])
    appending = "import sys, time\nwhile True: open(sys.argv[1], 'ab').write(b'0'); time.sleep(0.2)"
    with subprocess.Popen([sys.executable, "-c", appending, file]) as recorder:
        outcome = cli("scan", "in", "-o", "out")
        recorder.kill()
    assert (outcome.status, listed(tmp_path / "out")) == (0, [])
    assert "still being written" in outcome.err
    assert summary_in(tmp_path / "out")["waiting"] == 1
    file.write_bytes(whole)
    cli("scan", "in", "-o", "out")
    assert_visits(tmp_path / "out", [("in", 2, 3, 1)])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who writes to a file")
def test_a_silent_writer_is_noticed_too(clip, tmp_path):
    headless = tmp_path / "headless.mp4"
    headless.write_bytes(b"\0\0\0\x0cftypisom\0\0\0\0mdat" + bytes(100))
    for file in (clip, headless):
        os.utime(file, (time.time() - 10,) * 2)
    assert still_being_written([headless]) == {headless}
    assert still_being_written([clip, headless]) == {headless}
    os.utime(headless, (time.time() - 1000,) * 2)
    assert still_being_written([clip, headless]) == set()
    with clip.open("ab"):
        assert still_being_written([clip]) == {clip}


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_a_stopped_scan_leaves_a_page_and_says_how_to_go_on(scanned, tmp_path):
    out = tmp_path / "out"
    process = start("scan", scanned.recordings, "-o", out, "--jobs", 1)
    wait_for(lambda: len(list(out.glob("*/*/report.json"))) >= 2)
    process.send_signal(signal.SIGINT)
    outcome, summary = finish(process), summary_in(out)
    assert outcome.status == -signal.SIGINT
    assert f"{summary['done']} of 9 clips are done" in outcome.err
    assert "run the same command again" in outcome.err
    assert 2 <= summary["done"] == 9 - summary["waiting"] < 9
    assert listed(out)[0]["thumbnail"] in (out / "index.html").read_text()
    finish(start("scan", scanned.recordings, "-o", out))
    assert listed(out) == listed(scanned.results)


def test_a_time_that_is_unknown_is_left_empty(cli, tmp_path):
    os.utime(passer(tmp_path / "in" / "a.mp4", 0, 2), (0, 0))
    cli("scan", "in", "-o", "out")
    (row,) = listed(tmp_path / "out")
    assert (row["time"], row["time_source"], float(row["offset"])) == ("", "unknown", pytest.approx(2, abs=0.2))
    cli("separate", "in/a.mp4", "--since", "22:00").assert_refused("a.mp4", "unknown")


def test_a_batch_leaves_the_users_own_list_of_events(cli, clip, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "events.csv").write_text("mine")
    assert cli("batch", clip, "-o", "out").status == 0
    cli("scan", clip, "-o", "out").assert_refused("events.csv")
    assert (tmp_path / "out" / "events.csv").read_text() == "mine"


def test_a_clips_margins_come_from_the_neighbouring_files(cli, tmp_path):
    for began, seconds in ((-4, 4), (0, 4), (4, 4)):
        record(tmp_path / "in" / f"{named(began)}.mp4", watching("", 0, [("", 0.5, 3)]), began, seconds, sound="aac")
    cli("scan", "in", "-o", "out")
    (row,) = listed(tmp_path / "out")
    frames, times = read_video(tmp_path / "out" / row["clip"])
    seen = times[[len(coat_in(frame)) > 60 for frame in frames]]
    assert (seen[0], times[-1]) == pytest.approx((2, 7), abs=0.45)
    assert [pitch_heard(tmp_path / "out" / row["clip"], seen[0] + late) for late in (-1, 4)] == [1300, 800]
    for file in (tmp_path / "in").iterdir():
        file.unlink()
    cli("scan", "in", "-o", "out")
    assert listed(tmp_path / "out") == [row]
    assert (tmp_path / "out" / row["clip"]).is_file()


def test_a_trail_cameras_pictures_are_timed_by_their_exif(cli, tmp_path):
    (tmp_path / "in").mkdir()
    draw = watching("", 0, [("", 10, 10), ("", 70, 10)])
    for number in range(90):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[0x9003] = named(number + 86400 * (number // 45), "%Y:%m:%d %H:%M:%S")
        Image.fromarray(np.uint8(draw(number))).save(tmp_path / "in" / f"IMG_{number:04d}.JPG", exif=exif)
    cli("scan", "in", "-o", "out", "--no-clips", "--camera-zone", "UTC")
    rows = listed(tmp_path / "out")
    midnight = MIDNIGHT.replace(tzinfo=UTC)
    seconds = [(datetime.fromisoformat(row["time_with_offset"]) - midnight).total_seconds() for row in rows]
    assert seconds == pytest.approx([10, 86470], abs=3)
    assert {row["time_source"] for row in rows} == {"metadata"}
