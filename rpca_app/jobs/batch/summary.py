"""summary.json, summary.csv and index.html."""

import json
import os
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from rpca_app import __version__
from rpca_app.jobs.batch.discover import Clip
from rpca_app.jobs.results.folder import ResultFolder
from rpca_app.jobs.results.tables import to_csv

SUMMARY_SCHEMA = 1
SUMMARY_FILES = ("summary.csv", "index.html", "summary.json")
COLUMNS = (
    *("clip", "status", "error", "frames", "width", "height", "duration", "events", "active_seconds"),
    *("peak_activity", "warnings", "seconds", "results", "input"),
)
PAGE_BINS = 128
BROWSER_SUFFIXES = (".mp4", ".m4v", ".mov", ".webm")


class Entry(NamedTuple):
    row: dict[str, Any]
    page: dict[str, Any]


def failed_entry(clip: Clip, error: str) -> Entry:
    row = dict.fromkeys(COLUMNS) | {"clip": clip.name, "status": "failed", "error": error, "input": str(clip.path)}
    return Entry(row | {"warnings": []}, {"name": clip.name, "error": error, "events": [], "active": 0})


def done_entry(clip: Clip, report: dict[str, Any], output: Path) -> Entry:
    events, activity = report["events"], report["activity"]
    row = {
        "clip": clip.name,
        "status": "done",
        "error": None,
        **{key: report[key] for key in ("frames", "width", "height", "duration", "warnings")},
        "events": len(events),
        "active_seconds": round(sum(event["duration"] for event in events), 3),
        "peak_activity": max(activity["peaks"]),
        "seconds": report["timings"]["total"],
        "results": clip.results,
        "input": str(clip.path),
    }
    # Each video's address, and the time in the input at which it starts.
    videos = {
        name: (_url(f"{clip.results}/{file}"), report["start"])
        for name, file in report["outputs"].items()
        if file.endswith(".mp4")
    }
    if clip.path.suffix.lower() in BROWSER_SUFFIXES and clip.path.drive == output.drive:
        videos["input"] = (_url(Path(os.path.relpath(clip.path, output)).as_posix()), 0)
    group = -(-len(activity["peaks"]) // PAGE_BINS)
    page = {
        **{key: report[key] for key in ("start", "duration", "warnings")},
        "name": clip.name,
        "active": row["active_seconds"],
        "preview": _url(f"{clip.results}/preview.png"),
        "videos": videos,
        "events": [(event["start"], event["end"]) for event in events],
        "step": activity["step"] * group,
        "peaks": [max(activity["peaks"][index : index + group]) for index in range(0, len(activity["peaks"]), group)],
    }
    return Entry(row, page)


def _url(path: str) -> str:
    return "./" + quote(os.fsencode(path))


def write_summary(folder: ResultFolder, entries: list[Entry], settings: dict[str, Any], counts: dict[str, Any]) -> None:
    rows = [entry.row for entry in entries]
    table = to_csv(COLUMNS, (row | {"warnings": "; ".join(row["warnings"])} for row in rows))
    # The byte-order mark is what makes Excel read names as UTF-8.
    folder.stage("summary.csv").write_text(table, encoding="utf-8-sig", errors="replace", newline="")
    folder.stage("index.html").write_text(_page([entry.page for entry in entries]), encoding="utf-8")
    folder.stage_json(
        "summary.json",
        {"schema": SUMMARY_SCHEMA, "version": __version__, **counts, "settings": settings, "clips": rows},
    )


def _page(clips: list[dict[str, Any]]) -> str:
    page, style, script = (
        resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    # With no angle bracket left, no name can end the element that holds the data.
    data = json.dumps(clips, separators=(",", ":")).replace("<", "\\u003c").replace(">", "\\u003e")
    return page.replace("/*style*/", style).replace("/*script*/", script).replace("/*data*/", data)
