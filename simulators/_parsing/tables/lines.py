"""One line of text: what kind it is, and the ways in which it may be split into cells."""

import csv
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

DELIMITERS = ";\t|,"
BLANKS = ""
"""The separator of cells that any white space parts."""

FAILURE = re.compile(
    r"(?i)\b(?:fail|err|diverg|unconverg|not conv|no conv|abort|singular|n/a\b|none\b|null\b"
    r"|timeout|timed out|crash|killed|invalid)"
)
"""What a solver writes in place of a result."""
ONLY_NUMBERS = re.compile(r"\s*[-+.]*\d[-+.\deE\s,;]*")

_DIGITS = r"[-+\u2212]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdDqQ]?[-+]\d+|[eEdD]\d+)?"
_NUMBER = re.compile(rf"{_DIGITS}|[-+]?(?i:nan|inf|infinity)|[-+.]?\*\*+|-?1\.#\w+")
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212.,\s(\[<>]*(?:\d|(?i:nan|inf)\b|(?i:infinity)|\*\*|#[A-Z#])")
_RULE = re.compile(r"(?!.*\.\.\.)[-=_~+|:,;#\s\u2500-\u257f]*|[\s|#]*\*{20,}[\s|*]*")
_COMMENT = re.compile(r"\s*(?:[%!@]|//|#(?!N/A|[A-Z/0]+[!?]|##+\s*(?:[-+.,;|\d]|$))|ZONE\b(?=.*=|\s*$))")
_NUMBER_AS_LABEL = re.compile(r"\s*(?!#1\W+2\b)#\d+[\s,;|]+[-+.]*\d[-+.\deE\s,;|]*")
"""A row that starts with `#8`, unless it numbers the columns."""
_KEY = re.compile(rf"\s*{_DIGITS}(?:[\s,;|]|$)")
_ELISION = re.compile(r"\s*(?:(?::|\.\.+|\u2026|\u22ee)\s+)+(?::|\.\.+|\u2026|\u22ee)\s*")
_MESSAGE = re.compile(
    r"(?i)\bwarn|reversed flow|limited to|^\W*(?:(?:note|info)\b\s*[-:(\]]|writing|saving|restart(?:ing|ed| file))"
)
_ASSIGNMENT = re.compile(r"\s*[^\W\d]\w*(?: \w+)*\s+=\s")
_MARK = re.compile(r"\s*(?:(?:[#%!]+|//|\*(?=\s))?\s*(?i:variables\s*=)|[#%!]+|//|\*(?=\s))")
_BARS = str.maketrans(dict.fromkeys("\u2502\u2503\u2551", "|"))
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_COMPONENT = r"[-+\u2212]?(?>\d[\d.]*|\.\d+)(?>[eEdDqQ]?[-+]\d+|[eEdD]\d+)?+"
_VECTOR = re.compile(rf"[(\[]\s*{_COMPONENT}(?:[\s,]++{_COMPONENT})++[\s,]*[)\]]")
_NO_BRACKETS = str.maketrans("()[],", "     ")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.\d)")
_REST_OF_NUMBER = re.compile(r"[eEdD][-+]?\d+|[-+]|[-+]?[\d.]+(?:[eE][-+]?\d+)?[ij]")
_SUMMARY = re.compile(
    r"""[\s*"]*(?:grand\s|sub-?)?
        (?: totals? | sums? | summe | gesamt | overall | net | system | mean | average | avg | median | rms
          | std | stdev | min | max | minimum | maximum | elapsed | cpu | runtime )(?![^\W\d]|[-_])""",
    re.VERBOSE | re.IGNORECASE,
)
_TOTAL = re.compile(r"(?i)total|\bsum|gesamt|overall")


class Word(NamedTuple):
    text: str
    start: int
    end: int

    def overlaps(self, other: "Word") -> bool:
        return self.start < other.end and other.start < self.end

    def through(self, last: "Word") -> "Word":
        return Word(f"{self.text} {last.text}", self.start, last.end)


def lines_of(text: str) -> list[str]:
    return (text if text.isascii() else text.translate(_BARS)).split("\n")


def without_rows_commented_out(lines: Sequence[str]) -> Sequence[str]:
    """`#3 99` is a comment beside rows that start with a number. Beside labels, `#3` is one too."""
    if not any("#" in line and _NUMBER_AS_LABEL.fullmatch(line) for line in lines):
        return lines
    kept = list(lines)
    for order in (range(len(lines)), range(len(lines) - 1, -1, -1)):
        is_keyed = False
        for at in order:
            if _NUMBER_AS_LABEL.fullmatch(line := lines[at]):
                kept[at] = "//" if is_keyed else kept[at]
            elif not (is_rule(line) or is_comment(line)):
                is_keyed = _KEY.match(line) is not None
    return kept


def is_number(cell: str) -> bool:
    """Whether it is written as a number, also if it cannot be read."""
    return _NUMBER.fullmatch(cell) is not None


def starts_as_number(cell: str) -> bool:
    return _STARTS_AS_NUMBER.match(cell) is not None


def is_rule(line: str) -> bool:
    """A ruled line, or an empty one."""
    return _RULE.fullmatch(line) is not None


def is_blank(line: str) -> bool:
    return not line.strip(" \t\f,;")


def is_comment(line: str) -> bool:
    """A spreadsheet's error value is none: it is a result that failed."""
    return _COMMENT.match(line) is not None and not _NUMBER_AS_LABEL.fullmatch(line)


def is_message(line: str) -> bool:
    """What a solver says while its table goes on."""
    return _MESSAGE.search(line) is not None


def is_assignment(line: str) -> bool:
    return _ASSIGNMENT.match(line) is not None


def is_elision(line: str) -> bool:
    """Dots or colons in place of rows that were not printed."""
    return _ELISION.fullmatch(line) is not None


def is_summary(label: str) -> bool:
    return _SUMMARY.match(label) is not None


def is_total(label: str) -> bool:
    """Of a summary's label: whether it can hardly name a row."""
    return _TOTAL.search(label) is not None


def unmarked(line: str) -> str:
    """With spaces in place of the mark that starts a comment, so that columns stay where they are."""
    mark = _MARK.match(line)
    return " " * mark.end() + line[mark.end() :] if mark else line


def delimited(line: str, separator: str) -> list[str]:
    line = line.strip(" \f")
    if separator == "|":
        line = line.removeprefix("|").removesuffix("|")
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def has_open_quote(line: str, separator: str) -> bool:
    """Whether a quoted cell goes on in the next line."""
    if '"' not in line:
        return False
    between = re.escape(separator)
    return (
        re.fullmatch(
            rf'(?: *"(?:[^"]|"")*+"[^{between}]*{between}|(?! *")[^{between}]*{between})*+ *"(?:[^"]|"")*+',
            line,
        )
        is not None
    )


def words(line: str) -> list[Word]:
    """Parted by any white space, unless in quotes."""
    return [Word(_unquoted(word[0]), *word.span()) for word in _WORD.finditer(line.expandtabs())]


def phrases(line: str) -> list[Word]:
    """Parted by tabs, or by two spaces or more."""
    widened = line.replace("\t", " \t ") if "\t" in line else line
    return [Word(_unquoted(phrase[0]), *phrase.span()) for phrase in _PHRASE.finditer(widened)]


def values(line: str, *, vectors: bool = False) -> list[Word]:
    """The words of a row. A complex number is one, and so with `vectors` is all within brackets."""
    if _VECTOR.search(line):
        line = _joined_within_brackets(line) if vectors else line.translate(_NO_BRACKETS)
    found: list[Word] = []
    for word in words(line):
        last = found[-1].text if found else ""
        goes_on = last.endswith((",", " +", " -")) or _REST_OF_NUMBER.fullmatch(word.text)
        if goes_on and _continues(last, word, line):
            found[-1] = found[-1].through(word)
        else:
            found += _parted(word)
    return found


def _continues(last: str, word: Word, line: str) -> bool:
    """A lone sign may as well stand for a missing value, unless an imaginary part follows."""
    if word.text in ("+", "-") and not re.match(r"\s*[\d.]\S*[ij]\b", line.expandtabs()[word.end :]):
        return False
    return starts_as_number(last) and (not last.endswith(",") or starts_as_number(word.text))


def _parted(word: Word) -> list[Word]:
    """Fortran leaves no space before a minus sign that fills its field."""
    parts = _RUN_TOGETHER.split(word.text) if "-" in word.text[1:] else ()
    if len(parts) < 2 or not all(is_number(part) and "." in part for part in parts):
        return [word]
    starts = accumulate(map(len, parts), initial=word.start)
    return [Word(part, start, start + len(part)) for part, start in zip(parts, starts, strict=False)]


def _joined_within_brackets(line: str) -> str:
    depths = accumulate((letter in "([") - (letter in ")]") for letter in line)
    return "".join(
        "," if depth > 0 and letter.isspace() else letter for letter, depth in zip(line, depths, strict=True)
    )


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' and '"' not in text[1:-1] else text
