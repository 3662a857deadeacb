import json
import subprocess
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from drawn import YARD
from footage import crossing, ffmpeg, needs_ffmpeg, played, probe, rms, write_video
from night import MIDNIGHT, pitch_at, pitch_heard, record, watching
from PIL import Image

from rpca_app import separate
from rpca_app.media.video.original import later_timecode


def test_clean_loses_the_object_and_its_shadow_and_keeps_the_ripples_and_the_grain():
    rng, lefts = np.random.default_rng(0), range(0, 160, 4)
    empty = np.repeat(YARD[None], len(lefts), axis=0) + rng.normal(0, 4, (len(lefts), *YARD.shape[:2], 1))
    empty[:, :50] += 14 * np.sin(np.arange(240) / 4 + np.arange(len(lefts))[:, None])[:, None, :, None]
    frames, covered = empty.copy(), np.zeros(empty.shape[:3], bool)
    for frame, inside, left in zip(frames, covered, lefts, strict=True):
        frame[124:134, left + 20 : left + 60] *= 0.7
        frame[90:134, left : left + 20] = (170, 35, 40)
        inside[90:134, left : left + 20] = inside[124:134, left + 20 : left + 60] = True
    frames = np.rint(frames).clip(0, 255).astype(np.uint8)
    clean = separate(frames, outputs=["clean"]).clean
    np.testing.assert_array_equal(clean[:, :50], frames[:, :50])
    left_over = (clean - YARD)[covered]
    assert abs(left_over.mean()) < 1
    assert left_over.std() == pytest.approx(4, rel=0.25)


def test_behind_a_long_boat_the_lake_still_ripples_though_the_shore_is_calm():
    rng, lefts = np.random.default_rng(0), range(-220, 240, 5)
    frames = np.repeat(YARD[None], len(lefts), axis=0)
    frames[:, 70:] += rng.normal(0, 8, (len(lefts), 110, 240, 1))
    for frame, left in zip(frames, lefts, strict=True):
        frame[80:135, max(0, left) : left + 220] = (200, 25, 30)
    clean = separate(np.rint(frames).clip(0, 255).astype(np.uint8), outputs=["clean"]).clean
    behind = (clean[lefts.index(10)] - YARD)[80:135, 20:220]
    assert behind.std(axis=(1, 2)).min() > 5


def test_a_cutout_on_white_has_no_rim_of_its_old_background():
    wall = np.float32([60, 170, 70]) + YARD / 4 - 30
    body = cv2.blur(cv2.ellipse(np.zeros((180, 240), "f4"), (30, 90), (20, 50), 0, 0, 360, 1, -1), (5, 3))
    alphas = np.array([np.roll(body, 6 * step, axis=1) for step in range(30)])[..., None]
    cut = separate(np.rint(wall + alphas * ((170, 110, 90) - wall)).astype(np.uint8), outputs=["cutout"]).cutout
    error = np.abs(cut[..., 3:] / 255 * (cut[..., :3] - 255.0) - alphas * (np.array([170, 110, 90]) - 255))
    assert error[(alphas[..., 0] > 0.02) & (alphas[..., 0] < 0.98)].mean() < 12
    assert error.mean() < 0.5


def test_a_cutout_is_not_cut_in_two_by_a_belt_of_the_backgrounds_colour():
    wall = cv2.resize(np.float32([60, 170, 70]) + YARD / 4 - 30, (720, 540)).astype(np.uint8)
    frames, lefts = np.repeat(wall[None], 20, axis=0), range(0, 600, 30)
    for frame, left in zip(frames, lefts, strict=True):
        frame[150:400, left : left + 60] = (190, 50, 60)
        frame[270:275] = wall[270:275]
    cut = separate(frames, outputs=["cutout"]).cutout
    assert np.mean([frame[270:275, left + 10 : left + 50, 3] for frame, left in zip(cut, lefts, strict=True)]) > 240


@needs_ffmpeg
@pytest.mark.parametrize(("form", "name"), [("mp4", "mov"), ("webm", "webm"), ("png", "png"), ("tiff", "tiff")])
def test_a_second_decoder_sees_the_alpha(form, name, clip, tmp_path):
    report = separate(clip, tmp_path / "out", outputs=["cutout"], format=form).report
    file = tmp_path / "out" / report["outputs"]["cutout"] / ("000000.png" if form == "png" else "")
    assert file.suffix == f".{name}"
    decoder = ("-c:v", "libvpx-vp9") if form == "webm" else ()
    data = ffmpeg(*decoder, "-i", file, "-frames:v", 1, "-f", "rawvideo", "-pix_fmt", "rgba", "-")
    first, truth = np.frombuffer(data, np.uint8).reshape(64, 96, 4), crossing().mask[0]
    assert np.abs(first[..., 3] / 255 - truth).mean() < 0.01
    np.testing.assert_allclose(np.median(first[truth], axis=0), (230, 40, 40, 255), atol=6)


