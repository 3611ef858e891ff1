"""Plain help. Typer's own shows Python's types, and takes square brackets for markup."""

import inspect
import shutil
from typing import Any

from typer.core import TyperCommand, TyperGroup

WIDEST = 110


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(_placeholder(each) for each in _of_kind(self, ctx, "argument")), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _introduce(self, ctx, formatter)
        _section(
            formatter,
            "Arguments",
            [(_name(each), each.help or "") for each in _of_kind(self, ctx, "argument")],
        )
        _section(formatter, "Options", [_option(each) for each in _of_kind(self, ctx, "option")])


class Commands(TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "..."]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _introduce(self, ctx, formatter)
        width = max(map(len, self.commands))
        topics: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            row = name.ljust(width), _paragraphs(command)[0]
            topics.setdefault(getattr(command, "rich_help_panel", ""), []).append(row)
        for topic, rows in topics.items():
            _section(formatter, topic, rows)
        _section(formatter, "Options", [_option(each) for each in _of_kind(self, ctx, "option")])


def _introduce(command: Any, ctx: Any, formatter: Any) -> None:
    formatter.width = max(50, min(shutil.get_terminal_size().columns, WIDEST) - 1)
    command.format_usage(ctx, formatter)
    for paragraph in _paragraphs(command):
        formatter.write_paragraph()
        formatter.write_text(paragraph)


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(part.split()) for part in inspect.cleandoc(command.help or "").split("\n\n")]


def _section(formatter: Any, title: str, rows: list[tuple[str, str]]) -> None:
    if rows:
        with formatter.section(title):
            formatter.write_dl(rows)


def _of_kind(command: Any, ctx: Any, kind: str) -> list[Any]:
    return [each for each in command.get_params(ctx) if each.param_type_name == kind]


def _name(parameter: Any) -> str:
    return str(parameter.metavar or parameter.name.upper())


def _placeholder(argument: Any) -> str:
    name = _name(argument)
    return f"{name} {name}..." if argument.nargs == -1 else name if argument.required else f"[{name}]"


def _option(option: Any) -> tuple[str, str]:
    flags = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
    if option.is_flag:
        return flags, option.help or ""
    has_default = option.default is not None and "Default:" not in option.help
    remark = " Required." if option.required else f" Default: {option.default}." if has_default else ""
    return f"{flags} {_name(option)}", option.help + remark
