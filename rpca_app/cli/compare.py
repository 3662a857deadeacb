from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from rpca_app.cli.flags import Folder, Overwrite, Quiet, Seed
from rpca_app.cli.show import printable, progress_bar
from rpca_app.errors import check_choice


def compare(
    problem: Annotated[str, typer.Argument(metavar="lcqp|rpca", help="The paper's section 4.1 or 4.2.")],
    output: Folder = None,
    quick: Annotated[bool, typer.Option("--quick", help="Few iterations and three values of beta: seconds.")] = False,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Rerun the paper's comparison of SUSLMR with its rivals.

    Writes plots and a CSV to compare_<problem>.

    \b
    Example:
      rpca-app compare lcqp --quick
    """
    check_choice("the problem", problem, ("lcqp", "rpca"))
    from rpca_app.jobs.experiments import write_comparison

    folder = output or Path(f"compare_{problem}")
    with progress_bar(quiet) as progress:
        rows = write_comparison(problem, folder, quick=quick, seed=seed, overwrite=overwrite, progress=progress)
    if not quiet:
        for setting, group in groupby(rows, lambda row: row["setting"]):
            best = min(group, key=lambda row: (not row["converged"], row["iterations"], row["distance"]))
            how = "fastest" if best["converged"] else "nearest"
            print(
                f"{setting}: {how} is {best['method']}, after {best['iterations']} iterations at beta {best['beta']:g}"
            )
        print(printable(f"plots and {problem}.csv are in {folder}"))
