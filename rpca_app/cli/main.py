"""The entry point: lists the commands, and turns errors and signals into one line and an exit status."""

import sys
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from rpca_app import __version__
from rpca_app.cli import batch, compare, decompose, evaluate, recover, separate
from rpca_app.cli.show import say
from rpca_app.errors import RpcaError, SettingError, cause
from rpca_app.process import Stopped, raise_on_signals, tune_process

# Plain help, because formatting it with Rich would double the start-up time.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    separate.separate,
    batch.batch,
    evaluate.evaluate,
    decompose.decompose,
    recover.recover,
    compare.compare,
):
    app.command()(command)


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
    """Split a video into a low-rank background and a sparse foreground with Robust PCA.

    \b
    Examples:
      rpca-app separate video.mp4
      rpca-app batch recordings/ -o results/
      rpca-app recover --size 200 200 --rank 10
    """


def _fail(message: str, status: int) -> NoReturn:
    say(f"rpca-app: {message}")
    sys.exit(status)


def main() -> None:
    tune_process()
    raise_on_signals()
    with suppress(AttributeError):  # a name that the terminal cannot encode must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="rpca-app")
    except Stopped as stop:
        _fail("stopped; unfinished results were discarded", 128 + stop.args[0])
    except RpcaError as error:
        _fail(f"error: {error}", 2 if isinstance(error, SettingError) else 1)
    except MemoryError:
        _fail("error: out of memory; use a smaller input", 1)
    except OSError as error:
        _fail(f"error: {error.filename}: {cause(error)}" if error.filename else f"error: {cause(error)}", 1)
