"""One clip for a visit that runs over several files. It is made from their clips, which outlive the recordings."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from rpca_app.jobs.batch.review.visits import Visit
from rpca_app.jobs.results.folder import MANIFEST, result_folder, written_files

VISITS, CLIP = "visits", "clip.mp4"
LONGEST_JOINED = 600  # seconds; a busy road is one visit all night long


def needs_joining(visit: Visit) -> bool:
    is_padded = all(part.recording.report["settings"].get("pad") is not None for part in visit.parts)
    return is_padded and len(visit.clips) == len(visit.parts) > 1 and visit.duration <= LONGEST_JOINED


def link_joined_clip(visit: Visit, output: Path) -> None:
    """If an earlier run made it."""
    if needs_joining(visit) and (output / _folder_of(visit) / CLIP).is_file():
        visit.joined_clip = f"{_folder_of(visit)}/{CLIP}"


def make_joined_clip(visit: Visit, output: Path) -> None:
    from rpca_app.jobs.clip.clips import join_clips

    with result_folder(output / _folder_of(visit), [CLIP], [], overwrite=True) as folder:
        join_clips(folder.stage(CLIP), [output / clip for clip in visit.clips])
    link_joined_clip(visit, output)


def remove_outdated(visits: list[Visit], output: Path) -> None:
    """Those of visits that have since grown, or been found anew."""
    used = {output / visit.joined_clip for visit in visits if visit.joined_clip}
    for clip in set((output / VISITS).glob(f"*/{CLIP}")) - used:
        if written_files(clip.parent) == [CLIP]:
            with suppress(OSError):
                clip.unlink()
                (clip.parent / MANIFEST).unlink()
                clip.parent.rmdir()


def _folder_of(visit: Visit) -> str:
    """Named after all that the clip depends on."""
    facts = [
        (part.file("clip"), part.event["start"], part.event["end"], report["settings"]["pad"], report["batch"]["stamp"])
        for part in visit.parts
        for report in [part.recording.report]
    ]
    return f"{VISITS}/{hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:12]}"
