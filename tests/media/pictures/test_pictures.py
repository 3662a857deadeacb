import cv2
import numpy as np
import pytest
import tifffile
from footage import crossing, f_measure, rms, scenery
from PIL import Image, ImageOps

from rpca_app import InputError, separate
from rpca_app.media.pictures.reader import read_picture
from rpca_app.media.pictures.writers import save_png


def save_frames(folder, frames, name="frame_{}.png"):
    folder.mkdir(exist_ok=True)
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / name.format(number))
    return folder


@pytest.mark.parametrize("pattern", ["", "frame_*"])
def test_natural_order_strays_and_names(cli, tmp_path, pattern):
    truth = crossing(12)
    folder = save_frames(tmp_path / "shots [1]", truth.frames, "frame_{}.PNG")
    for stray in ("Thumbs.db", "._frame_1.PNG", "frame_notes.txt"):
        (folder / stray).write_text("not a picture")
    assert cli("separate", folder / pattern, "--outputs", "mask").err == ""
    made = sorted((tmp_path / "shots [1]_rpca" / "mask").iterdir())
    assert [file.name for file in made] == [f"{number:06d}_frame_{number}.png" for number in range(12)]
    assert f_measure(np.array([Image.open(file) for file in made]), truth.mask) >= 0.9


def test_names_that_sort_are_kept_and_numbers_count_frames(tmp_path):
    separate(save_frames(tmp_path / "in", crossing(9).frames, "in{:03d}.jpg"), tmp_path / "out", start=2, end=5)
    assert sorted(file.name for file in (tmp_path / "out" / "background").iterdir()) == [
        "in002.png",
        "in003.png",
        "in004.png",
    ]


@pytest.mark.parametrize("form", ["tiff", "npy"])
@pytest.mark.parametrize(
    ("kind", "scale", "offset"),
    [
        ("uint8", 1, 0),
        ("uint16", 16, 0),
        ("uint16", 2, 30000),
        ("int16", 8, -1000),
        ("float32", 1 / 255, 0),
        ("float64", 1e6, -3e8),
    ],
)
def test_depth_and_range_are_kept(tmp_path, form, kind, scale, offset):
    truth = crossing(colour=(240, 240, 240))
    save, load = (np.save, np.load) if form == "npy" else (tifffile.imwrite, tifffile.imread)
    save(tmp_path / f"in.{form}", (truth.frames[..., 0].astype(float) * scale + offset).astype(kind))
    separate(tmp_path / f"in.{form}", tmp_path / "out", outputs="background,mask")
    background = load(tmp_path / "out" / f"background.{form}")
    assert background.dtype == kind
    assert rms((background.astype(float) - offset) / scale, truth.background[..., 0]) <= 1
    assert f_measure(load(tmp_path / "out" / f"mask.{form}"), truth.mask) >= 0.9


@pytest.mark.parametrize("suffix", ["png", "tif", "ppm"])
def test_sixteen_bit_colour_pictures(tmp_path, suffix):
    picture = (scenery() * 250).astype(np.uint16)
    (tmp_path / "in").mkdir()
    for number in range(4):
        cv2.imwrite(str(tmp_path / "in" / f"{number}.{suffix}"), picture[..., ::-1])
    separate(tmp_path / "in", tmp_path / "out")
    made = cv2.imread(str(tmp_path / "out" / "background" / "0.png"), cv2.IMREAD_UNCHANGED)
    np.testing.assert_array_equal(made[..., ::-1], picture)


@pytest.mark.parametrize(("kind", "marker"), [("uint16", 65535), ("float32", -9999)])
def test_a_patch_of_no_data_does_not_hide_the_motion(kind, marker):
    truth = crossing(colour=(240, 240, 240))
    frames = 3 * truth.frames[..., 0].astype(kind)
    frames[:, :6, :6] = marker
    result = separate(frames)
    assert f_measure(result.mask, truth.mask) >= 0.9
    np.testing.assert_allclose(result.background[:, :6, :6], marker, rtol=0.01)


@pytest.mark.parametrize("name", ["a.png", "a.webp"])
def test_animated_pictures_give_every_frame(tmp_path, name):
    truth = crossing(12)
    first, *rest = map(Image.fromarray, truth.frames)
    first.save(tmp_path / name, save_all=True, append_images=rest, lossless=True)
    assert f_measure(separate(tmp_path / name).mask, truth.mask) >= 0.9


def test_results_inside_the_picture_folder_are_not_read_as_frames(tmp_path):
    save_frames(tmp_path, crossing(5).frames)
    assert [separate(tmp_path, tmp_path, overwrite=True).report["frames"] for _ in range(2)] == [5, 5]


