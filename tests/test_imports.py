"""Imports go one way: each package imports only those that are listed before it."""

import ast
from graphlib import TopologicalSorter

from commands import ROOT

ORDER = [
    *("errors", "runtime", "splitting", "lowrank", "media"),
    *(
        f"scene.{name}"
        for name in ("settings", "geometry", "camera", "background", "foreground", "subjects", "tracking", "identity")
    ),
    *("scene", "experiments", "estimator"),
    *(f"jobs.{name}" for name in ("report", "results", "cameras", "options", "config")),
    *(f"jobs.{name}" for name in ("tracks", "clip", "matrix", "evaluate", "review", "batch", "scan", "live")),
    *("jobs", "cli", "__main__"),
]


def imports():
    """Of each module, those of the package that it names anywhere, in functions too."""
    package = ROOT / "rpca_app"
    files = {".".join(path.relative_to(package).with_suffix("").parts): path for path in package.rglob("*.py")}
    del files["__init__"]  # it offers the public names, and imports them on first use
    found = {}
    for module, path in files.items():
        nodes = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
        named = {
            name for node in nodes for alias in node.names for name in (node.module, f"{node.module}.{alias.name}")
        }
        found[module] = {name.removeprefix("rpca_app.") for name in named if name.startswith("rpca_app.")} & set(files)
    return found


def level(module):
    return next(place for place, name in enumerate(ORDER) if f"{module}.".startswith(f"{name}."))


def test_no_package_imports_a_later_one():
    pairs = [(module, used) for module, all_used in imports().items() for used in all_used]
    assert len(pairs) > 500
    assert [pair for pair in pairs if level(pair[0]) < level(pair[1])] == []


def test_no_modules_import_each_other_in_a_circle():
    modules = imports()
    assert len(list(TopologicalSorter(modules).static_order())) == len(modules)
