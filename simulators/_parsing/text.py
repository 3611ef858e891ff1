"""Turns the bytes of a job file or a table into text."""

import codecs
import re

from modco.simulators._common import InputError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAVE_AS_UTF8 = "Save the file as UTF-8."
_UNKNOWN = "\N{REPLACEMENT CHARACTER}"
_NOT_WESTERN = re.compile(
    r"""
      [^\0-\x7f À-ÏÑ-Üß-ïñ-ü µ°±²³¼½¾€£§©®™·«»„“”\u2018\u2019\u2013\u2014…\xa0]
    | [À-ÿ]{3} | [a-z][À-ÖÙ-Ü] | [^\W\d²³][£§©®²³][^\W\d²³]
    """,
    re.VERBOSE,
)
"""What text in another code page looks like when it is read as Windows-1252."""


def decode(content: bytes) -> str:
    """The text with `\\n` line ends. Raises `InputError` if it is not text."""
    encoding = _marked_encoding(content) or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding}. {_SAVE_AS_UTF8}") from None
        text = _legacy(content)
    # DOS programs end a file with Ctrl-Z, and joined files carry a mark in the middle.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"this is not a text file. {_SAVE_AS_UTF8}")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def require_readable(text: str) -> str:
    """Refuses a value in which `decode` could not tell the letters. In a comment they do no harm."""
    if _UNKNOWN in text:
        raise InputError(f"{shown(text)} has letters in an unknown encoding. {_SAVE_AS_UTF8}")
    return text


def _legacy(content: bytes) -> str:
    text = content.decode("cp1252", "replace")
    return content.decode("ascii", "replace") if _NOT_WESTERN.search(text) else text


def _marked_encoding(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 without a mark shows itself by a zero beside each ASCII letter."""
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None
