"""Damage, awkward paths and limits."""

import json
import os
import re

import numpy as np
import pytest
import tifffile
from commands import snapshot
from footage import crossing, ffmpeg, needs_ffmpeg, probe, write_video
from PIL import Image

from rpca_app import InputError, separate

CODECS = {"avi": "mpeg4", "mkv": "libx264", "ts": "libx264", "mp4": "libx264"}


def recording(tmp_path, suffix):
    whole = write_video(tmp_path / f"whole.{suffix}", crossing(120, noise=6).frames, CODECS[suffix], gop_size=10)
    if suffix == "mp4":  # with its index in front, as cameras that expect power cuts write it
        ffmpeg("-i", whole, "-c", "copy", "-movflags", "+faststart", tmp_path / "front.mp4")
        whole = tmp_path / "front.mp4"
    return bytearray(whole.read_bytes())


@needs_ffmpeg
@pytest.mark.parametrize("harm", ["cut", "overwritten"])
@pytest.mark.parametrize("suffix", CODECS)
def test_a_damaged_recording_gives_what_decodes_and_says_what_was_lost(cli, tmp_path, suffix, harm):
    data, name = recording(tmp_path, suffix), f"bad.{suffix}"
    middle, length = len(data) // 2, len(data) // 10
    if harm == "cut":
        del data[middle:]
    else:
        data[middle : middle + length] = np.random.default_rng(0).bytes(length)
    (tmp_path / name).write_bytes(data)
    outcome = cli("separate", name, "-o", "out")
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert outcome.status == 0
    assert probe(tmp_path / name)["frames"] <= report["frames"] < 120
    assert probe(tmp_path / "out" / "background.mp4")["frames"] == report["frames"]
    assert re.search(r"damaged or truncated: .*\d", report["warnings"][0])
    assert f"{name}: {report['warnings'][0]}" in outcome.err


def test_damaged_pictures_are_left_out_with_a_warning(tmp_path):
    for number, frame in enumerate(crossing(6).frames):
        Image.fromarray(frame).save(tmp_path / f"{number}.jpg")
    (tmp_path / "0.jpg").write_bytes(b"")
    (tmp_path / "3.jpg").write_bytes((tmp_path / "3.jpg").read_bytes()[:900])
    report = separate(tmp_path).report
    assert report["frames"] == 4
    assert "2 of 6 pictures" in report["warnings"][0]


