"""Puts files into a user's folder, without leaving it and without replacing any of theirs."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, Self

from modco.service._common.errors import ConflictError, ModcoError, StorageError

NOTES_FILE = "modco-notes.txt"
"""It tells of a trial's files. It is modco's own, and so the only file that is ever replaced."""
PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class NewFile:
    name: str
    """Relative, with forward slashes."""
    open: Callable[[], IO[bytes]] | None
    """None for an empty folder."""
    executable: bool = False

    @classmethod
    def holding(cls, name: str, content: bytes, executable: bool = False) -> Self:
        return cls(name, partial(BytesIO, content), executable)

    def equals(self, other: "NewFile") -> bool:
        if not (self.open and other.open):
            return self.open is other.open
        with self.open() as own, other.open() as theirs:
            while (piece := own.read(PIECE_BYTES)) == theirs.read(PIECE_BYTES):
                if not piece:
                    return True
        return False


def write_new_files(folder: str | os.PathLike[str], files: Sequence[NewFile]) -> list[Path]:
    """Writes nothing if a file is in the way. One with the same content is not. Returns the files' paths."""
    folder = Path(folder)
    with _explained(folder):
        if taken := [file.name for file in files if _is_in_the_way(folder, file)]:
            others = f" (so do {len(taken) - 1:,} more)" * (len(taken) > 1)
            raise ConflictError(
                f"{str(folder / taken[0])!r} exists and differs{others}. Nothing was written: name another folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            _write(folder / file.name, file)
    return [folder / file.name for file in files if file.open]


def _is_in_the_way(folder: Path, file: NewFile) -> bool:
    parts = file.name.split("/")
    if {"", ".", ".."} & {*parts} or "\0" in file.name:
        raise ModcoError(
            f"The file name {file.name[:200]!r} is not one within a folder. Nothing was written."
        )
    for depth in range(1, len(parts) + 1):
        path = folder.joinpath(*parts[:depth])
        if not os.path.lexists(path):
            return False
        is_folder = depth < len(parts) or not file.open
        # A link could lead anywhere.
        if path.is_symlink() or not (path.is_dir() if is_folder else path.is_file()):
            return True
    return not is_folder and file.name != NOTES_FILE and not file.equals(NewFile("", lambda: path.open("rb")))


def _write(path: Path, file: NewFile) -> None:
    (path.parent if file.open else path).mkdir(parents=True, exist_ok=True)
    if file.name == NOTES_FILE:
        path.unlink(missing_ok=True)
    if not file.open or path.exists():
        return
    opener = partial(os.open, mode=0o777 if file.executable else 0o666)
    with file.open() as source, open(path, "xb", opener=opener) as target:
        try:
            shutil.copyfileobj(source, target, PIECE_BYTES)
        except BaseException:
            path.unlink()  # Half a file would be in the way of the next try.
            raise


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"Cannot put the files into {folder}: {error}.") from error
