"""The manual is checked against the product, and its examples and those in the docstrings run as written."""

import doctest
import importlib
import inspect
import re

import pytest
from commands import ROOT

import rpca_app
from rpca_app import splitting
from rpca_app.jobs.config import read_config
from rpca_app.jobs.matrix.report import MatrixReport
from rpca_app.jobs.options import OUTPUTS
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.report.rows import EVENT_COLUMNS
from rpca_app.jobs.tracks.summary import TrackSummary
from rpca_app.jobs.tracks.table import COLUMNS
from rpca_app.scene.background.fit.record import SolveRecord
from scripts.figures import commands_page

MANUAL = sorted(ROOT.glob("docs/**/*.md"))
WITH_EXAMPLES = ["docs/guides/track-animals.md", "docs/python.md"]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)
    assert found
    return found


def first_column(page, heading):
    """The names in the first column of the table whose heading starts so."""
    table = text_of(page).split(f"\n| {heading}")[1].split("\n\n")[0]
    return [name for line in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", line.split(" | ")[0])]


@pytest.fixture
def beside_the_sample(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)


def test_the_readmes_example(beside_the_sample, capsys):
    (code,) = blocks("README.md", "python")
    exec(code, {})
    assert capsys.readouterr().out.startswith("(150, 256, 384, 3) (150, 256, 384) [{'event': 1")


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_python_examples(beside_the_sample, page):
    for code in blocks(page, "python"):
        assert "assert " in code
        exec(code, {})


def test_no_page_has_an_example_that_is_not_run():
    assert [page.relative_to(ROOT).as_posix() for page in MANUAL if "```python" in text_of(page)] == WITH_EXAMPLES


def test_settings_example(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("docs/guides/separate-many-clips.md", "toml")[0])
    assert read_config(tmp_path / "a.toml").common["ignore"] == ("0,0,200,40", str(tmp_path / "road.png"))


def test_the_example_of_tables_for_cameras(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("docs/guides/scan-a-night.md", "toml")[0])
    config = read_config(tmp_path / "a.toml")
    tables = config.tables_for("north/yard/2026-03-01/a.mp4", tmp_path / "north/yard/2026-03-01/a.mp4")
    assert config.merged(tables) == {"pad": 3, "sensitivity": 1.5}


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("in `report.json`", Report.__annotations__),
        ("in an entry of `solves`", SolveRecord.__annotations__),
        ("in its `report.json`", MatrixReport.__annotations__),
        ("`--outputs`", OUTPUTS),
        ("`events.csv`", EVENT_COLUMNS),
        ("`tracks.csv`", COLUMNS),
        ("`track_summary.csv`", TrackSummary._fields),
    ],
)
def test_the_tables_of_files_list_what_is_written(heading, names):
    assert sorted(first_column("docs/files.md", heading)) == sorted(names)


def test_the_page_of_commands_is_up_to_date():
    assert text_of("docs/commands.md") == commands_page.page(), "run python -m scripts.figures.commands_page"


def test_every_public_name_is_described_with_its_parameters_and_members():
    public = {name: getattr(rpca_app, name) for name in (*rpca_app.__all__, "RobustPCA")}
    public |= {name: getattr(splitting, name) for name in splitting.__all__}
    names = set(public)
    for thing in public.values():
        if inspect.isfunction(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
            names |= {*inspect.signature(thing).parameters, *vars(thing)}
    prose = re.sub(r"```.*?```", "", text_of("docs/python.md"), flags=re.DOTALL)
    described = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", prose))))
    assert {name for name in names - described if not name.startswith("_")} == set()


def test_each_page_is_named_as_it_is_titled_and_can_be_reached():
    for page in MANUAL:
        assert text_of(page).splitlines()[0].lower() == f"# {page.stem.replace('-', ' ')}"
        assert f"({page.relative_to(ROOT).as_posix()})" in text_of("README.md")


def test_links_lead_to_pages_and_headings():
    for page in (*ROOT.glob("*.md"), *MANUAL):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)


def test_the_source_files_that_are_named_exist():
    sources = [path.as_posix() for folder in ("rpca_app", "scripts", "tests") for path in (ROOT / folder).rglob("*.py")]
    for page in (*ROOT.glob("*.md"), *MANUAL):
        for name in re.findall(r"`([\w/]+\.py)`", text_of(page)):
            assert any(source.endswith(f"/{name}") for source in sources), (page, name)


@pytest.mark.parametrize(
    "name", ["lowrank.decompose", "splitting.loop", "jobs.clip.separate", "jobs.live.subtractor", "estimator"]
)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"rpca_app.{name}"))
    assert outcome.attempted > 0 == outcome.failed
