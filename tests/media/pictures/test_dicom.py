"""DICOM gives its modality's values, whatever holds them."""

import imagecodecs
import numpy as np
import pytest
from footage import read_video
from pydicom import Dataset, encaps, uid
from pydicom.dataset import FileMetaDataset
from stacks import frames_of

from rpca_app import InputError, separate
from rpca_app.media.inputs import open_source

VALUES = np.random.default_rng(0).integers(0, 4096, (6, 16, 24), np.uint16)
ENCODERS = {
    uid.JPEGLosslessSV1: lambda frame, bits: imagecodecs.jpeg8_encode(frame, lossless=True, bitspersample=bits),
    uid.JPEGLossless: lambda frame, bits: imagecodecs.jpeg8_encode(
        frame, lossless=True, predictor=6, bitspersample=bits
    ),
    uid.JPEGLSLossless: lambda frame, bits: imagecodecs.jpegls_encode(frame),
}


def cine(pixels, colours="MONOCHROME2", bits=12, **tags):
    dataset = Dataset()
    dataset.file_meta, dataset.SOPClassUID = FileMetaDataset(), uid.EnhancedCTImageStorage
    dataset.set_pixel_data(pixels, colours, bits)
    dataset.update(tags)
    return dataset


def saved(dataset, folder):
    dataset.save_as(folder / "a.dcm", enforce_file_format=True)
    return folder / "a.dcm"


def groups(name, **tags):
    group, item = Dataset(), Dataset()
    item.update(tags)
    setattr(group, name, [item])
    return group


def rescale(slope, intercept):
    return groups("PixelValueTransformationSequence", RescaleSlope=slope, RescaleIntercept=intercept)


def test_a_frames_own_rescale_wins_over_the_shared_one(tmp_path):
    own = [rescale(number + 1, -number) if number % 2 else Dataset() for number in range(6)]
    dataset = cine(VALUES, SharedFunctionalGroupsSequence=[rescale(0.5, -1024)], PerFrameFunctionalGroupsSequence=own)
    expected = [frame * (n + 1.0) - n if n % 2 else frame * 0.5 - 1024 for n, frame in enumerate(VALUES)]
    np.testing.assert_array_equal(frames_of(saved(dataset, tmp_path)), expected)


@pytest.mark.parametrize("syntax", ENCODERS, ids=lambda syntax: syntax.keyword)
@pytest.mark.parametrize("kind", ["unsigned", "signed", "rgb"])
def test_lossless_jpeg_is_decoded(syntax, kind, tmp_path):
    pixels, colours, bits = {
        "unsigned": (VALUES, "MONOCHROME2", 12),
        "signed": (VALUES.astype(np.int16) - 2000, "MONOCHROME2", 16),
        "rgb": (np.stack([VALUES, VALUES >> 2, VALUES >> 4], -1).astype(np.uint8), "RGB", 8),
    }[kind]
    dataset, stored = cine(pixels, colours, bits), pixels.view(f"u{pixels.itemsize}")
    dataset.PixelData = encaps.encapsulate([ENCODERS[syntax](frame, bits) for frame in stored])
    dataset["PixelData"].VR, dataset["PixelData"].is_undefined_length = "OB", True
    dataset.file_meta.TransferSyntaxUID = syntax
    np.testing.assert_array_equal(frames_of(saved(dataset, tmp_path)), pixels)


def test_a_deflated_file_is_read_and_a_video_in_dicom_is_refused_by_name(tmp_path):
    dataset = cine(VALUES)
    dataset.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    np.testing.assert_array_equal(frames_of(saved(dataset, tmp_path)), VALUES)
    dataset.file_meta.TransferSyntaxUID, dataset.PixelData = uid.MPEG4HP41, encaps.encapsulate([b"video."])
    with pytest.raises(InputError, match="MPEG-4"):
        frames_of(saved(dataset, tmp_path))


def test_monochrome1_keeps_its_values_and_is_shown_inverted(tmp_path):
    ramp = np.tile(np.linspace(0, 4095, 64).astype(np.uint16), (6, 48, 1))
    path = saved(cine(ramp, "MONOCHROME1"), tmp_path)
    np.testing.assert_allclose(separate(path, outputs=["background"]).background, ramp, atol=2)
    separate(path, tmp_path / "out", format="mp4", outputs=["background", "mask"])
    shown = read_video(tmp_path / "out" / "background.mp4")[0]
    assert shown[..., 0, :].min() > 240 and shown[..., -1, :].max() < 15
    assert read_video(tmp_path / "out" / "mask.mp4")[0].max() < 10


def test_the_times_of_enhanced_frames_are_used_and_slices_among_them_are_warned_of(tmp_path):
    timed = [
        groups("FrameContentSequence", FrameReferenceDateTime=f"2026010112000{n // 2}.{n % 2 * 5}") for n in range(6)
    ]
    assert open_source(saved(cine(VALUES, PerFrameFunctionalGroupsSequence=timed), tmp_path), 25).rate == 2
    mixed = [
        groups("FrameContentSequence", InStackPositionNumber=n % 2 + 1, TemporalPositionIndex=n // 2 + 1)
        for n in range(6)
    ]
    (warning,) = open_source(saved(cine(VALUES, PerFrameFunctionalGroupsSequence=mixed), tmp_path), 25).warnings
    assert "2 slices at several times" in warning
