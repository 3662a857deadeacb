"""Knowing that a review's files would come out as they are, so that a scan with nothing to do need not make them.

summary.json holds a checksum of the files together with all that they were made from.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from rpca_app.jobs.review.listing import Listing
from rpca_app.jobs.review.visits import Visit
from rpca_app.media.recordings.moment import local_zone_key

CLIPS_KEY = b', "clips": '  # the last key of summary.json

Files = dict[str, bytes]  # by name; of summary.json, only its list of clips


def origin_of(listing: Listing, visits: list[Visit], output: Path) -> str | None:
    """Describe all that the files are made from. None if a report has no signature to stand for it."""
    recordings = listing.recordings.values()
    if any(each.report and each.signature is None for each in recordings):
        return None
    lines = sorted(
        f"{each.results}\0{each.signature}\0{each.source}\0{each.status}\0{each.reason}" for each in recordings
    )
    code = sorted((file.name, file.stat().st_mtime_ns) for file in Path(__file__).parent.glob("*.*"))
    clips = [visit.joined_clip for visit in visits]
    return "\n".join([repr((output, listing.period, local_zone_key(), code, clips)), *lines])


def checksum(origin: str, files: Files) -> str:
    hashed = hashlib.sha256(origin.encode(errors="backslashreplace"))
    for name in sorted(files):
        hashed.update(files[name])
    return hashed.hexdigest()[:32]


def earlier_files(origin: str, output: Path, names: Sequence[str], summary: str) -> Files | None:
    """Read the files of the last run, if they have that origin and nobody has changed them."""
    try:
        files = {name: (output / name).read_bytes() for name in names}
        heading, _, clips = files[summary].rpartition(CLIPS_KEY)
        files[summary] = clips.rstrip().removesuffix(b"}")
        return files if json.loads(heading + b"}")["checksum"] == checksum(origin, files) else None
    except (OSError, ValueError, KeyError):
        return None
