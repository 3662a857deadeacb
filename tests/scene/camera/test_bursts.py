import cv2
import numpy as np
import pytest
from drawn import figure
from PIL import Image, ImageCms
from skimage import data

from rpca_app import separate

SCENE = cv2.resize(data.coffee(), (900, 600), interpolation=cv2.INTER_CUBIC) + np.random.default_rng(0).normal(
    0, 9, (600, 900, 1)
)
SCENE = cv2.GaussianBlur(SCENE, (0, 0), 0.7).clip(0, 255).astype(np.uint8)


def shot(across, down, degrees):
    turn = cv2.getRotationMatrix2D((450, 300), degrees, 1) - [[0, 0, 150 + across], [0, 0, 100 + down]]
    return cv2.warpAffine(SCENE, turn, (600, 400), flags=cv2.INTER_LANCZOS4)


def burst():
    views = [(50, 20, 4), (-45, 25, -5), (0, 0, 0), (40, -30, -3), (-50, -20, 6), (5, 35, 2)]
    return [figure(shot(*view), 70 + 90 * place, 200, size=3) for place, view in enumerate(views)]


def detail(picture):
    return cv2.Laplacian(picture.mean(axis=2), cv2.CV_64F).std()


def test_a_hand_held_burst_gives_a_sharp_plate_with_its_profile_and_exif(tmp_path):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[0x0110], exif[0x0112] = "A camera", 6
    (tmp_path / "in").mkdir()
    for number, photo in enumerate(burst()):
        Image.fromarray(np.rot90(photo)).save(tmp_path / "in" / f"{number}.png", icc_profile=profile, exif=exif)
    assert separate(tmp_path / "in", tmp_path / "out", outputs=["plate"]).report["warnings"] == []
    plate, truth = Image.open(tmp_path / "out" / "plate.png"), shot(0, 0, 0)
    assert (plate.info["icc_profile"], dict(plate.getexif())) == (profile, {0x0110: "A camera"})
    assert detail(np.asarray(plate)) == pytest.approx(detail(truth), rel=0.12)
    assert np.mean(np.abs(np.asarray(plate, int) - truth).max(axis=2) > 30) < 0.001


def test_each_photograph_has_its_own_view_in_its_mask_and_background():
    result = separate(burst())
    assert np.mean(np.abs(result.background[0].astype(int) - shot(50, 20, 4)).max(axis=2) > 30) < 0.002
    assert result.mask[0, 170:230, 60:80].all()
    assert result.mask[0].mean() / 255 < 0.025


def test_a_photograph_that_cannot_be_aligned_is_named():
    photos = burst()
    photos[3] = cv2.resize(data.astronaut(), (600, 400))
    (warning,) = separate(photos, outputs=["plate"]).report["warnings"]
    assert "1 of 6 pictures could not be aligned, the first being number 4" in warning


def test_a_microscopes_noisy_frames_are_no_burst():
    photons = np.random.default_rng(0).poisson(np.linspace(0.5, 2, 96), (20, 96, 96))
    assert not any("align" in warning for warning in separate((900 * photons).astype("u2")).report["warnings"])
