"""What phones and cameras write, made by each format's own library."""

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from footage import rms, scenery
from PIL import Image
from stacks import frames_of

from rpca_app import InputError
from rpca_app.media import inputs, paths
from rpca_app.media.inputs import open_source
from rpca_app.media.pictures.reader import picture_size, read_picture

PICTURE = np.rint(scenery(200, 300)).astype(np.uint8)


@pytest.mark.parametrize(("name", "options"), [("a.HEIC", {"tile_size": 128}), ("a.avif", {})])
def test_a_whole_upright_picture(name, options, tmp_path):
    pillow_heif.register_heif_opener()
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(PICTURE)).save(tmp_path / name, quality=95, exif=exif.tobytes(), **options)
    assert (b"grid" in (tmp_path / name).read_bytes()[:4096]) == ("tile_size" in options)
    assert picture_size(tmp_path / name) == (200, 300)
    assert rms(read_picture(tmp_path / name), PICTURE) < 3


def test_a_deep_heic_keeps_its_depth(tmp_path):
    deep = np.rint(257 * scenery(64, 96)).astype(np.uint16)
    pillow_heif.from_bytes("RGB;16", (96, 64), deep.tobytes()).save(tmp_path / "a.heic", quality=-1, chroma=444)
    assert rms(read_picture(tmp_path / "a.heic"), deep) < 70


def write_dng(path, light):
    """A sensor whose primaries are those of sRGB."""
    mosaic = light[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = light[::2, ::2, 0], light[1::2, 1::2, 2]
    from_xyz = (3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.2040, 1.0570)
    tags = [
        (274, "H", 1, 6),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50717, "H", 1, 65535),
        (50721, "2i", 9, [part for value in from_xyz for part in (round(1e4 * value), 10**4)]),
        (50728, "2I", 3, (1, 1) * 3),
        (50778, "H", 1, 21),
    ]
    tifffile.imwrite(path, np.rint(65535 * mosaic).astype(np.uint16), photometric="cfa", extratags=tags, metadata=None)


def test_a_raw_picture_is_developed_unless_its_jpeg_lies_beside_it(tmp_path):
    for name in ("1.dng", "2.DNG", "3.dng"):
        write_dng(tmp_path / name, ((np.rot90(PICTURE) / 255 + 0.055) / 1.055) ** 2.4)
    assert picture_size(tmp_path / "1.dng") == (200, 300)
    assert rms(read_picture(tmp_path / "1.dng") / 257, PICTURE) < 3
    assert open_source(tmp_path, 25).layout.stored == "uint16"
    for name in ("1.jpg", "2.jpg", "3.jpg"):
        Image.fromarray(PICTURE).save(tmp_path / name)
    assert [file.suffix for file in open_source(tmp_path, 25).files] == [".jpg"] * 3


def test_raw_pictures_of_one_scene_are_equally_bright_whatever_their_brightest_pixel(tmp_path):
    middles = []
    for brightest in (0.8, 1):
        light = np.full((64, 64, 3), 0.3)
        light[:8, :8] = brightest
        write_dng(tmp_path / "a.dng", light)
        middles.append(read_picture(tmp_path / "a.dng")[24:40, 24:40].mean())
    assert middles[0] == pytest.approx(middles[1], rel=1e-3)


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("count", [1, 5])
def test_a_deep_avif_keeps_its_depth_and_all_its_frames(bits, count, tmp_path):
    deep = np.random.default_rng(0).integers(0, 2**bits, (count, 32, 48, 3), np.uint16)
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(deep.squeeze(), level=100, bitspersample=bits))
    np.testing.assert_array_equal(frames_of(tmp_path / "a.avif") >> (16 - bits), deep)


@pytest.mark.parametrize("name", ["a.avif", "a.webp", "a.png"])
def test_an_animation_has_all_its_frames_and_its_own_rate_and_is_no_frame_of_a_folder(name, tmp_path):
    first, *rest = (Image.fromarray(np.roll(PICTURE, 9 * step, 1)) for step in range(6))
    first.save(tmp_path / name, save_all=True, append_images=rest, duration=200, quality=95)
    assert open_source(tmp_path / name, 25).rate == 5
    assert rms(frames_of(tmp_path / name)[5], np.roll(PICTURE, 45, 1)) < 4
    first.save(tmp_path / "b.png")
    with pytest.raises(InputError, match="is an animation of 6 frames"):
        open_source(tmp_path, 25)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    readable = tuple(set(paths.PICTURE_SUFFIXES) - set(paths.LIBRARIES))
    for module in (paths, inputs):
        monkeypatch.setattr(module, "PICTURE_SUFFIXES", readable)
        monkeypatch.setattr(module, "UNREAD_PICTURE_SUFFIXES", tuple(paths.LIBRARIES))
    (tmp_path / "a.heic").write_bytes(b"a picture")
    for source in (tmp_path, tmp_path / "a.heic"):
        with pytest.raises(InputError, match="`formats` extra"):
            open_source(source, 25)
