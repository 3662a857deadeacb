import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
import tifffile
from commands import ROOT, finish, snapshot, start, wait_for
from footage import crossing, write_video
from PIL import Image

from rpca_app.jobs.batch import worker
from rpca_app.jobs.batch.discover import find_clips

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and names")


@pytest.fixture
def night(tmp_path):
    """Eight different clips."""
    (tmp_path / "night").mkdir()
    for number in range(8):
        write_video(tmp_path / "night" / f"{number}.mp4", crossing(60, top=4 * number).frames)
    return tmp_path / "night"


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def before_clip(monkeypatch, name, action):
    """Makes the worker processes evaluate `action` when they get to the clip called `name`."""
    patch = "import os, time; real = child._separate; child._separate = lambda task, answers: "
    patch += f"({name!r} in task.source and {action}, real(task, answers)); child.serve("
    monkeypatch.setattr(worker, "BOOT", worker.BOOT.replace("child.serve(", patch))


def finished(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/report.json")}


def test_results_mirror_the_tree(clip, tmp_path):
    root = tmp_path / "in"
    for name in (
        "cam1/a.mp4",
        "cam2/a.mp4",
        "cam1/a.AVI",
        "cam1/._a.mp4",
        "cam1/notes.txt",
        "cam1/a.jpg",
        "out/old.mp4",
    ):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(clip, root / name)
    (root / "stills").mkdir()
    for number in range(3):
        Image.new("L", (8, 8)).save(root / "stills" / f"{number}.png")

    def names(*inputs):
        return [found.results for found in find_clips(list(inputs), root / "out")]

    (root / "stacks").mkdir()
    tifffile.imwrite(root / "stacks" / "a.tif", np.zeros((5, 8, 8), np.uint8))
    videos = ["cam1/a.AVI_rpca", "cam1/a.mp4_rpca", "cam2/a.mp4_rpca"]
    assert names(root) == [*videos, "stacks/a.tif_rpca", "stills_rpca"]
    assert names(root / "cam1", root / "cam2", root / "cam1" / "a.mp4") == videos
    assert names(root / "cam*" / "*.mp4") == videos[1:]


def test_a_pattern_takes_files_of_arrays_only_if_it_names_their_suffix(tmp_path):
    for name in ("a.npz", "c.mat", "d.mp4"):
        (tmp_path / name).touch()
    assert [clip.results for clip in find_clips([tmp_path / "*.npz"], tmp_path / "out")] == ["a.npz_rpca"]
    assert [clip.results for clip in find_clips([tmp_path / "*"], tmp_path / "out")] == ["d.mp4_rpca"]


def test_a_bad_clip_is_recorded_and_a_rerun_redoes_only_what_changed(cli, night):
    out = night / "results"
    (night / "3.mp4").write_text("not a video")
    outcome = cli("batch", night, "-o", out)
    assert outcome.status == 1
    assert "3.mp4: is not a video" in outcome.err
    assert [row["status"] for row in summary_in(out)["clips"]] == ["done"] * 3 + ["failed"] + ["done"] * 4

    before = finished(out)
    shutil.copy(night / "0.mp4", night / "3.mp4")
    shutil.copy(night / "0.mp4", night / "1.mp4")
    (out / "2.mp4_rpca" / "background.mp4").unlink()
    assert cli("batch", night, "-o", out).status == 0
    assert {path.parent.name[0] for path, stamp in finished(out).items() if before.get(path) != stamp} == set("123")
    assert "8 of 8 clips done (8 already were)" in cli("batch", night / "**" / "*.mp4", "-o", out, "--jobs", 1).out
    assert "(0 already were)" in cli("batch", night, "-o", out, "--outputs", "mask").out
    assert not list(out.glob("*/background.mp4"))


def test_nothing_of_the_user_or_of_another_input_is_replaced(cli, clip, tmp_path):
    (tmp_path / "other").mkdir()
    write_video(tmp_path / "other" / "clip.mp4", crossing(10).frames)
    cli("batch", clip, "-o", "out")
    before = snapshot(tmp_path / "out" / "clip.mp4_rpca")
    cli("batch", "other", "-o", "out").assert_refused("another input", "--overwrite")
    assert snapshot(tmp_path / "out" / "clip.mp4_rpca") == before
    (tmp_path / "other" / "index.html").write_text("mine")
    cli("batch", clip, "-o", "other").assert_refused("index.html")


@posix_only
def test_a_clip_that_kills_its_worker_is_passed_over(cli, night, tmp_path, monkeypatch):
    before_clip(monkeypatch, "5.mp4", "os.kill(os.getpid(), 9)")
    cli("batch", night, "-o", "out", "-q").assert_refused("5.mp4", "killed by signal 9")
    assert [summary_in(tmp_path / "out")[key] for key in ("done", "failed")] == [7, 1]


def test_a_clip_that_hangs_is_given_up_but_a_slow_one_is_not(cli, clip, tmp_path, monkeypatch):
    for name in ("hung.mp4", "slow.mp4"):
        shutil.copy(clip, tmp_path / name)
    slowly = "[(answers.progress('reading', 0), time.sleep(0.1)) for _ in range(40)]"
    patch = "import time; child._separate = lambda task, answers: "
    patch += f"time.sleep(1000) if 'hung.mp4' in task.source else {slowly}; child.serve("
    monkeypatch.setattr(worker, "BOOT", worker.BOOT.replace("child.serve(", patch))
    cli("batch", "hung.mp4", "slow.mp4", "-o", "out", "--timeout", 3, "--jobs", 2)
    hung, slow = (row["error"] for row in summary_in(tmp_path / "out")["clips"])
    assert "hung.mp4: made no progress for 3 s" in hung
    assert "no progress" not in slow


def test_another_memory_budget_redoes_only_clips_that_it_cut(cli, clip, tmp_path):
    assert cli("batch", clip, "-o", "out").status == 0
    assert "(1 already were)" in cli("batch", clip, "-o", "out", "--max-memory", "2G").out
    file = tmp_path / "out" / "clip.mp4_rpca" / "report.json"
    report = json.loads(file.read_text())
    report["settings"]["key_frames"] = 12
    file.write_text(json.dumps(report))
    assert "(1 already were)" in cli("batch", clip, "-o", "out").out
    assert "(0 already were)" in cli("batch", clip, "-o", "out", "--max-memory", "2G").out


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, getattr(signal, "SIGKILL", 9)])
def test_a_killed_batch_resumes_with_nothing_lost_or_redone(cli, night, tmp_path, number):
    out = tmp_path / "out"
    process = start("batch", night, "-o", out, "--jobs", 1, "-q")
    wait_for(lambda: len(finished(out)) >= 2)
    process.send_signal(signal.SIGSTOP)
    cli("batch", night, "-o", out).assert_refused("another run")
    children = psutil.Process(process.pid).children()
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    assert "Traceback" not in finish(process).err
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))
    before = finished(out)
    assert 2 <= len(before) < 8
    assert cli("batch", night, "-o", out).status == 0
    assert before.items() < finished(out).items()
    assert [summary_in(out)[key] for key in ("done", "skipped")] == [8, len(before)]
    assert not list(out.rglob("*.part"))


