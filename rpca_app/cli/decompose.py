from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import MATRIX_FLAGS, Folder, Overwrite, Quiet, given, with_flags
from rpca_app.cli.show import printable, solve_progress, warn
from rpca_app.errors import check_choice

SOLVED = "rank {rank}, {nonzeros} sparse entries, {iterations} iterations, gap {gap:.2g}"
REFITTED = "rank {rank}, {nonzeros} outliers, noise level {level}"
SUGGESTION = "the matrix is noisy, and these counts include noise; --refit finds its true rank and outliers"


@with_flags(MATRIX_FLAGS)
def decompose(
    matrix: Annotated[
        Path, typer.Argument(metavar="MATRIX", readable=False, help="A CSV, xlsx, Parquet, .npy or .mat file.")
    ],
    output: Folder = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="For noisy data: find the true rank, the noise level and the real outliers.")
    ] = False,
    scale_columns: Annotated[
        bool, typer.Option("--scale-columns", help="For columns in different units. Results keep those units.")
    ] = False,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv, csv.gz, csv.bz2, csv.xz, xlsx, parquet, npy or mat. Default: that of the input.",
        ),
    ] = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook, or matrix of a .mat file.")
    ] = None,
    labels: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="The columns that are keys, with commas; '' for none. Default: recognised."),
    ] = None,
    header: Annotated[
        bool | None,
        typer.Option("--header/--no-header", help="Whether a CSV's first row of numbers names the columns."),
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="A CSV's decimal mark. Default: detected.")] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Clean a table: find its pattern (low rank), its outliers (sparse) and its noise.

    Empty and NaN cells count as missing and are filled in. Writes to <input stem>_rpca.

    \b
    Example:
      rpca-app decompose readings.csv --refit --scale-columns
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    from rpca_app.jobs.matrix.job import decompose_file

    folder = output or Path(f"{matrix.stem.removesuffix('.csv')}_rpca")
    reading = {"variable": variable, "header": header, "decimal": decimal}
    solver = given(options | {"refit": refit or None, "scale_columns": scale_columns or None})
    if labels is not None:
        solver["labels"] = [name.strip() for name in labels.split(",") if name.strip()]
    with solve_progress(quiet) as progress:
        report = decompose_file(
            matrix, folder, form, overwrite=overwrite, reading=reading, solver=solver, progress=progress
        )
    warn(matrix, report["warnings"])
    if not quiet:
        print(printable(f"{folder}: {report['rows']}x{report['columns']} with {report['missing']} missing entries"))
        by_column = sorted(list(filter(None, report["column_noise"] or [])) or [0])
        level = f"{by_column[0]:.3g} to {by_column[-1]:.3g}" if scale_columns else f"{report.get('noise_level', 0):.3g}"
        print((REFITTED if refit else SOLVED).format(**report, level=level))
        if report["noise_found"]:
            print(SUGGESTION)
