"""One clip for a visit that runs over several files, or whose margin does.

The visit itself comes from its parts' clips, which outlive the recordings. A margin comes from the neighbouring
recording, if that is still there.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rpca_app.jobs.results.folder import remove_result, result_folder
from rpca_app.jobs.results.manifest import Kind
from rpca_app.jobs.review.recordings import Recording
from rpca_app.jobs.review.visits import Visit
from rpca_app.media.paths import VIDEO_SUFFIXES
from rpca_app.media.recordings.fingerprint import Content

VISITS = "visits"
CLIP = "clip.mp4"
LONGEST_JOINED = 600  # seconds; a busy road is one visit all night long
LEAST_MARGIN = 0.5  # seconds; less is not worth another clip


class Margin(NamedTuple):
    recording: Recording
    start: float
    end: float
    leads: bool  # it comes before the visit


def link_joined_clips(visits: list[Visit], output: Path) -> None:
    """Give each visit the fullest clip that an earlier run made for it."""
    made = _made(output)
    for visit in filter(_can_be_joined, visits) if made else ():
        margins = _margins(visit)
        choices = (margins, margins[:1], margins[1:], []) if margins or len(visit.parts) > 1 else ()
        clips = (_clip_of(visit, choice) for choice in choices)
        visit.joined_clip = next((clip for clip in clips if clip in made and (output / clip).is_file()), None)


def needs_joining(visit: Visit) -> bool:
    if not _can_be_joined(visit):
        return False
    margins = _margins(visit)
    if visit.joined_clip is None and len(visit.parts) > 1:
        return True
    # With a neighbour gone, a new clip could lose a margin that the present one has.
    if not margins or visit.joined_clip == _clip_of(visit, margins):
        return False
    return (all if visit.joined_clip else any)(map(_is_still_there, margins))


def make_joined_clip(visit: Visit, output: Path) -> None:
    from rpca_app.jobs.clip.render.clips import Excerpt, join_clips

    margins = list(filter(_is_still_there, _margins(visit)))
    before, after = (
        [Excerpt(Path(each.recording.source), each.start, each.end) for each in margins if each.leads == leads]
        for leads in (True, False)
    )
    clip = _clip_of(visit, margins)
    with result_folder((output / clip).parent, [CLIP], [], overwrite=True, kind=Kind.OTHER) as folder:
        join_clips(folder.stage(CLIP), [*before, *(Excerpt(output / part) for part in visit.part_clips), *after])
    visit.joined_clip = clip


def remove_outdated(visits: list[Visit], output: Path) -> None:
    """Remove the clips of visits that have since grown, or been found anew."""
    for name in _made(output) - {visit.joined_clip for visit in visits}:
        with suppress(OSError):
            remove_result((output / name).parent, Kind.OTHER)


def _made(output: Path) -> set[str]:
    try:
        return {f"{VISITS}/{name}/{CLIP}" for name in os.listdir(output / VISITS)}
    except OSError:
        return set()


def _can_be_joined(visit: Visit) -> bool:
    are_padded = all(part.recording.report["pad"] is not None and part.event.get("clip") for part in visit.parts)
    return are_padded and visit.duration <= LONGEST_JOINED


def _margins(visit: Visit) -> list[Margin]:
    """Return the padding that the ends of its files cut off, where the neighbouring files have it."""
    first = visit.parts[0]
    last = visit.parts[-1]
    margins = []
    lead = (first.recording.report["pad"] or 0) - first.event["start"]
    if visit.before is not None and lead >= LEAST_MARGIN:
        margins.append(Margin(visit.before, max(0, visit.before.length - lead), visit.before.length, leads=True))
    tail = last.event["end"] + (last.recording.report["pad"] or 0) - last.recording.length
    if visit.after is not None and tail >= LEAST_MARGIN:
        margins.append(Margin(visit.after, 0, min(tail, visit.after.length), leads=False))
    return margins


def _is_still_there(margin: Margin) -> bool:
    """Return whether its path still holds that recording, and as a video."""
    source = Path(margin.recording.source)
    fingerprint = margin.recording.fingerprint
    with suppress(OSError):
        is_video = source.suffix.lower() in VIDEO_SUFFIXES
        return is_video and fingerprint is not None and fingerprint.begins(Content(source))
    return False


def _clip_of(visit: Visit, margins: list[Margin]) -> str:
    """Return the path of a visit's clip. Its folder is named after all that the clip depends on."""
    facts: list[tuple[object, ...]] = [
        (part.file("clip"), part.event["start"], part.event["end"], report["pad"], report["stamp"])
        for part in visit.parts
        for report in [part.recording.report]
    ]
    facts += [(margin.recording.results, round(margin.start, 3), round(margin.end, 3)) for margin in margins]
    return f"{VISITS}/{hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:12]}/{CLIP}"
