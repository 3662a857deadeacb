"""Split a matrix or a video into a low-rank and a sparse part with Robust PCA."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rpca_app.errors import InputError, OutputError, RpcaError, SettingError

if TYPE_CHECKING:
    from rpca_app.estimator import RobustPCA as RobustPCA
    from rpca_app.jobs.clip.separate import Separation, separate
    from rpca_app.jobs.live.subtractor import BackgroundSubtractor
    from rpca_app.lowrank.decompose import decompose
    from rpca_app.lowrank.result import Decomposition

__version__ = "0.2.0"
__all__ = [
    "BackgroundSubtractor",
    "Decomposition",
    "InputError",
    "OutputError",
    "RpcaError",
    "Separation",
    "SettingError",
    "decompose",
    "separate",
]

# Imported on first use, so that `rpca-app --help` does not wait for NumPy and Numba.
# RobustPCA is not in __all__, so that `import *` works without scikit-learn.
_LAZY = {
    "BackgroundSubtractor": "jobs.live.subtractor",
    "RobustPCA": "estimator",
    "Decomposition": "lowrank.result",
    "decompose": "lowrank.decompose",
    "Separation": "jobs.clip.separate",
    "separate": "jobs.clip.separate",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'rpca_app' has no attribute {name!r}")
    return getattr(import_module(f"rpca_app.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
