"""The terminal: standard output for answers, standard error for all else."""

import os
import re
from textwrap import fill
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from pydantic import BaseModel

# Markup is off, so that names and logs stay text.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def inert(text: str) -> str:
    """Text that cannot steer a terminal."""
    return _CONTROL.sub("?", text.replace("\r\n", "\n"))


def complain(message: str, label: str = "error") -> None:
    style = "bold red" if label == "error" else "yellow"
    errors.print(Text.assemble((f"{label}: ", style), inert(message)), soft_wrap=True)


def has_width(where: Console = console) -> bool:
    """Output to a pipe or a file keeps its lines whole, for the sake of grep."""
    return where.is_terminal or "COLUMNS" in os.environ


def say(
    *paragraphs: str, indent: int = 0, hanging: int = 0, style: str = "", where: Console = console
) -> None:
    """Sentences, broken between words. Empty ones are passed over."""
    margin = " " * indent
    for text in map(inert, filter(None, paragraphs)):
        if has_width(where):
            text = fill(
                text,
                where.width,
                initial_indent=margin,
                subsequent_indent=margin + " " * hanging,
                break_long_words=False,
                break_on_hyphens=False,
            )
        where.print(text if has_width(where) else margin + text, style=style, soft_wrap=True)


def print_json(answer: "BaseModel") -> None:
    print(answer.model_dump_json(indent=2, ensure_ascii=True))


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return (
        f"{days} d {hours} h"
        if days
        else f"{hours} h {minutes} min"
        if hours
        else f"{minutes} min {seconds} s"
    )
