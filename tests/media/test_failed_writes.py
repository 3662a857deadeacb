"""A write that fails gives the system's reason. A limit on file size stands in for a full disk."""

import errno
import os
from contextlib import contextmanager

import numpy as np
import pytest
from footage import crossing

from rpca_app import OutputError, separate
from rpca_app.media.tables.csv_matrix import Table
from rpca_app.media.tables.matrix_files import write_matrix

resource = pytest.importorskip("resource")
REASON = os.strerror(errno.EFBIG)


@contextmanager
def files_limited_to(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize("form", ["tiff", "png", "npy"])
@pytest.mark.parametrize("size", [0, 2000])
def test_pictures(tmp_path, form, size):
    frames = crossing(6).frames
    separate(frames)  # so that the kernels are not cached under the limit
    with pytest.raises(OutputError, match=f"out: cannot be written: {REASON}$"), files_limited_to(size):
        separate(frames, tmp_path / "out", format=form)


@pytest.mark.parametrize("form", ["npy", "mat", "csv"])
def test_matrices(tmp_path, form):
    matrix = np.ones((200, 200))
    with pytest.raises(OSError, match=REASON), files_limited_to(2000):
        write_matrix(tmp_path / "a", form, "a", matrix, Table(matrix, []), matrix > 0)
