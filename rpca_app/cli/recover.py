import json
from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import MATRIX_FLAGS, Json, Overwrite, Quiet, Seed, folder_option, given, with_flags
from rpca_app.cli.show import printable, progress_bar, say, solve_progress
from rpca_app.errors import RpcaError, check_range


@with_flags(MATRIX_FLAGS)
def recover(
    size: Annotated[tuple[int, int], typer.Option(metavar="M N", help="Rows and columns.")] = (100, 100),
    rank: Annotated[int, typer.Option(metavar="K", help="Rank of A.")] = 5,
    sparsity: Annotated[float, typer.Option(metavar="SR", help="Share of entries corrupted.")] = 0.05,
    noise: Annotated[float, typer.Option(metavar="ETA", help="Norm of the noise over that of A + E.")] = 0.01,
    seed: Seed = 0,
    max_error: Annotated[
        float | None,
        typer.Option(
            metavar="E",
            help="Exit 1 if err(A) or err(E) is above this. With --phase, the err(A) that counts as success.",
        ),
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Judge the refit, not the convex model, in --max-error and --json.")
    ] = False,
    phase: Annotated[
        bool, typer.Option("--phase", help="Map success over rank and sparsity, into recover_phase.")
    ] = False,
    trials: Annotated[int, typer.Option(metavar="N", help="Problems for each cell of the map.")] = 3,
    output: Annotated[Path | None, folder_option("With --phase, the folder for the map.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Check recovery on a synthetic low-rank plus sparse matrix, with and without the refit.

    \b
    Examples:
      rpca-app recover --size 500 500 --rank 25 --noise 0 --max-error 1e-6
      rpca-app recover --phase --noise 0
    """
    if max_error is not None:
        check_range("max_error", max_error, 0)
    from rpca_app.experiments import recovery

    if phase:
        from rpca_app.jobs.experiments import write_phase_map

        limit = max_error or max(1e-3, 10 * noise)
        folder = output or Path("recover_phase")
        title = f"{size[0]}x{size[1]}, noise {noise:g}: err(A) ≤ {limit:g}"
        with progress_bar(quiet) as progress:
            cells = write_phase_map(
                folder,
                overwrite=overwrite,
                title=title,
                compute=lambda: recovery.phase_map(size, noise, seed, trials, limit, given(options), progress),
            )
        print(
            json.dumps({"schema": 1, "cells": cells})
            if as_json
            else printable(f"phase.png and phase.csv are in {folder}")
        )
        return

    problem = recovery.generate(size, rank, sparsity, noise, seed)
    with solve_progress(quiet) as report:
        found = recovery.recover(problem, {"progress": report, **given(options)})
        refitted = recovery.recover(problem, {"progress": report, "refit": True})
    if as_json:
        asked = {"size": size, "true_rank": rank, "sparsity": sparsity, "noise": noise, "seed": seed}
        judged = refitted if refit else found
        print(json.dumps({"schema": 1, **asked, **judged, "convex": found, "refit": refitted}))
    else:
        print(_side_by_side(found, refitted, rank))
    if not found["converged"]:
        say("rpca-app: warning: the solve did not converge; raise --max-iter")
    worst = max((refitted if refit else found)[name] for name in ("err_A", "err_E"))
    if max_error is not None and worst > max_error:
        raise RpcaError(f"the error {worst:.3g} is above --max-error {max_error:g}")


def _side_by_side(found: dict[str, Any], refitted: dict[str, Any], rank: int) -> str:
    both = {
        "err(A)": "{err_A:.3g}",
        "err(E)": "{err_E:.3g}",
        "rank": f"{{rank}} (true {rank})",
        "support": "precision {support_precision:.4f}, recall {support_recall:.4f}",
    }
    rows = [
        ("", "convex model", "refitted"),
        *((name, form.format(**found), form.format(**refitted)) for name, form in both.items()),
        ("noise level", "", f"{refitted['noise_level']:.3g}"),
        ("iterations", found["iterations"], ""),
        ("gap", f"{found['gap']:.2g}", "no certificate"),
        ("time", f"{found['seconds']:.2f} s", f"{refitted['seconds']:.2f} s"),
    ]
    return "\n".join(f"{name:12}{left!s:36}{right}".rstrip() for name, left, right in rows)
