"""The error for input that cannot be used."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple

from modco.simulators._common import limits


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


class InputError(ValueError):
    """One value is wrong. Whoever knows its key makes a `Fault` of it."""


class AlreadyReported(InputError):
    """The value rests on another whose fault is known, so there is nothing to add."""


class Faults:
    """Collects faults, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []
        self.warnings: list[str] = []

    def warn(self, key: str, message: str) -> None:
        """Notes something that is allowed, but may not be meant. An empty message is none."""
        if (
            message
            and len(self.warnings) < limits.FAULTS
            and not any(known.endswith(message) for known in self.warnings)
        ):
            self.warnings.append(str(Fault(key, message)))

    def add(self, key: str, message: str) -> None:
        if (fault := Fault(key, message)) not in self.found:
            self.found.append(fault)
        if len(self.found) >= limits.FAULTS:
            self.raise_any()

    @contextmanager
    def at(self, key: str, prefix: str = "") -> Iterator[None]:
        """Notes an `InputError` under this key and carries on after the block."""
        try:
            yield
        except AlreadyReported:
            pass
        except InputError as error:
            self.add(key, f"{prefix}{error}")

    def raise_any(self) -> None:
        if self.found:
            raise JobError(*self.found) from None


def shown(value: object) -> str:
    """A user's value as a message quotes it: short and printable."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists some."""
    by_case = {name.lower(): name for name in known}
    if nearest := get_close_matches(word[:100].lower(), by_case, n=1):
        return f"Did you mean {by_case[nearest[0]]!r}?"
    names = list(by_case.values())
    return f"Use one of: {', '.join(names[:20])}{', ...' if names[20:] else '.'}" if names else "Remove it."


def shortened(text: str, length: int = 200) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."
