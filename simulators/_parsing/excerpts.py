"""Turns what a solver printed into text, whatever its encoding and line ends.

Nothing is refused here, unlike in `_text.py`: a stray byte in a log must not cost a simulation.
"""

import codecs
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

FILE_END_BYTES = 32 << 20
"""How much is read of each end of an output file."""
LOG_TAIL_CHARACTERS = 2000
"""For each of standard output and standard error."""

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


@dataclass(frozen=True)
class Excerpt:
    """A stream of bytes, perhaps without its middle."""

    head: bytes
    dropped: int = 0
    tail: bytes = b""

    @classmethod
    def of_file(cls, path: Path) -> "Excerpt":
        with path.open("rb") as file:
            dropped = os.fstat(file.fileno()).st_size - 2 * FILE_END_BYTES
            if dropped <= 0:
                return cls(file.read())
            head = file.read(FILE_END_BYTES)
            file.seek(dropped, os.SEEK_CUR)
            return cls(head, dropped, file.read(FILE_END_BYTES))

    def parts(self, expected: str = "") -> list[str]:
        """The whole text, or the whole lines before and after the gap. See `_as_text` for `expected`."""
        return self._plain_parts if expected.isascii() else self._decoded_parts(expected)

    @cached_property
    def _plain_parts(self) -> list[str]:
        return self._decoded_parts("")

    def _decoded_parts(self, expected: str) -> list[str]:
        if not self.dropped:
            return [_as_text(self.head + self.tail, expected)]
        head = _as_text(self.head, expected).rpartition("\n")[0]
        tail = _as_text(self._aligned_tail(), expected, wide_encoding(self.head)).partition("\n")[2]
        return [head, tail]

    def content(self) -> bytes:
        gap = f"\n[{self.dropped} bytes left out]\n" if self.dropped else ""
        return self.head + gap.encode(wide_encoding(self.head) or "ascii") + self.tail

    def ending(self) -> str:
        data = self._aligned_tail() if self.dropped else self.head + self.tail
        start = max(0, len(data) // 4 - LOG_TAIL_CHARACTERS) * 4
        return _as_text(data[start:], encoding=wide_encoding(self.head))[-LOG_TAIL_CHARACTERS:].strip("\n")

    def _aligned_tail(self) -> bytes:
        return self.tail[-(len(self.head) + self.dropped) % 4 :]


def log_tail(stdout: Excerpt, stderr: Excerpt) -> str:
    return "\n".join(ending for stream in (stdout, stderr) if stream.head and (ending := stream.ending()))


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zero bytes shows it."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:1024:2], data[1:1024:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def _as_text(data: bytes, expected: str = "", encoding: str | None = None) -> str:
    """Text with `\\n` for line ends and without colour codes.

    Numbers are the same in all code pages, so the one to choose is that in which the letters of
    `expected`, the name or pattern being looked for, occur.
    """
    text = data.decode(encoding or wide_encoding(data) or _code_page(data, expected), errors="replace")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\n")
    return _COLOUR.sub("", text) if "\x1b" in text else text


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
