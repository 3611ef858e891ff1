"""The terminal: standard output for answers, standard error for all else."""

import math
import re
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from pydantic import BaseModel

# Markup is off, so that names and logs stay text.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)

_PREFIXES = {-12: "p", -9: "n", -6: "u", 3: "k", 6: "M", 9: "G"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def inert(text: str) -> str:
    """Text that cannot steer a terminal."""
    return _CONTROL.sub("?", text.replace("\r\n", "\n"))


def complain(message: str, label: str = "error") -> None:
    style = "bold red" if label == "error" else "yellow"
    errors.print(Text.assemble((f"{label}: ", style), inert(message)), soft_wrap=True)


def print_json(answer: "BaseModel") -> None:
    print(answer.model_dump_json(indent=2, ensure_ascii=True))


def number(value: float | int | str | bool) -> str:
    return f"{value:.6g}" if isinstance(value, float) else inert(str(value))


def part_value(value: float | int | str | bool) -> str:
    """A round value as on a parts list, such as 4.7k or 100n; any other as a plain number."""
    if isinstance(value, str | bool) or value == 0 or float(f"{value:.3g}") != value:
        return number(value)
    exponent = math.floor(math.log10(abs(value)) / 3) * 3
    return f"{value / 10**exponent:.3g}{_PREFIXES[exponent]}" if exponent in _PREFIXES else number(value)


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
