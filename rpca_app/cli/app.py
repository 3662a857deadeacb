"""The list of commands."""

from typing import Annotated

import typer

from rpca_app import __version__
from rpca_app.cli import batch, compare, decompose, evaluate, recover, separate, watch
from rpca_app.cli.help import PlainCommand

# Plain help, because formatting it with Rich would double the start-up time.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
# `separate` takes extra arguments only to answer them with a hint.
app.command(cls=PlainCommand, context_settings={"allow_extra_args": True})(separate.separate)
for command in (
    batch.scan,
    watch.watch,
    batch.batch,
    evaluate.evaluate,
    decompose.decompose,
    recover.recover,
    compare.compare,
):
    app.command(cls=PlainCommand)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rpca-app {__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Robust PCA for video, pictures and matrices.

    It splits data into what repeats and what is rare: input = low rank + sparse + noise. In a video, those are the
    background and whatever moves in front of it.

    \b
    Examples:
      rpca-app separate video.mp4
      rpca-app scan recordings/ -o review/
      rpca-app decompose readings.csv --refit --scale-columns
    """
