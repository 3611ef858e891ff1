"""What is kept of a stream or file that a solver wrote: all of it, or both ends."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from modco.simulators._parsing.text import decode_output, wide_encoding

FILE_END_BYTES = 32 << 20
"""How much is read of each end of an output file."""
WHOLE_FILE_BYTES = 512 << 20
"""Up to this size, a file is read whole where its ends are of no use."""
STREAM_END_BYTES = 2 << 20
"""How much is kept of each end of a stream."""
LOG_TAIL_CHARACTERS = 2000
"""For each of standard output and standard error."""


@dataclass(frozen=True)
class Excerpt:
    """A stream of bytes, perhaps without its middle."""

    head: bytes
    dropped: int = 0
    tail: bytes = b""

    @classmethod
    def of_file(cls, path: Path, *, whole: bool = False) -> "Excerpt":
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            dropped = size - 2 * FILE_END_BYTES
            if dropped <= 0 or (whole and size <= WHOLE_FILE_BYTES):
                return cls(file.read())
            head = file.read(FILE_END_BYTES)
            file.seek(dropped, os.SEEK_CUR)
            return cls(head, dropped, file.read(FILE_END_BYTES))

    def followed_by(self, later: "Excerpt") -> "Excerpt":
        """Two streams as one. Each starts on a line of its own."""
        if not self.head or not later.head:
            return later if later.head else self
        joint = (
            b""
            if (self.tail or self.head).endswith(b"\n")
            else "\n".encode(wide_encoding(self.head) or "ascii")
        )
        whole = self.head + self.tail + joint + later.head + later.tail
        size = len(whole) + self.dropped + later.dropped
        if size <= 2 * STREAM_END_BYTES:
            return Excerpt(whole)
        return Excerpt(whole[:STREAM_END_BYTES], size - 2 * STREAM_END_BYTES, whole[-STREAM_END_BYTES:])

    def parts(self, expected: str = "") -> list[str]:
        """The whole text, or the whole lines before and after the gap. See `decode_output` for `expected`."""
        return self._plain_parts if expected.isascii() else self._decoded_parts(expected)

    @cached_property
    def _plain_parts(self) -> list[str]:
        return self._decoded_parts("")

    def _decoded_parts(self, expected: str) -> list[str]:
        if not self.dropped:
            return [decode_output(self.head + self.tail, expected)]
        head = decode_output(self.head, expected).rpartition("\n")[0]
        tail = decode_output(self._aligned_tail(), expected, wide_encoding(self.head)).partition("\n")[2]
        return [head, tail]

    def content(self) -> bytes:
        gap = f"\n[{self.dropped} bytes left out]\n" if self.dropped else ""
        return self.head + gap.encode(wide_encoding(self.head) or "ascii") + self.tail

    def ending(self) -> str:
        data = self._aligned_tail() if self.dropped else self.head + self.tail
        start = max(0, len(data) // 4 - LOG_TAIL_CHARACTERS) * 4
        return decode_output(data[start:], encoding=wide_encoding(self.head))[-LOG_TAIL_CHARACTERS:].strip(
            "\n"
        )

    def _aligned_tail(self) -> bytes:
        return self.tail[-(len(self.head) + self.dropped) % 4 :]


def log_tail(stdout: Excerpt, stderr: Excerpt) -> str:
    return "\n".join(ending for stream in (stdout, stderr) if stream.head and (ending := stream.ending()))
