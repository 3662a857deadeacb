"""Write docs/commands.md from the command line's own help, so that the two cannot differ.

python -m scripts.figures.commands_page
"""

from pathlib import Path

import typer

from rpca_app.cli.app import app

PAGE = Path(__file__).resolve().parents[2] / "docs/commands.md"
GUIDES = {
    "separate": "Split a video",
    "scan": "Scan a night",
    "watch": "Watch a camera",
    "batch": "Separate many clips",
    "evaluate": "Score your results",
    "decompose": "Clean a table",
    "recover": "Check recovery on a known matrix",
}
INTRODUCTION = """# Commands

`rpca-app COMMAND --help` prints the same as this page, and `rpca-app --version` prints the version. Progress, warnings
and errors go to stderr. The exit status is 0 when done, 1 if an input or a check failed, and 2 for wrong usage. A run
that is stopped dies of the signal. Put `--` before a name that starts with a dash.
"""


def page() -> str:
    commands = typer.main.get_command(app).commands
    of_separate = _rows(commands["separate"])
    sections = [INTRODUCTION]
    for name, command in commands.items():
        rows = _rows(command)
        text = command.get_short_help_str()
        if name in GUIDES:
            text += f" See [{GUIDES[name]}](guides/{GUIDES[name].lower().replace(' ', '-')}.md)."
        if name in ("scan", "batch"):
            text += " It takes the options of [`separate`](#separate), and these are added or differ."
            rows = [row for row in rows if row not in of_separate]
        sections.append("\n".join([f"## {name}\n", f"{text}\n", "| | |", "| --- | --- |", *rows, ""]))
    return "\n".join(sections)


def _rows(command) -> list[str]:
    context = typer.Context(command)
    rows = []
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            cells = [f"`{parameter.metavar}`", parameter.help]
        else:
            flags = " / ".join([", ".join(parameter.opts), *parameter.secondary_opts])
            heading = flags if parameter.is_flag else f"{flags} {parameter.metavar}"
            default = parameter.get_default(context)
            is_shown = parameter.show_default and not parameter.is_flag and default is not None
            text = parameter.help
            if is_shown:
                text += f" Default: {default}."
            if parameter.required:
                text += " Required."
            cells = [f"`{heading}`", text]
        rows.append("| " + " | ".join(cell.replace("|", "\\|").replace("<", "&lt;") for cell in cells) + " |")
    return rows


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
