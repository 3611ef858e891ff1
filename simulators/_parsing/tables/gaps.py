"""What stands between two lines that may both be rows of one table."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

from modco.simulators._parsing.tables.lines import is_blank, is_comment, is_message, is_rule

PAGE = re.compile(r"\f|(?i:\bpage\s+\d+\b)")


class Gap(NamedTuple):
    lines: Sequence[str]
    foreign: list[str]
    """All but rules and the table's own heading."""
    texts: list[str]
    """Of those, all but comments."""
    ends_in_own_heading: bool

    @classmethod
    def of(cls, lines: Sequence[str], heading: set[str]) -> Self:
        """`heading` has the table's own lines, single-spaced."""
        filled = [line for line in lines if not is_rule(line)]
        own = [at for at, line in enumerate(filled) if single_spaced(line) in heading]
        foreign = [line for line in filled if single_spaced(line) not in heading]
        ends_in_own_heading = (
            bool(own)
            and heading <= set(map(single_spaced, filled))
            and all(is_comment(line) or is_message(line) for line in filled[own[-1] + 1 :])
        )
        return cls(lines, foreign, [line for line in foreign if not is_comment(line)], ends_in_own_heading)

    @property
    def has_title(self) -> bool:
        """Whether any line might announce another table."""
        return not all(map(is_message, self.foreign))

    @property
    def turns_page(self) -> bool:
        return any(map(PAGE.search, self.lines))

    @property
    def is_spaced(self) -> bool:
        """Whether an empty line comes before any other."""
        end = self.lines.index(self.foreign[0]) + 1 if self.foreign else len(self.lines)
        return any(map(is_blank, self.lines[:end]))


def single_spaced(line: str) -> str:
    return " ".join(line.split())
