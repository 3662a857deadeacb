import json
from pathlib import Path
from typing import Annotated

import typer

from rpca_app.cli.flags import Folder, Json, Overwrite
from rpca_app.errors import SettingError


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
    background: Annotated[
        bool, typer.Option("--background", help="Score a background against the true one: MAE, PSNR and SSIM.")
    ] = False,
    output: Folder = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Score masks, or a background, against ground truth.

    Files are paired by the last number in their names. With -o, a picture of the worst frames' errors is
    written too.

    \b
    Examples:
      rpca-app evaluate input_rpca/mask groundtruth/ -o errors/
      rpca-app evaluate --background input_rpca empty_street.png
    """
    if background:
        if offset is not None:
            raise SettingError("--offset pairs masks; a true background is one picture, or one for each frame")
        from rpca_app.jobs.evaluate.backgrounds import evaluate_backgrounds

        score = evaluate_backgrounds(masks, truth, output, overwrite=overwrite)
        text = "MAE     {mae:.3f}\nPSNR    {psnr:.2f} dB\nSSIM    {ssim:.4f}\nframes  {frames}"
    else:
        from rpca_app.jobs.evaluate.masks import evaluate_masks

        score = evaluate_masks(masks, truth, offset, output, overwrite=overwrite)
        text = "precision  {precision:.4f}\nrecall     {recall:.4f}\nF-measure  {f_measure:.4f}\nframes     {frames}"
    print(json.dumps(score) if as_json else text.format(**score))
