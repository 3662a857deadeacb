"""Where a clip's results lie in the tree of a batch or a scan."""

import re
from pathlib import Path
from typing import NamedTuple

RESULTS_SUFFIX = "_rpca"


class Clip(NamedTuple):
    path: Path  # absolute
    name: str  # relative to the folder that holds all inputs
    repeat: int = 1  # counts the recordings that have had this name

    @classmethod
    def with_results(cls, path: Path, results: str) -> "Clip":
        name = results.removesuffix(RESULTS_SUFFIX)
        repeated = re.fullmatch(r"(.*)~(\d+)", name, re.DOTALL)
        if repeated and not name.endswith(path.name):
            return cls(path, repeated[1], int(repeated[2]))
        return cls(path, name)

    @property
    def results(self) -> str:
        """The suffix stays in the name, so that a.mp4 and a.avi cannot collide."""
        return self.name + (f"~{self.repeat}" if self.repeat > 1 else "") + RESULTS_SUFFIX
