"""Splitting methods for  min Σ f_i(x_i)  subject to  Σ A_i x_i = c,  with any number of blocks."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rpca_app.splitting.loop import Solution, solve
    from rpca_app.splitting.methods import METHODS
    from rpca_app.splitting.problem import Block, Iterate

__all__ = ["METHODS", "Block", "Iterate", "Solution", "solve"]

# Imported on first use: the command line reads `parameters` and must not wait for NumPy.
_LAZY = {"METHODS": "methods", "Block": "problem", "Iterate": "problem", "Solution": "loop", "solve": "loop"}


def __getattr__(name: str) -> Any:
    from importlib import import_module

    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
