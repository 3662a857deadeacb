"""What ImageJ's and OME's descriptions say of a stack is followed."""

import numpy as np
import pytest
import tifffile
from stacks import frames_of

from rpca_app import InputError
from rpca_app.media.inputs import open_source

PLANES = np.random.default_rng(0).integers(0, 60_000, (5, 2, 8, 9), np.uint16)  # times, channels
EVERY_PLANE = list(np.ndindex(5, 2))


def write_ome(path, planes, entries):
    sizes = 'SizeX="9" SizeY="8" SizeC="2" SizeZ="1" SizeT="5"'
    pixels = f'<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" {sizes}>{"".join(entries)}</Pixels>'
    root = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:1">'
    xml = f'<?xml version="1.0"?>{root}<Image ID="Image:0">{pixels}</Image></OME>'
    tifffile.imwrite(path, [PLANES[plane] for plane in planes], description=xml, metadata=None, photometric=1)
    return path


def entry(page, time, channel, file=1):
    named = f'<UUID FileName="{file}.ome.tif">urn:uuid:{file}</UUID>'
    return f'<TiffData IFD="{page}" FirstT="{time}" FirstC="{channel}">{named}</TiffData>'


@pytest.mark.parametrize("seed", range(3))
def test_ome_pages_in_any_order_give_what_tifffile_reads(seed, tmp_path):
    planes = [EVERY_PLANE[place] for place in np.random.default_rng(seed).permutation(10)]
    path = write_ome(tmp_path / "1.ome.tif", planes, [entry(page, *plane) for page, plane in enumerate(planes)])
    np.testing.assert_array_equal(tifffile.imread(path), PLANES)
    np.testing.assert_array_equal(frames_of(path).reshape(PLANES.shape), PLANES)


def test_ome_runs_of_pages_and_pages_that_are_no_planes(tmp_path):
    entries = ['<TiffData IFD="7" PlaneCount="4"/>', '<TiffData IFD="1" FirstT="2" PlaneCount="6"/>']
    path = write_ome(tmp_path / "a.tif", [(0, 0), *EVERY_PLANE[4:], *EVERY_PLANE[:4]], entries)
    np.testing.assert_array_equal(frames_of(path).reshape(PLANES.shape), PLANES)


def test_one_file_of_an_ome_set_is_read_alone_and_says_so(tmp_path):
    entries = [entry(time, time, channel, file=2 - channel) for time, channel in EVERY_PLANE]
    path = write_ome(tmp_path / "renamed.tif", EVERY_PLANE[1::2], entries)
    np.testing.assert_array_equal(frames_of(path), PLANES[:, 1])
    (warning,) = open_source(path, 25).warnings
    assert "only 5 of the 10 planes" in warning


def test_an_ome_recording_that_was_stopped_loses_its_last_time_and_one_with_holes_is_refused(tmp_path):
    path = write_ome(tmp_path / "a.tif", EVERY_PLANE[:7], ["<TiffData/>"])
    np.testing.assert_array_equal(frames_of(path).reshape(3, 2, 8, 9), PLANES[:3])
    planes = EVERY_PLANE[:2] + EVERY_PLANE[3:]
    write_ome(path, planes, [entry(page, *plane) for page, plane in enumerate(planes)])
    with pytest.raises(InputError, match="OME-XML"):
        frames_of(path)


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"cf": 0, "c0": -32768.0, "c1": 1.0}, (PLANES[:, 0].astype(int) - 32768).astype(np.int16)),
        ({"cf": 0, "c0": -10.0, "c1": 0.25}, (0.25 * PLANES[:, 0] - 10).astype(np.float32)),
        ({"cf": 1, "c0": 1.0, "c1": 0.0, "c2": 1e-6}, (1 + 1e-6 * PLANES[:, 0].astype(float) ** 2).astype(np.float32)),
        ({"cf": 20}, PLANES[:, 0]),
    ],
    ids=["signed", "a line", "a parabola", "none"],
)
def test_imagejs_calibration_is_applied(facts, expected, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PLANES[:, 0], imagej=True, metadata={"axes": "TYX", **facts})
    np.testing.assert_allclose(frames_of(tmp_path / "a.tif"), expected, rtol=1e-6, strict=True)


def test_another_calibration_is_refused_by_name(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PLANES[:, 0], imagej=True, metadata={"axes": "TYX", "cf": 7, "c0": 1.0})
    with pytest.raises(InputError, match=r"a\.tif: its ImageJ calibration"):
        frames_of(tmp_path / "a.tif")


def test_scanimages_interleaved_channels_are_warned_of(tmp_path):
    facts = "SI.hChannels.channelSave = [1;2]"
    tifffile.imwrite(tmp_path / "a.tif", PLANES.reshape(10, 8, 9), software=facts, metadata=None)
    assert "file order" in open_source(tmp_path / "a.tif", 25).warnings[0]
