"""The parts of a text that `after` picks."""

import re
from bisect import bisect_right
from collections.abc import Sequence

_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?")


class OutputMissingError(Exception):
    """The message says what there is instead."""


def sections_after(lines: Sequence[str], pattern: str) -> list[range]:
    """From each line that the pattern matches, up to the next such line or one that differs only in its numbers."""
    regex = re.compile(pattern)
    marks = [at for at, line in enumerate(lines) if regex.search(line)]
    if not marks:
        raise OutputMissingError(f"No line matches after = '{pattern}'.")
    forms = {_without_numbers(lines[at]) for at in marks} - {""}
    a_word = re.compile("|".join({re.escape(max(form.split(), key=len)) for form in forms}))
    alike = (at for at, line in enumerate(lines) if a_word.search(line) and _without_numbers(line) in forms)
    ends = sorted({*marks, *alike, len(lines)})
    return [range(mark, ends[bisect_right(ends, mark)]) for mark in marks]


def _without_numbers(line: str) -> str:
    return " ".join(_NUMBER.sub(" ", line).split())
