"""The one reader of numbers. Each is read whole or refused with a ValueError that says why."""

import re

MANTISSA = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_NUMBER = re.compile(
    rf"""(?P<mantissa> {MANTISSA} )
        (?: [edq] (?P<exponent> [-+]? \d+ )
          | (?P<bare_exponent> [-+] \d{{3}} ) )?""",  # Fortran drops the letter to fit three digits.
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NOT_FINITE = re.compile(
    r"[-+]?(?:(?P<inf>inf(inity)?|1\.#inf\d*)|[qs]?nan(q|s|\(\w*\))?|1\.#\w+)", re.IGNORECASE
)
_FIGURE = re.compile(
    r"""(?: (?<![^\W\d]) [-+] )?                       # a sign, but not the hyphen in run-5
        (?: 0x[0-9a-f.]+ | \d | (?<![\w.]) \. (?=\d) )
        (?: \d
          | [.,'\u2019_/:\u00a0\u2009\u202f] (?=\d)    # 1,5 and 1'000 and 12:30
          | \. (?: \#\w+ )? (?!\.)
          | \ ? [edq] [-+] (?=\d) | [edq] \ ? (?=\d)
          | [-+] \d+ (?! \d | \.\d )                   # 3.78-101, but not the next column of 1.5-2.5
          | \ ? [x*\u00d7\u00b7] \ ? 10 (?: \^ | \*\* ) [-+]? (?=\d)
        )*""",
    re.VERBOSE | re.IGNORECASE,
)
"""All that a reader would take as one figure, whether or not it is a number to us."""
_WORD = re.compile(r"""(?:\(\w*\)|[^\s;)\]}|"%\u00b0])*""")
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}( \d{3})+(?!\d)")
_SI_PREFIX = re.compile(r"(?:meg|Meg|MEG|[fpnu\u00b5\u03bcmkKMGT])(?![^\W\d])")
_CONTEXT = 400


def read_number(text: str) -> float:
    """All of `text`, apart from space around it. NaN and infinity are returned as such."""
    word = ascii_minus(text.strip())
    if (match := _NUMBER.fullmatch(word)) and ("." in word or not match["bare_exponent"]):
        return float(f"{match['mantissa']}e{match['exponent'] or match['bare_exponent'] or 0}")
    if match := _NOT_FINITE.fullmatch(word):
        return float("nan" if not match["inf"] else "-inf" if word.startswith("-") else "inf")
    raise ValueError(_why_not(word))


def leading_figure(text: str, *, unit_may_touch: bool = False) -> tuple[str, str]:
    """All that a reader would take as the figure that `text` starts with, and the text after it."""
    text = ascii_minus(text.strip())
    if spaced := _SPACED_THOUSANDS.match(text):
        return spaced[0], text[spaced.end() :]
    figure = _FIGURE.match(text)
    start = figure.end() if figure else 0
    rest = _WORD.match(text, start)
    assert rest is not None
    # A comma within a figure is already part of it, so this one separates.
    attached = "" if figure and unit_may_touch else rest[0].partition(",")[0].rstrip(".:!'")
    word = text[:start] + attached or text.partition(" ")[0]
    ends_sentence = word.endswith(".") and not _NUMBER.fullmatch(word)
    word = word[:-1] if ends_sentence else word
    return word, text[len(word) :]


def read_captured_number(match: re.Match[str], group: int | str) -> float:
    """What a user's pattern captured, unless that is only part of a figure."""
    captured = match[group] or ""
    value = read_number(captured)
    start = match.start(group) + len(captured) - len(captured.lstrip())
    end = start + len(captured.strip())
    if whole := _larger_figure(match, start, end, value):
        raise ValueError(f"The regex captures {captured.strip()!r}, which is only part of {whole!r}.")
    if match.end() == end and (prefix := _SI_PREFIX.match(match.string, end)):
        raise ValueError(
            f"The regex captures {captured.strip()!r}, a part of {captured.strip() + prefix[0]!r}. "
            f"If {prefix[0]!r} is the unit, write it in the regex after the group."
        )
    return value


def _larger_figure(match: re.Match[str], start: int, end: int, value: float) -> str | None:
    offset = max(0, start - _CONTEXT)
    context = ascii_minus(match.string[offset : end + _CONTEXT])
    for separator in ",:/_":
        if names_separator(match.re.pattern, separator):
            context = context.replace(separator, ";")
    for figure in _FIGURE.finditer(context):
        overlaps = figure.start() < end - offset and figure.end() > start - offset
        if overlaps and not _reads_as(figure[0], value):
            return figure[0]
    return None


def names_separator(pattern: str, separator: str) -> bool:
    """Whether the pattern has the character right beside a group, as in `(\\S+),(\\S+)`, or excludes it."""
    return re.search(rf"(?<!\\)\){separator}|(?<!\?){separator}\(|\[\^[^]]*{separator}", pattern) is not None


def _reads_as(figure: str, value: float) -> bool:
    try:
        return read_number(figure) == value
    except ValueError:
        return figure.endswith(".") and _reads_as(figure[:-1], value)


def ascii_minus(text: str) -> str:
    return text.replace("\u2212", "-").replace("\u2013", "-")


def _why_not(word: str) -> str:
    if not word:
        return "The value is empty."
    shown = repr(word[:60])
    if "**" in word and not word.strip("*-+."):
        return f"{shown} means that the value outgrew its field. Widen the solver's output format."
    if re.fullmatch(r"[-+.\deE ]*[\d.] ?[ij]|\(?[-+.\deE]+(dB)?, *[-+ ]\d\S*|\(\S+,\S+\)?", word):
        return f"{shown} is a complex number or a list. Have the solver print one real number, such as the magnitude."
    if re.search(r"\d,\d", word):
        return (
            f"In {shown} the comma could mark decimals, thousands or a second number. "
            'Have the solver print a decimal point, for instance with env = { LC_ALL = "C" }.'
        )
    if re.fullmatch(r"[-+]?[\d.]+([eEdD][-+]?\d+)?[^\W\d]\S*", word):
        return (
            f"{shown} has letters attached. If they are a unit, name it, as in unit = 'MPa', or use a regex."
        )
    return f"{shown} cannot be read as a number."