@needs_ffmpeg
@pytest.mark.parametrize("form", ["mp4", "mkv", "mov", "webm"])
@pytest.mark.parametrize(
    ("name", "codecs"),
    [("a.mkv", "pcm_alaw aac"), ("a.avi", "adpcm_ima_wav pcm_s16le"), ("a.mov", "pcm_s24be pcm_mulaw")],
)
def test_clean_keeps_every_sound_track_of_any_camera(name, codecs, form, clip, tmp_path):
    first, second = codecs.split()
    tones = "-f lavfi -i sine=400:r=8000:d=2 -f lavfi -i sine=900:r=16000:d=2 -map 0 -map 1 -map 2"
    command = f"{tones} -c:v mpeg4 -c:a:0 {first} -c:a:1 {second}"
    subprocess.run(["ffmpeg", "-v", "error", "-i", clip, *command.split(), tmp_path / name], check=True)
    separate(tmp_path / name, tmp_path / "out", outputs=["clean"], format=form)
    for track, pitch in enumerate((400, 900)):
        decode = f"-map 0:a:{track} -t 0.5 -ar 8000 -f s16le -"
        wave = subprocess.check_output(["ffmpeg", "-v", "error", "-i", tmp_path / f"out/clean.{form}", *decode.split()])
        assert 2 * np.abs(np.fft.rfft(np.frombuffer(wave, "<i2"), 4000)).argmax() == pitch


@needs_ffmpeg
@pytest.mark.parametrize("form", ["mp4", "mkv", "mov", "webm"])
def test_clean_keeps_the_sound_in_step_and_the_timecode(form, tmp_path):
    made = MIDNIGHT.strftime("%Y-%m-%dT%H:%M:%S.000000Z")
    tags, draw = {"creation_time": made, "timecode": "01:02:03:04"}, watching("door", 0, [("door", 2, 3, 1)])
    video = record(tmp_path / "a.mov", draw, 0, 6, sound="aac", tags=tags)
    separate(video, tmp_path / "out", outputs=["clean"], format=form, start=1.5)
    clean = tmp_path / "out" / f"clean.{form}"
    assert [pitch_heard(clean, second) for second in (0.3, 0.6, 3.3, 3.6)] == [*map(pitch_at, (1, 2, 4, 5))]
    assert rms(played(clean), draw(0)) < 5
    described = subprocess.check_output(
        ["ffprobe", "-v", "quiet", "-show_format", "-show_streams", "-of", "json", clean]
    )
    facts = json.loads(described)
    found = {
        key.lower(): text for part in (*facts["streams"], facts["format"]) for key, text in part.get("tags", {}).items()
    }
    assert (found["creation_time"], [*map(int, found["timecode"].split(":"))]) == (made, [1, 2, 4, 9])
    assert float(facts["format"]["duration"]) == pytest.approx(4.5, abs=0.15)


def test_a_timecode_that_drops_frame_numbers():
    rate = Fraction(30000, 1001)
    assert later_timecode("00:00:59;29", 1, rate) == "00:01:00;02"
    assert later_timecode("00:09:59;29", 1, rate) == "00:10:00;00"
    assert later_timecode("23:00:00;00", 107892, rate) == "00:00:00;00"


@needs_ffmpeg
@pytest.mark.parametrize(("transfer", "name", "grey"), [(16, "smpte2084", 0.38), (18, "arib-std-b67", 0.38)])
def test_hdr_stays_hdr_in_clean_and_is_tone_mapped_in_eight_bits(transfer, name, grey, tmp_path):
    """ITU-R BT.2408 puts an 18% grey card at 38% of the signal, in PQ and in HLG. sRGB has it at 46%."""
    frames = crossing().frames
    frames[:, :16] = round(255 * grey)
    tags = {"color_trc": transfer, "color_primaries": 9, "colorspace": 9}
    video = write_video(tmp_path / "hdr.mp4", frames, pix_fmt="yuv420p10le", **tags)
    separate(video, tmp_path / "out", outputs=["clean", "background", "plate"])
    clean, background = (probe(tmp_path / "out" / f"{output}.mp4") for output in ("clean", "background"))
    assert (clean["pix_fmt"], clean["color_transfer"], clean["color_primaries"]) == ("yuv420p10le", name, "bt2020")
    assert (background["pix_fmt"], background["color_transfer"], background["color_primaries"]) == (
        "yuv420p",
        "bt709",
        "bt709",
    )
    plate = np.asarray(Image.open(tmp_path / "out" / "plate.png"))
    assert plate[:12].mean() / 255 == pytest.approx(0.43, abs=0.05)
    assert rms(played(tmp_path / "out" / "background.mp4")[15], plate) < 8
    with av.open(tmp_path / "out" / "clean.mp4") as container:
        assert len(list(container.decode(video=0))) == len(frames)
