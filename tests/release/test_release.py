"""What version 0.1.0 offered still exists, and what it stored still opens. It made `v1/` and `tables_v1/`."""

import json
import shutil
from pathlib import Path

import pytest
import released
import released_tables
from commands import snapshot

from rpca_app import OutputError, separate

V1 = Path(__file__).with_name("v1")
INTERFACE = json.loads((V1 / "interface.json").read_text())
TABLES_V1 = V1.with_name("tables_v1")
LATER_INTERFACE = json.loads((TABLES_V1 / "interface.json").read_text())
LIVE_INTERFACE = json.loads((V1.with_name("live_v1") / "interface.json").read_text())


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    released.date_recordings(tmp_path)
    return tmp_path


def assert_kept(part, today, interfaces=(INTERFACE,)):
    for interface in interfaces:
        lost = {name: set(facts) - set(today.get(name, ())) for name, facts in interface[part].items()}
        assert {name: facts for name, facts in lost.items() if facts or name not in today} == {}


def assert_files_kept(today, interface):
    assert_kept("stored", today, [interface])
    for name, columns in interface["stored"].items():
        if name.endswith(".csv"):  # programs may read columns by their places
            assert today[name][: len(columns)] == columns


def read(path):
    return json.loads(path.read_text())


def test_flags_names_arguments_and_defaults_remain():
    assert_kept("flags", released.flags(), [INTERFACE, LATER_INTERFACE, LIVE_INTERFACE])
    assert_kept("names", released.public_names(), [INTERFACE, LATER_INTERFACE, LIVE_INTERFACE])
    assert_kept("defaults", released.option_defaults(), [INTERFACE, LATER_INTERFACE, LIVE_INTERFACE])


def test_the_keys_and_columns_of_the_experiments_remain(tmp_path):
    assert_kept("experiments", released.experiment_keys(tmp_path))


def test_overwriting_keeps_every_file_key_and_column_and_the_users_own_files(cli, stored):
    for name, command in released.COMMANDS.items():
        (stored / name / "notes.txt").write_text("mine")
        assert cli(*command.split(), "--overwrite").status == (1 if name == "batch" else 0)
        assert (stored / name / "notes.txt").read_text() == "mine"
    assert_files_kept(released.stored_keys(stored), INTERFACE)


def test_tracks_and_outliers_keep_their_files_and_columns(cli, tmp_path):
    shutil.copytree(TABLES_V1, tmp_path, dirs_exist_ok=True)
    for command in released_tables.COMMANDS.values():
        cli(*command.split()).assert_refused("earlier results")
        assert cli(*command.split(), "--overwrite").status == 0
    assert_files_kept(released.stored_keys(tmp_path, released_tables.COMMANDS), LATER_INTERFACE)


@pytest.mark.parametrize("name", ["separate", "decompose", "scores"])
def test_stored_results_are_not_replaced_unasked(cli, stored, name):
    before = snapshot(stored / name)
    cli(*released.COMMANDS[name].split()).assert_refused("earlier results")
    assert snapshot(stored / name) == before


def test_a_stored_batch_resumes(cli, stored):
    done = stored / "batch" / "door.mp4_rpca"
    before, rows = snapshot(done), read(stored / "batch" / "summary.json")["clips"]
    assert [row["status"] for row in rows] == ["failed", "done"]
    shutil.copy2(stored / "night" / "door.mp4", stored / "night" / "broken.mp4")
    assert cli(*released.COMMANDS["batch"].split()).status == 0
    summary = read(stored / "batch" / "summary.json")
    assert (summary["done"], summary["skipped"], summary["failed"]) == (2, 1, 0)
    assert snapshot(done) == before
    assert all(summary["clips"][1][key] == value for key, value in rows[1].items() if key != "input")


def test_a_stored_settings_file_means_what_it_did(cli, stored):
    earlier = read(stored / "separate" / "report.json")["settings"]
    assert cli(*released.COMMANDS["separate"].split(), "--overwrite").status == 0
    today = read(stored / "separate" / "report.json")["settings"]
    for name in ("outputs", "min_duration", "merge_gap", "max_memory", "ignore"):
        assert today[name] == earlier[name]


def test_stored_masks_are_scored(cli, stored):
    outcome = cli("evaluate", "masks", "masks", "--json")
    assert json.loads(outcome.out).items() >= read(stored / "scores" / "scores.json").items()


def test_an_interrupted_swap_is_finished(stored):
    folder = stored / "interrupted"
    report = (folder / ".rpca-partial" / "report.json.part").read_bytes()
    with pytest.raises(OutputError, match="earlier results"):
        separate(stored / "night" / "door.mp4", folder)
    assert set(snapshot(folder)) == {".rpca-files.json", "mask.mp4", "preview.png", "events.csv", "report.json"}
    assert (folder / "report.json").read_bytes() == report
