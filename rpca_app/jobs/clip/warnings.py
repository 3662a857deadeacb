"""What the user should know about how a clip went."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from rpca_app.errors import plural
from rpca_app.jobs.clip.analysis import Analysis
from rpca_app.jobs.clip.reading.budget import memory_warnings
from rpca_app.jobs.clip.render.preview import clock
from rpca_app.jobs.clip.unseen import Worst
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import OUTAGE_WORDS
from rpca_app.jobs.tracks.files import DOUBTS
from rpca_app.jobs.tracks.summary import disagreements, doubts
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.scene.background.fit.refit import UNUSED_OPTIONS
from rpca_app.scene.foreground.rejections import Rejection
from rpca_app.scene.geometry.boxes import Box

MOST_STRETCHES = 5
NOTICEABLE = 0.001  # of a frame; a smaller patch of unseen ground is only counted
MUCH_STRUCTURE = 2  # times, by which a few more components would lower the median residual


def warnings_of(analysis: Analysis, options: Options, recorded: Recorded) -> Iterator[str]:
    selection = analysis.selection
    fits = analysis.findings.fits
    yield from selection.source.warnings
    yield from memory_warnings(selection.expected_frames // analysis.stride, analysis.settings, options)
    yield from recorded.doubts
    if options.time_format is not None and recorded.source != "name":
        yield f"its name does not fit --time-format {options.time_format}"
    if selection.is_one_picture:
        yield "this is a single picture, so the picture itself was split: its regular texture is the background"
    if options.tracks and analysis.settings.per_frame:
        yield "there are no tracks: these pictures are too few, or do not follow on from each other"
    elif options.tracks:
        yield from _of_tracks(analysis, options)
    if fits.pans:
        yield "the camera pans, so --camera fixed does not fit: expect smears and false motion"
    if fits.unaligned:
        count = f"{len(fits.unaligned)} of {analysis.frames} pictures"
        first = selection.first + fits.unaligned[0] + 1
        yield f"{count} could not be aligned, the first being number {first}, so the background may be blurred"
    if fits.lost:
        yield f"the camera could not be followed from {_listed(fits.lost)}, so nothing was looked for there"
    for kind, what in OUTAGE_WORDS.items():
        if stretches := [(outage.start, outage.end) for outage in analysis.findings.outages if outage.kind == kind]:
            yield f"{what} from {_listed(stretches)}, so anything that happened then was missed"
    if fits.parallax:
        yield (
            f"parallax is strong from {_listed(fits.parallax)}, so near scenery may be in the mask, and the ground "
            "behind a subject may be blurred or out of place"
        )
    if analysis.rejections:
        yield _unexplained(analysis.rejections)
    if (worst := analysis.unseen.worst) is not None and worst.share >= NOTICEABLE:
        yield _unseen(analysis, worst)
    if any(solve.get("structure_left", 1) > MUCH_STRUCTURE for solve in fits.solves):
        yield "the background leaves a pattern all over the frames, which --refit would explain"
    if options.refit and (unused := [f"--{name}" for name in UNUSED_OPTIONS if name in options.solver]):
        yield f"--refit chooses its own settings, so it did not use {', '.join(unused)}"
    if options.refit and not all(solve["converged"] for solve in fits.solves):
        yield "the refit did not settle, so its rank is in doubt"
    elif gaps := [solve["gap"] for solve in fits.solves if not solve["converged"]]:
        count = f"{len(gaps)} of {len(fits.solves)} solves"
        yield f"{count} did not converge (largest gap {max(gaps):.2g}); raise --max-iter"


def _of_tracks(analysis: Analysis, options: Options) -> Iterator[str]:
    table = analysis.tracks
    assert table is not None
    if not table.tracks and table.left_out:
        yield f"no track is listed: all {table.left_out} look like rain or clutter; --all-tracks lists them"
    elif not table.tracks:
        yield "no track is listed, since nothing was found to move; a higher --sensitivity finds fainter things"
    if in_doubt := doubts(table.tracks):
        first = in_doubt[0]
        yield (
            f"a number may have changed hands {len(in_doubt)} {plural('time', len(in_doubt))}, first that of track "
            f"{first.track} at {clock(first.end)}; {DOUBTS} lists them"
        )
    if options.animals is not None:
        timeline = analysis.timeline
        last = float(timeline.end) - analysis.settings.interval
        found = disagreements(table.tracks, options.animals, float(timeline.start), last)
        more = [(each.start, each.end) for each in found if each.found > options.animals]
        fewer = [(each.start, each.end) for each in found if each.found < options.animals]
        for word, stretches in (("more", more), ("fewer", fewer)):
            if stretches:
                yield f"--animals is {options.animals}, but {word} were followed from {_listed(stretches)}"


def _listed(stretches: Sequence[tuple[Fraction | float, Fraction | float]]) -> str:
    first = ", ".join(f"{clock(start)} to {clock(end)}" for start, end in stretches[:MOST_STRETCHES])
    return f"{first} and later" if len(stretches) > MOST_STRETCHES else first


def _within(box: Box) -> str:
    return f"within {box.left},{box.top},{box.width},{box.height} (x,y,width,height)"


def _unexplained(rejections: list[Rejection]) -> str:
    first = rejections[0]
    others = f", and {len(rejections) - 1} more {plural('time', len(rejections) - 1)}" if len(rejections) > 1 else ""
    return (
        f"something solid differs from the background but is not in the mask, from {clock(first.start)} to "
        f"{clock(first.end)} {_within(first.box)}{others}; look there, or raise --sensitivity"
    )


def _unseen(analysis: Analysis, worst: Worst) -> str:
    where = f"{worst.share:.1%} of the scene, {_within(worst.box)}"
    if not analysis.settings.is_burst:
        where += f" at {clock(worst.time)}"
    if analysis.settings.parts_add_up:
        return f"no frame shows {where}, so the background there still holds what hides it"
    return (
        f"no frame shows {where}, so {analysis.unseen.share:.2%} of the background was made up from the scene around "
        "it; --outputs made_up shows where"
    )
