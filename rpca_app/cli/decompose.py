from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import MATRIX_FLAGS, Folder, Overwrite, Quiet, given, with_flags
from rpca_app.cli.show import printable, solve_progress, warn
from rpca_app.errors import check_choice


@with_flags(MATRIX_FLAGS)
def decompose(
    matrix: Annotated[Path, typer.Argument(metavar="MATRIX", readable=False, help="A .npy, .mat or CSV file.")],
    output: Folder = None,
    form: Annotated[
        str | None, typer.Option("--format", metavar="npy|mat|csv", help="Default: that of the input.")
    ] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="Which matrix of a .mat file.")] = None,
    header: Annotated[
        bool | None,
        typer.Option("--header/--no-header", help="Whether a CSV's first row of numbers names the columns."),
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="A CSV's decimal mark. Default: detected.")] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Split a matrix into low-rank, sparse and noise parts.

    Empty and NaN cells count as missing and are filled in. Writes to <input stem>_rpca.

    \b
    Example:
      rpca-app decompose readings.csv --delta 0
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    from rpca_app.jobs.matrix import decompose_file

    folder, reading = (
        output or Path(f"{matrix.stem}_rpca"),
        {"variable": variable, "header": header, "decimal": decimal},
    )
    with solve_progress(quiet) as progress:
        report = decompose_file(matrix, folder, form, overwrite, reading, given(options), progress)
    warn(matrix, report["warnings"])
    if not quiet:
        print(printable(f"{folder}: {report['rows']}x{report['columns']} with {report['missing']} missing entries"))
        print("rank {rank}, {nonzeros} sparse entries, {iterations} iterations, gap {gap:.2g}".format(**report))
