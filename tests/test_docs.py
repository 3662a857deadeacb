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
    pages = ("README.md", "docs/matrices.md", "docs/live.md", "docs/editing.md")
    for code in (code for page in pages for code in blocks(page, "python")):
        exec(code, {})  # those of the manual assert their own results
    assert capsys.readouterr().out.startswith("(150, 256, 384, 3) (150, 256, 384) [{'event': 1")


def test_settings_example(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("docs/batch.md", "toml")[0])
    assert read_config(tmp_path / "a.toml").common["ignore"] == ("0,0,200,40", str(tmp_path / "road.png"))


def test_the_example_of_tables_for_cameras(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("docs/scan.md", "toml")[0])
    config = read_config(tmp_path / "a.toml")
    tables = config.tables_for("north/yard/2026-03-01/a.mp4", tmp_path / "north/yard/2026-03-01/a.mp4")
    assert config.merged(tables) == {"pad": 3, "sensitivity": 1.5}


def test_links_lead_to_pages_and_headings():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)


@pytest.mark.parametrize(
    "name", ["lowrank.decompose", "splitting.loop", "jobs.clip.separate", "jobs.live.subtractor", "estimator"]
)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"rpca_app.{name}"))
    assert outcome.attempted > 0 == outcome.failed
