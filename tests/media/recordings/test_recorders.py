"""A row for each recorder, with this machine in New York."""

from pathlib import Path, PurePosixPath

import pytest

from rpca_app.jobs.batch.discover import find_clips
from rpca_app.jobs.cameras import camera_of
from rpca_app.jobs.config import Config
from rpca_app.media.recordings.recorded import CameraClock, Evidence, by_name
from rpca_app.media.recordings.recorders import RECORDERS, fitting_recorder

# The recorder, a path below the input, its local time on 31 January 2024, its camera and its channel.
FILES = [
    ("Frigate", "2024-01-31/13/door/05.30.mp4", "08:05:30", "door", None),
    ("Wyze", "porch/20240131/13/05.mp4", "13:05:00", "porch", None),
    ("Wyze", "20240131/13/05.mp4", "13:05:00", "card", None),
    ("Ring", "Ring_FrontDoor_20240131_1305.mp4", "13:05:00", "FrontDoor", None),
    ("Ring", "Ring_Back_Yard_202401311305.mp4", "13:05:00", "Back_Yard", None),
    ("Blink", "blink/24-01/24-01-31/13-05-30_Garage_001.mp4", "08:05:30", "blink/Garage", None),
    (
        "UniFi Protect",
        "G5 Flex 1-31-2024, 1.05.30pm GMT+1 - 1-31-2024, 1.06.00pm GMT+1.mp4",
        "07:05:30",
        "G5 Flex",
        None,
    ),
    ("UniFi Protect", "Shed/Shed 1-31-2024, 13.05.30 EST - 1-31-2024, 14.05.30 EST.mp4", "13:05:30", "Shed", None),
    ("ZoneMinder", "events/1/2024-01-31/102345/102345-video.mp4", None, "events/1", None),
    ("ZoneMinder's export", "2024-01-31/102345-video.mp4", None, "card", None),
    ("Pixel phone", "PXL_20240131_130530000.mp4", "08:05:30", "card", None),
    ("Tesla", "2024-01-31_13-05-30-left_repeater.mp4", "13:05:30", "card", "left_repeater"),
    ("dashboard camera", "2024_0131_130530_001R.MP4", "13:05:30", "card", "R"),
    ("numbered channels", "NVR_ch2_main_20240131130530_20240131140000.dav", "13:05:30", "card", "2"),
]
PASSED_OVER = {
    "Synology's thumbnails and bin": "door/@eaDir/a.mp4/",
    "Dahua's snapshots": "door/2024-01-31/001/jpg/13/05/",
}


@pytest.mark.parametrize(("recorder", "name", "time", "camera", "channel"), FILES)
def test_time_camera_and_channel(set_zone, recorder, name, time, camera, channel):
    set_zone("America/New_York")
    path = Path("/card", name)
    fit, recorded = fitting_recorder(path.as_posix()), by_name(path, CameraClock(), Evidence(None, 60))
    assert (fit.recorder.name, camera_of(name, path), fit.part("channel")) == (recorder, camera, channel)
    assert recorded.record()["time_with_offset"] == (time and f"2024-01-31T{time}.000-05:00")


@pytest.mark.parametrize("folder", PASSED_OVER.values())
def test_folders_that_hold_no_recordings_are_passed_over(tmp_path, folder):
    (tmp_path / folder).mkdir(parents=True)
    for name in ("door/a.mp4", *(f"{folder}{number}.jpg" for number in range(3))):
        (tmp_path / name).touch()
    for given in (tmp_path, tmp_path / "**"):
        assert [clip.name for clip in find_clips([given], tmp_path / "out")] == ["door/a.mp4"]


def test_every_layout_has_a_row_here():
    assert {recorder.name for recorder in RECORDERS if recorder.path} == {row[0] for row in FILES} | set(PASSED_OVER)


def test_a_camera_that_only_the_name_gives_can_have_a_table():
    name = "home/Ring_Porch_20240131_1305.mp4"
    config = Config({}, {"Porch": {"pad": 1}, "home": {"pad": 2, "gray": True}})
    assert config.merged(config.tables_for(name, PurePosixPath("/card", name))) == {"pad": 1, "gray": True}
