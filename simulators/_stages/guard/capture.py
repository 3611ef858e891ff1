"""Reads a pipe without end into a bounded amount of memory."""

import os

from modco.simulators._parsing import STREAM_END_BYTES, Excerpt

_READ_BYTES = 1 << 16


class Capture:
    def __init__(self) -> None:
        self.reader, self.writer = os.pipe()
        os.set_blocking(self.reader, False)
        self.at_end = False
        self._head, self._tail, self._dropped = bytearray(), bytearray(), 0

    def read(self) -> None:
        """Take in what is waiting, but return soon even if the writer never rests."""
        for _ in range(32):
            try:
                chunk = os.read(self.reader, _READ_BYTES)
            except BlockingIOError:
                return
            if not chunk:
                self.at_end = True
                return
            self._keep(chunk)

    def take(self) -> Excerpt:
        """What has been written since the last call."""
        self.read()
        self._trim()
        excerpt = Excerpt(bytes(self._head), self._dropped, bytes(self._tail))
        self._head, self._tail, self._dropped = bytearray(), bytearray(), 0
        return excerpt

    def _keep(self, chunk: bytes) -> None:
        room = STREAM_END_BYTES - len(self._head)
        self._head += chunk[:room]
        self._tail += chunk[room:]
        if len(self._tail) > 2 * STREAM_END_BYTES:  # Not for every chunk, as trimming costs a copy.
            self._trim()

    def _trim(self) -> None:
        excess = max(0, len(self._tail) - STREAM_END_BYTES)
        del self._tail[:excess]
        self._dropped += excess
