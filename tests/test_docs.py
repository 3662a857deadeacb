"""The examples in the manual and the docstrings run as written."""

import doctest
import importlib
import re

import pytest
from commands import ROOT

from rpca_app.jobs.config import read_config


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def test_python_examples(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    for code in (*blocks("README.md", "python"), *blocks("docs/matrices.md", "python")):
        exec(code, {})  # those of the manual assert their own results
    assert capsys.readouterr().out.startswith("(150, 256, 384, 3) (150, 256, 384) [{'event': 1")


def test_settings_example(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("docs/batch.md", "toml")[0])
    assert read_config(tmp_path / "a.toml").common["ignore"] == ("0,0,200,40", str(tmp_path / "road.png"))


@pytest.mark.parametrize("name", ["lowrank.decompose", "splitting.loop", "jobs.clip.separate"])
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"rpca_app.{name}"))
    assert outcome.attempted > 0 == outcome.failed
