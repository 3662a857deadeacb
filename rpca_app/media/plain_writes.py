"""A file whose failed writes say why they failed."""

import io
from pathlib import Path


class PlainWrites(io.BufferedWriter):
    """A file that hides its descriptor.

    Given a descriptor, NumPy writes past Python and reports a full disk as two counts of bytes.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path, "w"))

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")
