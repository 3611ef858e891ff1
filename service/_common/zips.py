"""Files as a zip, which is made and unpacked in pieces, so that their size does not matter to memory."""

import os
import stat
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from modco.service._common.errors import ModcoError, StorageError
from modco.service._common.new_files import PIECE_BYTES, NewFile, write_new_files


class _Pieces:
    """Takes what a `ZipFile` writes."""

    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: bytes, /) -> int:
        self._written += data
        return len(data)

    def take(self) -> bytes:
        taken = bytes(self._written)
        self._written.clear()
        return taken

    def flush(self) -> None: ...

    def close(self) -> None: ...


def zipped(files: Iterable[NewFile]) -> Iterator[bytes]:
    pieces = _Pieces()
    with ZipFile(pieces, "w") as archive:
        for file in files:
            if not file.open:
                archive.mkdir(file.name, 0o755)
                continue
            entry = ZipInfo(file.name, time.localtime()[:6])
            entry.compress_type = ZIP_DEFLATED
            entry.external_attr = (stat.S_IFREG | (0o755 if file.executable else 0o644)) << 16
            with file.open() as source:
                entry.file_size = source.seek(0, os.SEEK_END)  # It decides whether ZIP64 is needed.
                source.seek(0)
                with archive.open(entry, "w") as target:
                    while piece := source.read(PIECE_BYTES):
                        target.write(piece)
                        yield pieces.take()
    yield pieces.take()


def unzip(pieces: Iterable[bytes], folder: str | os.PathLike[str]) -> list[Path]:
    """Makes plain files and folders only, whatever the zip asks for."""
    try:
        with tempfile.TemporaryFile() as download:
            download.writelines(pieces)
            with ZipFile(download) as archive:
                return write_new_files(folder, [_new_file(archive, entry) for entry in archive.infolist()])
    except (BadZipFile, zlib.error) as error:
        raise ModcoError(f"The download is not a whole zip file: {error}. Try again.") from None
    except OSError as error:
        raise StorageError(
            f"Cannot store the download: {error}. Set TMPDIR to a folder with room."
        ) from error


def _new_file(archive: ZipFile, entry: ZipInfo) -> NewFile:
    if entry.filename.endswith("/"):
        return NewFile(entry.filename[:-1], None)
    return NewFile(
        entry.filename, partial(archive.open, entry), bool(entry.external_attr >> 16 & stat.S_IXUSR)
    )
