import time
from datetime import UTC, datetime, timedelta, timezone
from pathlib import PurePosixPath

import pytest

from rpca_app import SettingError
from rpca_app.jobs.cameras import camera_of
from rpca_app.media.recordings.names import check_time_format, readings_in_name
from rpca_app.media.recordings.period import Period

EVENING = datetime(2026, 3, 1, 22, 5, 9)


def time_in_name(path, time_format=None):
    return next((reading.shown for reading in readings_in_name(path, time_format)), None)


@pytest.mark.parametrize(
    "name",
    [
        "VID_20260301_220509.mp4",
        "ch01_20260301220509.mp4",
        "NVR_ch1_main_20260301220509_20260301221500.dav",
        "RecM01_20260301_220509_220812_6732828_1A468F9.mp4",
        "2026-03-01_22-05-09-front.mp4",
        "2026-03-01T22:05:09.mkv",
        "2026_0301_220509_001F.MP4",
        "cam 2026-03-01 22.05.09.ts",
        "Screen Recording 2026-03-01 at 10.05.09\u202fPM.mov",
        "vlc-record-2026-03-01-22h05m09s-cam.mp4",
        "DJI_20260301220509_0001_D.MP4",
        "A260301_220509_220523.264",
        "FILE260301-220509F.MP4",
        "01-20260301220509.avi",
        "2026-03-01/001/dav/22/22.05.09-22.15.00[R][0@0][0].dav",
        "cam/2026/03/01/220509.mp4",
        "2026-03-01/cam1-22-05-09.mp4",
        "2026-03-01_10-05-09_PM.mp4",
        "20260301_01_22-05-09.mp4",
        "20260301_ch2_220509.mp4",
    ],
)
def test_the_usual_names(name):
    assert time_in_name(PurePosixPath(name)) == EVENING


def test_names_with_a_zone():
    assert time_in_name(PurePosixPath("20260301T220509Z.mp4")) == EVENING.replace(tzinfo=UTC)
    assert time_in_name(PurePosixPath("2026-03-01T22-05-09+0100.mp4")).tzinfo == timezone(timedelta(hours=1))
    assert time_in_name(PurePosixPath("2026-03-01T22:05:09-05:00.mp4")).tzinfo == timezone(timedelta(hours=-5))
    assert time_in_name(PurePosixPath("05M09S_1700000000.mp4")).timestamp() == 1700000000


@pytest.mark.parametrize(
    "name",
    ["IMG_2026.MOV", "VID-20260301-WA0001.mp4", "20260301_0001.mp4", "20261301_220509.mp4", "01-03-2026_22-05-09.mp4",
     "2026-03-01/000012.mp4", "GH010203.MP4", "pets_1920x1080.mp4", "2026-03-01.mp4", "9999999999.mp4"],
)  # fmt: skip
def test_no_time_is_made_up(name):
    assert time_in_name(PurePosixPath(name)) is None


def test_a_format_of_the_users():
    assert time_in_name(PurePosixPath("cam2 01.03.2026_220509 x.mp4"), "%d.%m.%Y_%H%M%S") == EVENING
    assert time_in_name(PurePosixPath("a/01Mar26/22_05_09.mp4"), "%d%b%y/%H_%M_%S") == EVENING
    assert time_in_name(PurePosixPath("20260301/2205.mp4"), "%H%M") == EVENING.replace(second=0)
    assert time_in_name(PurePosixPath("2205.mp4"), "%H%M") is None
    with pytest.raises(SettingError, match="hour"):
        check_time_format("%Y%m%d")


@pytest.mark.parametrize(
    ("since", "until", "first", "last"),
    [
        ("22:00", "6:00", (1, 22), (2, 6)),
        ("01:00", "03:00", (2, 1), (2, 3)),
        ("2026-03-01", "2026-03-01", (1, 0), (2, 0)),
        ("2026-03-01 23:00", "02:00", (1, 23), (2, 2)),
    ],
)
def test_times_of_day_belong_to_the_latest_night(since, until, first, last):
    period = Period.parse(since, until, datetime(2026, 3, 2, 5).timestamp())
    assert period == (datetime(2026, 3, *first).timestamp(), datetime(2026, 3, *last).timestamp())


@pytest.mark.parametrize(
    ("name", "camera"),
    [
        ("door/a.mp4", "door"),
        ("a.mp4", "recordings"),
        ("north/door/2026/03/01/a.mp4", "north/door"),
        ("2026-03-01/22/door/a.mp4", "door"),
        ("2026-03-01/02/a.mp4", "02"),
        ("20260301/a.mp4", "recordings"),
        ("door/2026-03-01/001/dav/23/a.dav", "door/001/dav"),
        ("door/2026Y03M01D22H/a.mp4", "door"),
        ("door/20260301PM/a.mp4", "door"),
        ("door/2026/3/1/a.mp4", "door"),
        ("SentryClips/2026-03-01_22-05-09/a.mp4", "SentryClips"),
    ],
)
def test_a_camera_is_a_folder_less_its_dates(name, camera):
    assert camera_of(name, PurePosixPath("/recordings", name)) == camera


def test_a_period_keeps_its_hours_when_the_clocks_go_back(set_zone, monkeypatch):
    set_zone("America/New_York")
    noon = datetime(2024, 11, 3, 17, tzinfo=UTC).timestamp()
    second_half_past_one = datetime(2024, 11, 3, 6, 30, tzinfo=UTC).timestamp()
    monkeypatch.setattr(time, "time", lambda: noon)
    assert Period.parse("12h", None, noon).since == noon - 12 * 3600
    assert Period.parse("2024-11-03T01:30-05:00", None, noon).since == second_half_past_one
    assert Period.parse("01:30", "2024-11-03T01:30", noon) == (second_half_past_one - 3600, second_half_past_one)
    day = Period.parse("2024-11-03", "2024-11-03", noon)
    assert day.until - day.since == 25 * 3600
