"""The ranges of the solver's settings. Light to import, for the command line."""

from rpca_app.errors import check_count, check_range


def check_solver_settings(
    weight: float | None, delta: float | None, beta: float | None, tol: float | None, max_iter: int
) -> None:
    if weight is not None:
        check_range("weight", weight, 1e-12, 1e12)
    if beta is not None:
        check_range("beta", beta, 0)
    if delta is not None:
        check_range("delta", delta, 0, closed=True)
    if tol is not None:
        check_range("tol", tol, 0, 1)
    check_count("max_iter", max_iter, 1)
