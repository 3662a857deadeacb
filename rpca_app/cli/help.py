"""Help with the flags in groups, and arguments by their names alone, without Typer's braces and Python's types."""

from typing import Any

from typer.core import TyperCommand


class PlainCommand(TyperCommand):
    def get_short_help_str(self, limit: int = 0) -> str:
        """Return the whole first line, which the list of commands wraps rather than cuts."""
        return (self.help or "").partition("\n")[0]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = [str(each.metavar) for each in self.get_params(ctx) if each.param_type_name == "argument"]
        return ["[OPTIONS]", *names]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if record is None:
                continue
            heading, text = record
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((str(parameter.metavar), text))
            else:
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or "Options", []).append(
                    (heading, text)
                )
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
