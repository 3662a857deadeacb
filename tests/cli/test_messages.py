import io
from pathlib import Path

import pytest

from rpca_app import InputError, SettingError, decompose, separate
from rpca_app.cli.show import TimeLeft


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--max-memory", "min_area"], ["--max-memory must", "not 'min_area'"]),
        (["--scale", 2], ["--scale must"]),
        (["--outputs", "x"], ["each of --outputs must"]),
        (["--start", 2, "--end", 1], ["--end must come after --start"]),
        (["--gamma-lambda", 9], ["--gamma-lambda must"]),
        (["--timeout", -1], ["--timeout must"]),
    ],
)
def test_errors_name_flags(cli, flags, words):
    cli("batch", "a.mp4", "-o", "out", *flags).assert_refused(*words, status=2)


@pytest.mark.parametrize("name", ["max_memory", "timeout", "jobs"])
def test_a_settings_file_keeps_its_spelling(cli, tmp_path, name):
    (tmp_path / "a.toml").write_text(f'{name} = "x"')
    cli("batch", "a.mp4", "-o", "out", "--config", "a.toml").assert_refused(f"a.toml: {name} must", status=2)


def test_python_keeps_its_spelling():
    with pytest.raises(SettingError, match=r"^max_memory must"):
        separate("a.mp4", max_memory="x")


def test_several_inputs_suggest_batch(cli):
    cli("separate", "a.mp4", "b.mp4").assert_refused("rpca-app batch", status=2)


@pytest.mark.parametrize("command", ["separate", "batch", "evaluate", "decompose", "recover", "compare"])
def test_help_shows_no_python(cli, command):
    text = cli(command, "--help").out
    assert "--help" in text
    assert not any(mark in text for mark in ("{", "<list", "<path>", "<str>", "......"))


def test_quoted_globs_are_not_expanded_on_windows(cli, monkeypatch):
    def app(**settings):
        raise SystemExit(settings["windows_expand_args"])

    monkeypatch.setattr("rpca_app.cli.app.app", app)
    assert cli().status == 0


def test_the_time_spent_compiling_is_not_expected_again():
    estimate = TimeLeft(started=0)
    estimate.skip_step()
    assert estimate.after(0.1, now=20) is None
    assert estimate.after(0.2, now=21) == pytest.approx(8)
    estimate.skip_step()
    assert estimate.after(0.5, now=40) == pytest.approx(5)


def test_the_list_of_commands_has_whole_summaries(cli):
    listed = " ".join(cli("--help").out.partition("Commands:")[2].split())
    assert "..." not in listed
    assert "with pictures and clips, on one page." in listed


def test_an_output_that_looks_like_a_file_is_explained(cli, clip, tmp_path):
    assert str(Path("clean.mp4/background.mp4")) in cli("separate", clip, "-o", "clean.mp4", "-q").err
    assert (tmp_path / "clean.mp4" / "background.mp4").is_file()


@pytest.mark.parametrize("function", [separate, decompose])
def test_wrong_types_are_named(function):
    with pytest.raises(SettingError, match="progress must be a function"):
        function([[1.0, 2.0], [3.0, 4.0]], progress="yes")
    for given, kind in ((object(), "object"), (io.BytesIO(b"1"), "BytesIO")):
        with pytest.raises(InputError, match=f"not a {kind}"):
            function(given)
