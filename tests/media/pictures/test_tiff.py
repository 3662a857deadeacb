"""TIFFs give back the values that were written."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from footage import rms, scenery
from PIL import Image, ImageOps

from rpca_app.media.inputs import open_source
from rpca_app.media.pictures.reader import read_picture
from rpca_app.media.pictures.tiff_pages import TiffPages

TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "float16", "float32", "float64"]


def read_pages(path):
    with TiffPages(path) as pages:
        return np.array([pages.read(index) for index in range(pages.count)])


def random_values(shape, kind, seed=0):
    rng = np.random.default_rng(seed)
    if np.dtype(kind).kind == "f":
        return rng.normal(0, 100, shape).astype(kind)
    return rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, shape, kind, endpoint=True)


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "zstd", "lzma", "packbits", "png", "jpeg2000"])
def test_any_type_order_and_layout_reads_back(tmp_path, compression):
    rng = np.random.default_rng(0)
    picture_codec = compression in ("png", "jpeg2000")
    for kind in ["uint8", "uint16"] if picture_codec else TYPES:
        for order in "<" if picture_codec else "<>":  # tifffile's writer would hand these codecs swapped bytes
            for planar in (None, "contig", "separate"):
                shape = (*rng.integers([1, 5, 5], [4, 40, 40]), *([3] if planar else []))
                frames = random_values(shape, kind, rng)
                options = {
                    "byteorder": order,
                    "photometric": "rgb" if planar else "minisblack",
                    "planarconfig": planar,
                    "compression": compression,
                    "predictor": compression in ("lzw", "zlib", "zstd") and bool(rng.integers(2)),
                    "bigtiff": bool(rng.integers(2)),
                    **({"tile": (16, 16)} if rng.integers(2) else {"rowsperstrip": 7}),
                }
                stored = np.moveaxis(frames, -1, 1) if planar == "separate" else frames
                tifffile.imwrite(tmp_path / "a.tif", stored, **options)
                np.testing.assert_array_equal(read_pages(tmp_path / "a.tif"), frames, str(options), strict=True)


@pytest.mark.parametrize("compression", ["png", "jpeg2000"])
def test_picture_codecs_in_a_big_endian_file(tmp_path, compression):
    picture = random_values((9, 11), "uint16")
    strip = imagecodecs.png_encode(picture) if compression == "png" else imagecodecs.jpeg2k_encode(picture)
    tifffile.imwrite(
        tmp_path / "a.tif", iter([strip]), shape=(9, 11), dtype="uint16", byteorder=">", compression=compression
    )
    np.testing.assert_array_equal(read_picture(tmp_path / "a.tif"), picture, strict=True)


@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
@pytest.mark.parametrize(("bits", "scale"), [(1, 255), (4, 17), (8, 1), (10, 1), (12, 1), (16, 1)])
def test_depths_and_min_is_white(tmp_path, bits, scale, photometric):
    values = np.random.default_rng(0).integers(0, 2**bits, (9, 11))
    stored = values.astype(bool if bits == 1 else np.min_scalar_type(2**bits - 1))
    packing = {"compression": "lzw"} if bits % 8 == 0 else {"bitspersample": bits}
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric=photometric, **packing)
    light = values if photometric == "minisblack" else 2**bits - 1 - values
    np.testing.assert_array_equal(read_picture(tmp_path / "a.tif"), light * scale)


@pytest.mark.parametrize("extra", ["unspecified", "unassalpha"])
@pytest.mark.parametrize(("photometric", "channels"), [("minisblack", 1), ("rgb", 3)])
def test_only_alpha_blackens(tmp_path, photometric, channels, extra):
    samples = np.full((6, 7, channels + 1), 900, np.uint16)
    samples[:2, :, -1] = 0
    tifffile.imwrite(tmp_path / "a.tif", samples, photometric=photometric, planarconfig="contig", extrasamples=[extra])
    picture = read_picture(tmp_path / "a.tif")
    assert picture.size == 6 * 7 * channels
    assert (picture[2:] == 900).all()
    assert (picture[:2] == (900 if extra == "unspecified" else 0)).all()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("mode", "compression"), [("YCbCr", "tiff_lzw"), ("YCbCr", "jpeg"), ("CMYK", "tiff_lzw")])
def test_other_colour_spaces_become_upright_rgb(tmp_path, mode, compression, orientation):
    y, x = np.mgrid[:32, :48]
    image = Image.fromarray(np.dstack([7 * y, 5 * x, 200 - 3 * x]).astype(np.uint8))
    image.convert(mode).save(tmp_path / "a.tif", compression=compression, tiffinfo={274: orientation})
    image.getexif()[274] = orientation
    assert rms(read_picture(tmp_path / "a.tif"), np.asarray(ImageOps.exif_transpose(image))) <= 3


def test_fax_compression(tmp_path):
    bits = scenery()[..., 0] > 128
    Image.fromarray(bits).save(tmp_path / "a.tif", compression="group4")
    np.testing.assert_array_equal(read_picture(tmp_path / "a.tif"), bits * 255)


def test_scanimage_stack(tmp_path):
    frames = random_values((12, 8, 9), "int16")
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for frame in frames:
            file.write(frame, description="state.configPath='C:'", metadata=None)
    np.testing.assert_array_equal(read_pages(tmp_path / "a.tif"), frames)


@pytest.mark.parametrize("flavour", [{}, {"imagej": True}, {"ome": True}])
@pytest.mark.parametrize("axes", ["TYX", "TYXS", "TCYX", "TZYXS"])
def test_several_axes_are_warned_of(tmp_path, flavour, axes):
    frames = random_values([{"T": 5, "C": 2, "Z": 2, "Y": 8, "X": 9, "S": 3}[axis] for axis in axes], "uint8")
    photometric = "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite(tmp_path / "a.tif", frames, photometric=photometric, metadata={"axes": axes}, **flavour)
    warned = any("file order" in warning for warning in open_source(tmp_path / "a.tif", 25).warnings)
    assert warned == (axes in ("TCYX", "TZYXS"))
