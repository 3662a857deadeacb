"""Pictures of more than 8 bits, and very large ones."""

import struct
import zlib

import av
import imagecodecs
import numpy as np
import pytest
from PIL import Image

from rpca_app import InputError
from rpca_app.media.pictures.reader import animation_frames, count_frames, picture_size, read_picture

SHAPES = [(9, 11), (9, 11, 3)]


def deep_values(shape, largest=65535):
    return np.random.default_rng(0).integers(0, largest, shape, np.uint16, endpoint=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_sixteen_bit_animation(tmp_path, shape):
    frames = np.array([deep_values(shape)] * 4)
    for number, frame in enumerate(frames):
        frame[number : number + 2, 3:5] = 40000 + number  # so that later frames are stored as patches
    form = "gray16" if len(shape) == 2 else "rgb48"
    with av.open(tmp_path / "a.png", "w", format="apng") as file:
        stream = file.add_stream("apng", width=11, height=9, pix_fmt=f"{form}be")
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, f"{form}be")))
        file.mux(stream.encode())
    with animation_frames(tmp_path / "a.png") as read:
        found = [read(number) for number in range(count_frames(tmp_path / "a.png"))]
    np.testing.assert_array_equal(found, frames, strict=True)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("largest", [256, 4095, 65535])
@pytest.mark.parametrize("text", [False, True])
def test_pnm_keeps_its_values(tmp_path, shape, largest, text):
    picture = deep_values(shape, largest)
    header = f"P{len(shape) + (0 if text else 3)}\n# 8 bits? no\n11 9\n{largest}\n".encode()
    body = " ".join(map(str, picture.flat)).encode() if text else picture.astype(">u2").tobytes()
    (tmp_path / "a.pnm").write_bytes(header + body)
    np.testing.assert_array_equal(read_picture(tmp_path / "a.pnm"), picture, strict=True)
    (tmp_path / "a.pnm").write_bytes(header + body[:-21])
    with pytest.raises(InputError, match="truncated"):
        read_picture(tmp_path / "a.pnm")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bits", [8, 9, 12, 16])
def test_jpeg_2000_keeps_its_values(tmp_path, shape, bits):
    picture = deep_values(shape, 2**bits - 1).astype(np.min_scalar_type(2**bits - 1))
    (tmp_path / "a.jp2").write_bytes(imagecodecs.jpeg2k_encode(picture, bitspersample=bits, reversible=True))
    np.testing.assert_array_equal(read_picture(tmp_path / "a.jp2"), picture, strict=True)


def write_black_png(path, side):
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(bytes(side * (1 + (side + 7) // 8)), 1),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    return path


def test_the_size_limit_is_ours_and_pillows_is_left_alone(tmp_path):
    usual = Image.MAX_IMAGE_PIXELS
    assert picture_size(write_black_png(tmp_path / "a.png", 16384)) == (16384, 16384)
    with pytest.raises(InputError, match=r"b\.png: .*16384x16384"):
        read_picture(write_black_png(tmp_path / "b.png", 16385))
    assert usual == Image.MAX_IMAGE_PIXELS
