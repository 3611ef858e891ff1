"""Opens a file as the file server has it now."""

import sys
from pathlib import Path
from typing import BinaryIO

_AT_EMPTY_PATH, _AT_STATX_FORCE_SYNC, _STATX_BASIC_STATS, _STATX_BYTES = 0x1000, 0x2000, 0x7FF, 256


def open_uncached(path: Path) -> BinaryIO:
    """Opening is enough on NFS as usually mounted. FUSE and `nocto` would stop reading at a remembered size."""
    file = path.open("rb")
    if sys.platform == "linux":
        import ctypes

        if statx := getattr(ctypes.CDLL(None), "statx", None):
            answer = ctypes.create_string_buffer(_STATX_BYTES)
            statx(file.fileno(), b"", _AT_EMPTY_PATH | _AT_STATX_FORCE_SYNC, _STATX_BASIC_STATS, answer)
    return file
