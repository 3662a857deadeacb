"""Signals, a full disk and two runs at once leave earlier results whole."""

import itertools
import os
import signal
import sys
from pathlib import Path

import pytest
from commands import finish, snapshot, start, wait_for
from footage import crossing, write_video

from rpca_app import separate
from rpca_app.jobs.results.folder import result_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


@pytest.fixture(scope="module")
def long_clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("long") / "long.mp4", list(crossing(50).frames) * 60)


def visible(folder):
    return {name: data for name, data in snapshot(folder).items() if not name.startswith(".")}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGKILL", 9)])
def test_a_signal_leaves_earlier_results_and_the_next_run_cleans_up(cli, clip, long_clip, tmp_path, number):
    out = tmp_path / "out"
    separate(clip, out)
    names, before = set(snapshot(out)), visible(out)
    process = start("separate", long_clip, "-o", out, "--overwrite", "-q")
    wait_for(lambda: list(out.glob(".rpca-partial/*")))
    process.send_signal(signal.SIGSTOP)
    cli("separate", clip, "-o", out, "--overwrite").assert_refused("another run")
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    outcome = finish(process)
    if number != signal.SIGKILL:
        outcome.assert_refused("stopped", status=-number)
        assert set(snapshot(out)) == names
    assert visible(out) == before
    separate(clip, out, overwrite=True)
    assert set(snapshot(out)) == names


@pytest.mark.parametrize("form", ["mp4", "mkv", "png", "tiff", "npy"])
def test_a_full_disk_leaves_earlier_results(clip, tmp_path, form):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))

    out = tmp_path / "out"
    separate(clip, out)
    before = snapshot(out)
    outcome = finish(start("separate", clip, "-o", out, "--overwrite", "--format", form, "-q", preexec_fn=small_disk))
    outcome.assert_refused(out, "cannot be written")
    assert snapshot(out) == before


def publish(out, text):
    with result_folder(out, ["a", "frames", "report.json"], [], overwrite=True) as folder:
        folder.stage("a").write_text(text)
        frames = folder.stage("frames")
        frames.mkdir()
        (frames / f"{text}.png").write_text(text)
        folder.stage("report.json").write_text(text)


def die_at_step(step):
    """In a forked child: the process ends, as by SIGKILL, before its step-th move or removal."""
    steps = itertools.count()
    for name in ("replace", "unlink"):
        real = getattr(Path, name)
        setattr(Path, name, lambda *a, real=real, **k: os._exit(9) if next(steps) == step else real(*a, **k))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_kill_at_any_step_of_the_swap_is_recovered(tmp_path):
    wholes = [{"a": text, f"frames/{text.decode()}.png": text, "report.json": text} for text in (b"old", b"new")]
    for step in itertools.count():
        out = tmp_path / str(step)
        publish(out, "old")
        if (child := os.fork()) == 0:
            try:
                die_at_step(step)
                publish(out, "new")
            finally:
                os._exit(0)
        killed = os.waitpid(child, 0)[1] != 0
        assert "report.json" not in visible(out) or visible(out) in wholes
        with pytest.raises(KeyError), result_folder(out, [], [], overwrite=True):
            raise KeyError
        assert visible(out) in wholes
        if not killed:
            break
    assert step >= 8
