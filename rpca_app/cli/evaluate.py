import json
from pathlib import Path
from typing import Annotated

import typer

from rpca_app.cli.flags import Folder, Json, Overwrite


def evaluate(
    masks: Annotated[
        Path,
        typer.Argument(
            metavar="MASKS", readable=False, help="A folder of masks, a mask video or stack, or a folder of results."
        ),
    ],
    truth: Annotated[
        Path,
        typer.Argument(
            metavar="GROUNDTRUTH",
            readable=False,
            help="Labels: 255 foreground; 0 and 50 background; 85 and 170 not scored.",
        ),
    ],
    offset: Annotated[
        int | None,
        typer.Option(metavar="N", help="A label's number less that of its mask. A video's frames count from 0."),
    ] = None,
    output: Folder = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Score masks against ground truth.

    Files are paired by the last number in their names. With -o, a picture of the worst frames' errors is
    written too.

    \b
    Example:
      rpca-app evaluate input_rpca/mask groundtruth/ -o errors/
    """
    from rpca_app.jobs.evaluate import evaluate as score_masks

    score = score_masks(masks, truth, offset, output, overwrite)
    text = "precision  {precision:.4f}\nrecall     {recall:.4f}\nF-measure  {f_measure:.4f}\nframes     {frames}"
    print(json.dumps(score) if as_json else text.format(**score))
