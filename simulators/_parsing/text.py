"""Turns bytes into text, whatever their encoding and line ends."""

import codecs
import re

from modco.simulators._common import InputError, shown

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = (
    "utf-8",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "cp850",
    "mac-roman",
)
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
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
    """A job file or a table, with `\\n` line ends. Raises `InputError` if it is not text."""
    marked = wide_encoding(content) or ("utf-8" if content.startswith(codecs.BOM_UTF8) else None)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"byte {error.start} is not valid {marked}. {_SAVE_AS_UTF8}") from None
        text = _legacy(content)
    text = text.rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z.
    if "\0" in text:
        raise InputError(f"this is not a text file. {_SAVE_AS_UTF8}")
    return _plain(text)


def decode_output(content: bytes, expected: str = "", encoding: str | None = None) -> str:
    """Like `decode`, but without colour codes, and a stray byte must not cost a simulation.

    Numbers are the same in all code pages, so the one to choose is that in which the letters of
    `expected`, the name or pattern being looked for, occur.
    """
    text = content.decode(encoding or wide_encoding(content) or _code_page(content, expected), "replace")
    text = _plain(text).replace("\0", "\n")
    return _COLOUR.sub("", text) if "\x1b" in text else text


def require_readable(text: str) -> str:
    """Refuses a value in which `decode` could not tell the letters. In a comment they do no harm."""
    if _UNKNOWN in text:
        raise InputError(f"{shown(text)} has letters in an unknown encoding. {_SAVE_AS_UTF8}")
    return text


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zero bytes shows it."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return encoding
    return None


def _plain(text: str) -> str:
    """Joined files carry a byte-order mark in the middle."""
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _legacy(content: bytes) -> str:
    text = content.decode("cp1252", "replace")
    return content.decode("ascii", "replace") if _NOT_WESTERN.search(text) else text


def _code_page(data: bytes, expected: str) -> str:
    if data.isascii():
        return "ascii"
    if words := re.findall(r"[^\x00-\x7f]+", expected):
        for page in _CODE_PAGES:
            if all(_occurs(word, page, data) for word in words):
                return page
    text = data.decode(errors="replace")
    undecodable = text.count("\ufffd")
    decodable = len(text) - len(text.encode("ascii", errors="ignore")) - undecodable
    return "utf-8" if decodable >= undecodable else "cp1252"


def _occurs(word: str, page: str, data: bytes) -> bool:
    try:
        return word.encode(page) in data
    except UnicodeEncodeError:
        return False
