"""The files that `--tracks` writes."""

import numpy as np

from rpca_app.jobs.results.folder import ResultFolder
from rpca_app.jobs.tracks.pictures import paths_picture
from rpca_app.jobs.tracks.summary import TrackDoubt, TrackSummary, doubts, summaries
from rpca_app.jobs.tracks.table import TrackTable
from rpca_app.media.pictures.writers import save_png

TRACKS = "tracks.csv"
SUMMARY = "track_summary.csv"
DOUBTS = "track_doubts.csv"
MOTCHALLENGE = "tracks_mot.txt"
PATHS = "paths.png"
TRACK_FILES = (TRACKS, SUMMARY, DOUBTS, MOTCHALLENGE, PATHS)


def stage_track_files(folder: ResultFolder, table: TrackTable, scene: np.ndarray) -> None:
    table.save(folder.stage(TRACKS))
    folder.stage_csv(SUMMARY, TrackSummary._fields, (row._asdict() for row in summaries(table.tracks)))
    folder.stage_csv(DOUBTS, TrackDoubt._fields, (row._asdict() for row in doubts(table.tracks)))
    table.save_for_motchallenge(folder.stage(MOTCHALLENGE))
    save_png(folder.stage(PATHS), paths_picture(scene, table))