@posix_only
@pytest.mark.long
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(cli, night, tmp_path):
    from distributed import Client

    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen(
            [*command, "--scheduler-file", tmp_path / "at.json"], cwd=ROOT, stderr=subprocess.DEVNULL
        )

    cluster = [dask("scheduler", "--port", "0"), *(dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2))]
    try:
        with Client(scheduler_file=str(tmp_path / "at.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        process = start("batch", night, "-o", tmp_path / "remote", "--scheduler", address)
        wait_for(lambda: psutil.Process(cluster[1].pid).children() and finished(tmp_path / "remote"))
        cluster[1].kill()
        assert len(finished(tmp_path / "remote")) < 8
        outcome = finish(process)
        assert outcome.status == 0, outcome.err
    finally:
        for member in cluster:
            member.kill()
            member.wait()
    cli("batch", night, "-o", "local", "--jobs", 1)
    local, remote = (
        {
            name: data
            for name, data in snapshot(tmp_path / side).items()
            if name.endswith((".mp4", ".png", "events.csv"))
        }
        for side in ("local", "remote")
    )
    assert len(local) == 8 * 4 + 1
    assert local == remote


def test_settings_come_from_a_file_and_flags_win(cli, clip, tmp_path):
    (tmp_path / "conf").mkdir()
    Image.new("L", (96, 64), 255).save(tmp_path / "conf" / "area.png")
    text = 'outputs = ["mask"]\nmin-area = 7\ngray = true\nscale = 0.5\njobs = 1\n'
    text += 'roi = "area.png"\nignore = [[0, 0, 4, 4]]\n'
    (tmp_path / "conf" / "a.toml").write_text(text, encoding="utf-8-sig")
    for command, report in (("separate", "report.json"), ("batch", "clip.mp4_rpca/report.json")):
        assert cli(command, clip, "-o", command, "--config", "conf/a.toml", "--scale", 1, "--no-gray").status == 0
        settings = json.loads((tmp_path / command / report).read_text())["settings"]
        assert [settings[key] for key in ("outputs", "min_area", "gray", "scale")] == [["mask"], 7, False, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sensitivty = 2", "did you mean 'sensitivity'"),
        ('scale = "big"', "scale"),
        ("gray = 1", "true or false"),
        ("= =", "TOML"),
        ("schema = 2", "schema"),
    ],
)
def test_a_bad_settings_file_is_refused(cli, clip, tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    cli("batch", clip, "-o", "out", "--config", "a.toml").assert_refused("a.toml", cause, status=2)
