"""Which time a file is given, with this machine in New York."""

import os
from datetime import datetime

import av
import numpy as np
import pytest

from rpca_app.media.recordings.recorded import CameraClock, when_recorded

LATER = "2025-06-01T12:07Z"  # a copy's date, which says nothing


@pytest.fixture
def read(set_zone, tmp_path):
    set_zone("America/New_York")

    def make_and_read(name, written, zone=None, **tags):
        """The video lasts ten seconds."""
        with av.open(f"file:{tmp_path / name}", "w", container_options={"movflags": "use_metadata_tags"}) as container:
            container.metadata.update(tags)
            stream = container.add_stream("mpeg4", 1, width=16, height=16)
            for _ in range(10):
                container.mux(stream.encode(av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))))
            container.mux(stream.encode(None))
        os.utime(tmp_path / name, (datetime.fromisoformat(written).timestamp(),) * 2)
        recorded = when_recorded(tmp_path / name, CameraClock(zone=zone))
        return recorded.start.with_offset.replace(".000", ""), recorded.source, " ".join(recorded.doubts)

    return make_and_read


@pytest.mark.parametrize(
    ("zone", "time"), [(None, "18:10:00"), ("UTC", "18:10:00"), ("local", "23:10:00"), ("Europe/Paris", "17:10:00")]
)
def test_metadata_follows_the_cameras_zone(read, zone, time):
    assert read("a.mp4", LATER, zone, creation_time="2024-01-29T23:10:00Z") == (
        f"2024-01-29T{time}-05:00",
        "metadata",
        "",
    )


def test_a_zone_that_the_file_states_wins(read):
    tags = {"com.apple.quicktime.creationdate": "2024-01-29T23:10:00+0100"}
    assert read("a.mov", LATER, "Asia/Tokyo", **tags)[0] == "2024-01-29T17:10:00-05:00"
    assert read("20240129T231000Z.mp4", LATER, "Asia/Tokyo")[0] == "2024-01-29T18:10:00-05:00"


def test_android_tags_the_end(read):
    tags = {"creation_time": "2024-01-29T23:10:00Z", "com.android.version": "12"}
    assert read("a.mp4", "2024-01-29T23:10Z", **tags) == ("2024-01-29T18:09:50-05:00", "metadata", "")


@pytest.mark.parametrize(
    ("written", "offset", "doubt"),
    [("2024-11-03T05:31Z", "-04:00", ""), ("2024-11-03T06:31Z", "-05:00", ""), (LATER, "-04:00", "01:30 came twice")],
)
def test_the_files_date_tells_which_of_two_equal_hours_is_meant(read, written, offset, doubt):
    time, _, doubts = read("20241103_013000.mp4", written)
    assert (time, doubt in doubts, bool(doubts)) == (f"2024-11-03T01:30:00{offset}", True, bool(doubt))


@pytest.mark.parametrize(
    ("date", "written", "day", "is_doubted"),
    [
        ("310124", "2024-01-31T18:06Z", "2024-01-31", False),
        ("013124", "2024-01-31T18:06Z", "2024-01-31", False),
        ("150124", "2024-01-15T18:06Z", "2024-01-15", False),
        ("240115", LATER, "2024-01-15", False),
        ("310124", LATER, "2024-01-31", True),
    ],
)
def test_the_files_date_tells_the_order_of_six_digits(read, date, written, day, is_doubted):
    time, source, doubts = read(f"{date}_130500.mp4", written)
    assert (time, source, bool(doubts)) == (f"{day}T13:05:00-05:00", "name", is_doubted)


@pytest.mark.parametrize("name", ["20310124_130500.mp4", "20240131_161800.mp4", "a.mp4"])
def test_a_time_after_the_last_writing_is_not_believed(read, name):
    tags = {"creation_time": "2024-03-01T00:00:00Z"} if name == "a.mp4" else {}
    time, source, doubts = read(name, "2024-01-31T18:05:10Z", **tags)
    assert (time, source) == ("2024-01-31T13:05:00-05:00", "modified")
    assert "after the file was last written" in doubts


def test_whole_hours_ahead_are_put_down_to_a_zone(read):
    time, source, doubts = read("20240131_130500.mp4", "2024-01-31T13:05:10Z")
    assert (time, source) == ("2024-01-31T13:05:00-05:00", "name")
    assert "5.0 hours after" in doubts
    assert read("20240131_130500.mp4", "2024-01-31T13:05:10Z", "UTC") == ("2024-01-31T08:05:00-05:00", "name", "")


@pytest.mark.parametrize("zone", ["Mars/Olympus", "../a", "Europe", ""])
def test_an_unknown_zone_is_refused(cli, zone):
    cli("scan", "a.mp4", "--camera-zone", zone).assert_refused("--camera-zone must be", status=2)
