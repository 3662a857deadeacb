"""Commands that write into one folder leave each other's results alone."""

import os
import random
import shutil
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
import toy
from commands import snapshot
from night import listed, record, watching
from PIL import Image

from rpca_app.jobs.batch import child
from rpca_app.jobs.results.folder import result_folder
from rpca_app.jobs.results.manifest import Kind
from rpca_app.jobs.review.publisher import REVIEW_FILES

NOON = 1_772_452_800
COMMANDS = {
    "separate": "separate in/a.mp4 -o out --outputs mask",
    "separate among the recordings": "separate in/a.mp4 -o out/a.mp4_rpca --outputs mask",
    "batch": "batch in -o out --outputs mask",
    "scan": "scan in -o out",
    "watch": "watch - -o out --name yard",
    "evaluate": "evaluate masks masks -o out",
    "evaluate among the recordings": "evaluate masks masks -o out/a.mp4_rpca",
}


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    return [
        record(folder / f"{seed}.ts", watching("", seed, [("", 100 * seed + 1, 2)]), 100 * seed, 4) for seed in range(3)
    ]


def stored(folder):
    """All but the page and its tables, which are made from the rest."""
    files = snapshot(folder) if folder.exists() else {}
    page = REVIEW_FILES if "summary.json" in files else ()
    return {name: data for name, data in files.items() if name not in page and not Path(name).name.startswith(".")}


def kept_events(folder):
    rows = listed(folder) if (folder / "summary.json").exists() and (folder / "events.csv").exists() else []
    return {row["clip"] for row in rows if row["clip"]}


@pytest.mark.skipif(sys.platform == "win32", reason="replaces the standard input")
@pytest.mark.parametrize("seed", range(6))
def test_in_any_order_no_command_loses_what_another_stored(seed, recordings, cli, tmp_path, monkeypatch):
    def run_here(tasks, *_):
        return ((task, child._attempt(task, SimpleNamespace(progress=None))) for task in tasks)

    monkeypatch.setattr("rpca_app.jobs.batch.work.run_locally", run_here)
    rng, out, makers = random.Random(seed), tmp_path / "out", {}
    for name in ("in", "masks"):
        (tmp_path / name).mkdir()
    Image.new("L", (8, 8), 255).save(tmp_path / "masks" / "1.png")
    names = [*COMMANDS, "scan", "batch"]
    rng.shuffle(names)
    succeeded = 0
    for step, name in enumerate(names):
        if step == 0 or rng.random() < 0.3:  # the recorder uses a name again
            shutil.copy2(rng.choice(recordings), tmp_path / "in" / "a.mp4")
        before, events = stored(out), kept_events(out)
        with recordings[0].open("rb") as piped:
            monkeypatch.setattr(sys, "stdin", piped)
            outcome = cli(*COMMANDS[name].split(), *["-q"] * (name == "watch"))
        after = stored(out)
        assert outcome.status == 0 or "--overwrite" in outcome.err
        assert {makers[file] for file in before if after.get(file) != before[file]} <= {name} & {"batch"}
        assert kept_events(out) >= events
        makers |= {file: name for file in after if after[file] != before.get(file)}
        succeeded += outcome.status == 0
    assert succeeded >= 3


def test_a_batch_leaves_a_scans_results_and_keeps_them_on_the_page(cli, tmp_path, monkeypatch):
    toy.use_for_scans(monkeypatch)
    toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1})
    cli("scan", "in", "-o", "out")
    cli("batch", "in", "-o", "out").assert_refused("another command")
    toy.record(tmp_path / "in" / "a.y4m", NOON + 500, {5: 2})
    toy.record(tmp_path / "in" / "b.y4m", NOON + 900, {5: 3})
    assert "a.y4m_rpca: holds the results of another input" in cli("batch", "in", "-o", "out").err
    assert toy.numbers_in(tmp_path / "out") == [1, 3]


def test_a_scan_leaves_a_batchs_results_and_lists_the_recording_once(cli, tmp_path, monkeypatch):
    sources = toy.use_for_scans(monkeypatch)
    toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1})
    cli("batch", "in", "-o", "out")
    before = snapshot(tmp_path / "out" / "a.y4m_rpca")
    for command in ("scan", "scan", "batch"):
        assert "1 of 1 clips done" in cli(command, "in", "-o", "out").out
        assert toy.numbers_in(tmp_path / "out") == [1]
    assert snapshot(tmp_path / "out" / "a.y4m_rpca") == before
    assert len(sources) == 2


def test_overwriting_one_kind_of_result_leaves_the_others(tmp_path):
    for kind, names in ((Kind.PARTS, ["mask", "events"]), (Kind.SCORES, ["scores"]), (Kind.PAGE, ["page", "events"])):
        with result_folder(tmp_path, names, [], overwrite=True, kind=kind) as folder:
            for name in names:
                folder.stage(name).write_text(kind)
    files = {name: data for name, data in snapshot(tmp_path).items() if not name.startswith(".")}
    assert files == {"mask": b"parts", "scores": b"scores", "page": b"page", "events": b"page"}


def test_a_scan_waits_while_a_watch_renews_the_page(cli, tmp_path, monkeypatch):
    def renew_slowly():
        with result_folder(tmp_path / "out", [], [], overwrite=False, kind=Kind.PAGE, is_brief=True):
            has_lock.set()
            threading.Event().wait(1.5)

    toy.use_for_scans(monkeypatch)
    os.utime(toy.record(tmp_path / "in" / "a.y4m", NOON, {5: 1}), (NOON, NOON))
    has_lock = threading.Event()
    threading.Thread(target=renew_slowly).start()
    has_lock.wait()
    assert cli("scan", "in", "-o", "out").status == 0
    assert toy.numbers_in(tmp_path / "out") == [1]