def test_a_format_too_shallow_is_refused(tmp_path):
    with pytest.raises(InputError, match="--format tiff"):
        separate(np.ones((3, 8, 8), np.float32), tmp_path / "out", format="png")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("mode", ["P", "RGBA", "LA", "1", "CMYK"])
def test_palette_alpha_and_other_modes(tmp_path, mode, suffix):
    if (mode, suffix) == ("CMYK", "png"):
        suffix = "jpg"
    Image.fromarray(scenery().astype(np.uint8)).convert(mode).save(tmp_path / f"a.{suffix}")
    expected = np.asarray(Image.open(tmp_path / f"a.{suffix}").convert("L" if mode in ("LA", "1") else "RGB"))
    np.testing.assert_array_equal(np.asarray(read_picture(tmp_path / f"a.{suffix}")) > 0, expected > 0)
    assert mode == "1" or rms(read_picture(tmp_path / f"a.{suffix}"), expected) == 0


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_rotation(tmp_path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    for name in "ab":
        Image.fromarray(scenery().astype(np.uint8)).save(tmp_path / f"{name}.jpg", exif=exif)
    np.testing.assert_array_equal(
        separate(tmp_path).background[0], ImageOps.exif_transpose(Image.open(tmp_path / "a.jpg"))
    )


def test_kinds_of_tiff_stack(tmp_path):
    frames = np.repeat(scenery()[None, ..., 0].astype(np.uint16) * 200, 6, axis=0)
    tifffile.imwrite(tmp_path / "a.ome.tif", frames.reshape(3, 2, 64, 96), metadata={"axes": "TCYX"})
    tifffile.imwrite(tmp_path / "imagej.tif", frames, imagej=True, truncate=True)
    first, *rest = map(Image.fromarray, frames)
    first.save(tmp_path / "lzw.tif", save_all=True, append_images=rest, compression="tiff_lzw")
    for name in ("a.ome.tif", "imagej.tif", "lzw.tif"):
        result = separate(tmp_path / name)
        np.testing.assert_array_equal(result.background, frames.reshape(3, 2, 64, 96) if "ome" in name else frames)
        assert result.report["warnings"] == []
    assert "file order" in separate(tmp_path / "a.ome.tif", tmp_path / "out", format="png").report["warnings"][0]


def test_a_single_picture_is_its_own_matrix(cli, tmp_path):
    y, x = np.mgrid[:120, :160]
    weave = 128 + 40 * np.sin(x / 2) + 40 * np.cos(y / 3)
    flawed = weave.copy()
    flawed[50:58, 70:78] = 255
    Image.fromarray(np.rint(flawed).astype(np.uint8)).save(tmp_path / "cloth.png")
    assert "single picture" in cli("separate", "cloth.png", "--outputs", "background,mask").err
    background, mask = (
        np.asarray(Image.open(tmp_path / "cloth_rpca" / name / "cloth.png")) for name in ("background", "mask")
    )
    assert rms(background, weave) <= 1
    assert f_measure(mask, flawed != weave) >= 0.8


def test_photos_lose_their_highlights_and_shadows_but_keep_their_light():
    rng = np.random.default_rng(0)
    shading = np.stack([scenery(40, 40, seed)[..., 0] for seed in range(3)])
    lit = np.tensordot(rng.uniform(0.05, 0.5, (40, 3)), shading, 1)
    photos = lit.copy()
    for photo, (y, x, v, u) in zip(photos, rng.integers(0, 34, (40, 4)), strict=True):
        photo[y : y + 6, x : x + 6], photo[v : v + 3, u : u + 3] = 5, 255
    result = separate(np.rint(photos).astype(np.uint8), photos=True)
    assert rms(result.background, lit) <= 2 < 10 <= rms(photos, lit)


def test_real_tiffs(real_data, tmp_path):
    files = list((real_data / "formats").glob("*.tif"))
    assert len(files) == 2
    for file in files:
        separate(file, tmp_path / file.name)
        given, made = tifffile.imread(file), tifffile.imread(tmp_path / file.name / "background.tiff")
        assert made.shape[:3] == given.reshape(-1, *given.shape[-2:]).shape
        assert made.dtype == given.dtype


def test_a_narrow_noisy_png_is_written_whole(tmp_path):
    rng = np.random.default_rng(0)
    for height in rng.integers(1, 3000, 20):
        picture = rng.integers(0, 65536, (height, 1), np.uint16)
        save_png(tmp_path / "a.png", picture)
        np.testing.assert_array_equal(cv2.imread(str(tmp_path / "a.png"), cv2.IMREAD_UNCHANGED), picture)
