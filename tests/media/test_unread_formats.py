import io
import tarfile
import zipfile

import numpy as np
import pytest
from footage import crossing
from PIL import Image

from rpca_app import InputError, separate
from rpca_app.media.inputs import open_source

HEIC = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic"


def jpegs():
    frames = [io.BytesIO() for _ in range(12)]
    for file, frame in zip(frames, crossing(12).frames, strict=True):
        Image.fromarray(frame).save(file, "JPEG")
    return b"".join(file.getvalue() for file in frames)


@pytest.mark.parametrize(
    ("head", "kind"),
    [
        (bytes(128) + b"DICM", "no stack|cannot be read"),
        (b"%PDF-1.4\n", "PDF"),
        (HEIC, "HEIC"),
        (b"II*\0", "raw"),
        (b"other", "format"),
    ],
)
def test_the_jpegs_inside_another_format_are_no_video(tmp_path, head, kind):
    (tmp_path / "a.bin").write_bytes(head + jpegs())
    with pytest.raises(InputError, match=rf"a\.bin: .*({kind})"):
        separate(tmp_path / "a.bin")


def test_bare_jpegs_are_a_video_under_any_name(tmp_path):
    (tmp_path / "a.bin").write_bytes(jpegs())
    assert open_source(tmp_path / "a.bin", 25).count == 12


def test_archives_are_refused_by_name(clip, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped, tarfile.open(tmp_path / "a.tar", "w") as tarred:
        zipped.write(clip)
        tarred.add(clip)
    for name, kind in (("a.zip", "ZIP"), ("a.tar", "tar")):
        with pytest.raises(InputError, match=f"is a {kind} archive"):
            separate(tmp_path / name)


def fill(folder, read, unread):
    folder.mkdir()
    for number in range(read):
        Image.fromarray(np.zeros((8, 8), np.uint8)).save(folder / f"{number}.jpg")
    for number in unread:
        (folder / f"{number}.jxl").write_bytes(b"\xff\x0a")
    return folder


@pytest.mark.parametrize("read", [0, 2])
@pytest.mark.parametrize("command", ["separate", "scan"])
def test_a_folder_mostly_of_unread_pictures_is_refused(cli, tmp_path, command, read):
    fill(tmp_path / "in", read, range(10, 16))
    cli(command, "in", "-q").assert_refused(f"6 of its {6 + read} pictures are JXL")


def test_a_few_unread_pictures_are_named_unless_they_have_twins(tmp_path):
    (warning,) = open_source(fill(tmp_path / "few", 4, [9]), 25).warnings
    assert "1 of its 5 pictures were left out, such as 9.jxl" in warning
    assert open_source(fill(tmp_path / "twins", 4, range(4)), 25).warnings == []
