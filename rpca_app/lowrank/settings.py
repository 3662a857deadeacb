"""The ranges of the solver's settings. Light to import, for the command line."""

from rpca_app.errors import check_count, check_range


def check_solver_settings(
    weight: float | None, delta: float | None, beta: float | None, tol: float | None, max_iter: int
) -> None:
    for name, value in (("weight", weight), ("beta", beta)):
        if value is not None:
            check_range(name, value, 0)
    if delta is not None:
        check_range("delta", delta, 0, closed=True)
    if tol is not None:
        check_range("tol", tol, 0, 1)
    check_count("max_iter", max_iter, 1)
