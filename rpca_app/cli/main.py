"""The entry point: turns errors and signals into one line and an exit status."""

import re
import sys
import warnings
from contextlib import suppress
from typing import Any, NoReturn

from rpca_app.cli.show import say
from rpca_app.errors import RpcaError, SettingError, TableWarning, cause
from rpca_app.runtime.process import reserved_stdout, tune_process
from rpca_app.runtime.stops import end_promptly_on_signals

# An error about a settings file starts with the file's name instead, and so keeps its spelling.
ABOUT_AN_OPTION = re.compile(r"(each of )?\w+ (must|needs|times|is|and|cannot) ")
# Many options are also plain words, so one counts only as the subject, as the other end of a range, or by its `_`.
OPTION_NAME = re.compile(r"^(?!each )\w+|(?<=^each of )\w+|(?<=come after )\w+|\b[a-z]+_\w+")


def _naming_flags(message: str, app: Any) -> str:
    """Return a message in which options are named as the user typed them: `--max-memory` for `max_memory`."""
    from typer.main import get_command

    if not ABOUT_AN_OPTION.match(message):
        return message
    group: Any = get_command(app)
    flags = {flag for command in group.commands.values() for parameter in command.params for flag in parameter.opts}

    def as_flag(name: re.Match[str]) -> str:
        flag = "--" + name[0].replace("_", "-")
        return flag if flag in flags else name[0]

    rule, separator, given = message.partition(", not ")
    return OPTION_NAME.sub(as_flag, rule) + separator + given


def _fail(message: str, status: int) -> NoReturn:
    say(f"rpca-app: {message}")
    sys.exit(status)


def main() -> None:
    end_promptly_on_signals("rpca-app: stopped; unfinished results were discarded\n")
    tune_process()
    warnings.simplefilter("ignore", TableWarning)  # a command says these in its own words
    from rpca_app.cli.app import app  # only now, so that a stop during the imports is handled too

    if sys.stdout is not None and sys.stdout is sys.__stdout__:
        sys.stdout = reserved_stdout()
    with suppress(AttributeError):  # a name that the terminal cannot encode must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="rpca-app", windows_expand_args=False)  # a quoted glob is one input
    except SettingError as error:
        _fail(f"error: {_naming_flags(str(error), app)}", 2)
    except RpcaError as error:
        _fail(f"error: {error}", 1)
    except MemoryError:
        _fail("error: out of memory; use a smaller input", 1)
    except OSError as error:
        _fail(f"error: {error.filename}: {cause(error)}" if error.filename else f"error: {cause(error)}", 1)
