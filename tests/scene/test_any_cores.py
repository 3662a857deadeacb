"""More threads share the same work out, so they must give the same results."""

import json

import numpy as np
import pytest
from commands import finish, start
from drawn import courtyard, figure
from footage import write_video


@pytest.mark.parametrize("pan", [0, 4])
def test_the_results_do_not_depend_on_the_number_of_threads(tmp_path, monkeypatch, pan):
    world = courtyard(180, 420)
    frames = [figure(world, 60 + 7 * step)[:, pan * step : pan * step + 240] for step in range(30)]
    video = write_video(tmp_path / "a.mp4", np.array(frames, np.uint8))
    results = []
    for threads in ("1", "8"):
        monkeypatch.setenv("RPCA_APP_THREADS", threads)
        folder = tmp_path / threads
        flags = ("--outputs", "background,mask", "--format", "npy", "--tracks")
        assert finish(start("separate", video, "-o", folder, *flags)).status == 0
        report = json.loads((folder / "report.json").read_text())
        assert report["camera"] == ("moving" if pan else "fixed")
        files = [(folder / name).read_bytes() for name in ("background.npy", "mask.npy", "tracks.csv")]
        results.append((report["events"], *files))
    assert results[0] == results[1]
