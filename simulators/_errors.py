"""The error for input that cannot be used."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Fault(NamedTuple):
    key: str
    """A dotted job key such as `stages.0.command`, a file name, or nothing."""
    message: str
    """The cause and the fix."""

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class JobError(ValueError):
    """A job, or a file that it names, is wrong. `faults` holds everything found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    @classmethod
    def at(cls, key: str, message: str) -> "JobError":
        return cls(Fault(key, message))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists some."""
    by_case = {name.lower(): name for name in known}
    if nearest := get_close_matches(word[:100].lower(), by_case, n=1):
        return f"Did you mean {by_case[nearest[0]]!r}?"
    names = list(by_case.values())
    return f"Use one of: {', '.join(names[:20])}{', ...' if names[20:] else '.'}" if names else "Remove it."
