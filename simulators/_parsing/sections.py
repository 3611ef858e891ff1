"""The parts of a text that `after` picks."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence

_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?")
_ENDS_IN_NUMBER = re.compile(r"\d\.?[\s|]*$")
_LETTER = re.compile(r"[^\W\d]")
_NAMED_NUMBER = re.compile(r"[^\s=:]+ ?[=:] ?0")
_LONGEST_TITLE = 20
"""In words."""


class OutputMissingError(Exception):
    """The message says what there is instead."""


def sections_after(lines: Sequence[str], pattern: str) -> list[range]:
    """From each line that the pattern matches, up to the next such line or the next title of its kind."""
    regex = re.compile(pattern)
    marks = [at for at, line in enumerate(lines) if regex.search(line)]
    if not marks:
        raise OutputMissingError(f"No line matches after = '{pattern}'.")
    ends = sorted({*marks, *_titles_like(lines, marks), len(lines)})
    return [range(mark, ends[bisect_right(ends, mark)]) for mark in marks]


def _titles_like(lines: Sequence[str], marks: Sequence[int]) -> Iterator[int]:
    """The lines that differ from a marked one only in their numbers, or in one word: `case A`, `case B`."""
    forms = {_without_numbers(lines[at]) for at in marks} - {""}
    frames = {frame for at in marks for frame in _frames(lines[at])}
    longest = {word for form in forms for word in sorted(form.split(), key=len)[-2:] if _LETTER.search(word)}
    a_word = re.compile("|".join(map(re.escape, longest or forms)))
    for at, line in enumerate(lines):
        if a_word.search(line):
            may_be_row = at > 0 and all(_ENDS_IN_NUMBER.search(each) for each in lines[at - 1 : at + 1])
            if _without_numbers(line) in forms or not (may_be_row or frames.isdisjoint(_frames(line))):
                yield at


def _frames(line: str) -> Iterator[tuple[int, str]]:
    """The line without each of its words in turn, and where that stood.

    The name of a number stays: `beta = 0 deg` is another quantity than `alpha = 4 deg`, and not its next case.
    """
    words = _NUMBER.sub("0", line).split()
    for at in range(len(words) if len(words) <= _LONGEST_TITLE else 0):
        rest = " ".join([*words[:at], *words[at + 1 :]])
        if _LETTER.search(rest) and not _NAMED_NUMBER.match(" ".join(words[at : at + 3])):
            yield at, rest


def _without_numbers(line: str) -> str:
    return " ".join(_NUMBER.sub(" ", line).split())