@pytest.mark.parametrize("kind", ["pages", "block", "imagej"])
def test_a_truncated_tiff_gives_its_first_pages(tmp_path, kind):
    frames = crossing(10).frames
    if kind == "pages":
        for frame in frames:
            tifffile.imwrite(tmp_path / "a.tif", frame, append=True, metadata=None)
    else:
        tifffile.imwrite(tmp_path / "a.tif", frames, imagej=kind == "imagej")
    os.truncate(tmp_path / "a.tif", (tmp_path / "a.tif").stat().st_size * 55 // 100)
    report = separate(tmp_path / "a.tif").report
    assert report["frames"] == 5
    assert "truncated" in report["warnings"][0]


def test_unusable_inputs_get_one_line(cli, clip, tmp_path):
    import wave

    with wave.open(str(tmp_path / "sound.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))
    texts = {
        "empty.mp4": "",
        "notes.txt": "words " * 999,
        "fake.mp4": "words " * 999,
        "fake.png": "words",
        "fake.npy": "words",
        "fake.tif": "words",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "no_index.mp4").write_bytes(clip.read_bytes()[:3000])
    for folder in ("nothing", "mixed"):
        (tmp_path / folder).mkdir()
    for number, side in enumerate((20, 20, 30)):
        Image.new("L", (side, side)).save(tmp_path / "mixed" / f"{number}.png")
    np.save(tmp_path / "nan.npy", np.full((3, 8, 8), np.nan))
    np.save(tmp_path / "pickled.npy", np.array([{}], object))
    causes = {
        **{"empty.mp4": "empty", "notes.txt": "not a video", "fake.mp4": "not a video", "fake.png": "not a picture"},
        **{"fake.npy": "not a NumPy", "fake.tif": "not a TIFF", "sound.wav": "only audio", "no_index.mp4": "index"},
        **{"nothing": "no pictures", "mixed": "2.png: is 30x30", "nan.npy": "NaN", "pickled.npy": "pickled"},
        **{"absent.mp4": "No such file", "absent*.png": "no such file", os.devnull: "not a regular file"},
    }
    for name, cause in causes.items():
        cli("separate", name).assert_refused(name, cause)
    assert not list(tmp_path.glob("*_rpca"))


def test_unreadable_input_and_unwritable_output(cli, clip, tmp_path):
    (tmp_path / "loop.mp4").symlink_to("loop.mp4")  # unreadable even for root
    cli("separate", "loop.mp4").assert_refused("loop.mp4", "cannot be read")
    cli("separate", clip, "-o", clip / "out").assert_refused("out", "cannot be written")
    cli("separate", clip, "-o", clip).assert_refused("clip.mp4", "not a folder")


@pytest.mark.parametrize("name", ["my clip", "café", "监控", "cam:1", "f%d", "a[1]", "-dash", "http:", "concat:a|b"])
def test_awkward_names(cli, clip, tmp_path, name):
    clip.rename(tmp_path / f"{name}.mp4")
    assert cli("separate", "--", f"{name}.mp4").status == 0
    assert (tmp_path / f"{name}_rpca" / "background.mp4").stat().st_size > 500


@pytest.mark.parametrize("suffix", ["m3u8", "mp4"])
@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1.2,\nclip.mp4\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile clip.mp4\n",
    ],
)
def test_a_playlist_is_never_followed(cli, clip, tmp_path, text, suffix):
    (tmp_path / f"list.{suffix}").write_text(text)
    cli("separate", f"list.{suffix}").assert_refused(f"list.{suffix}", "playlist")


def test_no_output_replaces_an_input_or_a_file_of_the_user(cli, clip, tmp_path):
    cli("separate", clip, "-o", "out")
    (tmp_path / "out" / "mask.mp4").write_text("mine")
    before = snapshot(tmp_path / "out")
    cli("separate", "out/background.mp4", "-o", "out", "--overwrite").assert_refused("background.mp4", "this input")
    cli("separate", clip, "-o", "out", "--overwrite", "--outputs", "mask").assert_refused(
        "mask.mp4", "not an earlier result"
    )
    assert snapshot(tmp_path / "out") == before


def test_overwrite_removes_only_what_was_written(cli, clip, tmp_path):
    cli("separate", clip, "-o", "out", "--format", "png")
    for name in ("notes.txt", "background/mine.png"):
        (tmp_path / "out" / name).write_text("mine")
    manifest = tmp_path / "out" / ".rpca-files.json"
    manifest.write_text(
        manifest.read_text().replace('"files": [', f'"files": ["../clip.mp4", {json.dumps(str(clip))},')
    )
    assert cli("separate", clip.name, "-o", "out", "--overwrite", "--outputs", "mask").status == 0
    ours = {".rpca-files.json", "mask.mp4", "preview.png", "report.json", "events.csv"}
    assert set(snapshot(tmp_path / "out")) == ours | {"notes.txt", "background/mine.png"}
    assert not (tmp_path / "out" / "foreground").exists()
    assert clip.exists()


def test_work_that_cannot_fit_is_refused_at_once():
    huge = np.broadcast_to(np.uint8(0), (300, 4320, 7680, 3))
    with pytest.raises(InputError, match="--exact"):
        separate(huge, exact=True, max_memory="16G")
    with pytest.raises(InputError, match="--scale"):
        separate(np.zeros((2, 4, 20000), np.uint8))


def test_max_memory_takes_fewer_key_frames_and_then_refuses(cli, tmp_path):
    video = write_video(tmp_path / "a.mp4", crossing(120).frames)
    assert cli("separate", video, "--max-memory", "340M").status == 0
    assert 12 <= json.loads((tmp_path / "a_rpca" / "report.json").read_text())["solves"][0]["columns"] < 100
    cli("separate", video, "--max-memory", "50M").assert_refused("a.mp4", "--max-memory")


def test_8k_frames_fit(tmp_path):
    frames = np.zeros((3, 4320, 7680), np.uint8)
    frames[1, 1000:1400, 5000:5400] = 200
    report = separate(frames, tmp_path, outputs=["mask"], format="png", min_duration=0).report
    (event,) = report["events"]
    assert [event[key] for key in ("x", "y", "width", "height")] == pytest.approx([5000, 1000, 400, 400], abs=40)
