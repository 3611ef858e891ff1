"""What a simulation has left in its folder, and nothing that lies outside it."""

import os
import stat
import tarfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from modco.simulators._stages.folders import writing_to
from modco.simulators._stages.handover import whole_or_not_at_all

_LEFT_OUT = "modco.left-out."


@dataclass
class FolderContents:
    files: dict[str, Path] = field(default_factory=dict)
    """By relative name, the ordinary file within the folder that it is or links to."""
    empty_folders: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """By name, why."""


def contents_of(folder: Path) -> FolderContents:
    contents, root = FolderContents(), folder.parent.resolve() / folder.name
    waiting = [""] if not root.is_symlink() else []
    while waiting:
        inner = waiting.pop()
        try:
            names = sorted(entry.name for entry in (root / inner).iterdir())
        except OSError as error:
            contents.left_out[inner or "."] = f"it cannot be read: {error.strerror}"
            continue
        if inner and not names:
            contents.empty_folders.append(inner)
        for name in (f"{inner}/{name}".removeprefix("/") for name in names if name != "__pycache__"):
            path, real = root / name, Path(os.path.realpath(root / name))
            if reason := _why_not(name, path, real, root):
                contents.left_out[name] = reason
            elif real.is_dir():
                waiting.append(name)
            else:
                contents.files[name] = real
    return contents


def _why_not(name: str, path: Path, real: Path, root: Path) -> str:
    # A zip that is unpacked on Windows takes a backslash for a separator.
    if not name.isprintable() or "\\" in name:
        return "its name is not safe to unpack"
    if not real.is_relative_to(root):
        return "it is a link that leads out of the folder"
    if os.path.isdir(real):  # noqa: PTH112 (never raises)
        return "it is a link to a folder" * (path != real)
    if not os.path.isfile(real):  # noqa: PTH113
        return "it is no ordinary file"
    return "" if os.access(real, os.R_OK) else "it may not be read"


def open_ordinary(path: Path) -> IO[bytes]:
    """One of `FolderContents.files`. It fails if a link or a pipe has taken the place of any part of the path."""
    file = os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")
    found = os.fstat(file.fileno())
    if not (stat.S_ISREG(found.st_mode) and path.resolve() == path and os.path.samestat(found, path.lstat())):
        file.close()
        raise OSError(f"{path.name} was replaced while it was being read")
    return file


def pack_contents(folder: Path, archive: Path) -> None:
    """What is left out is named in the archive's headers, for `left_out_of`."""
    contents = contents_of(folder)
    headers = {
        f"{_LEFT_OUT}{at}": f"{name!r}: {why}" for at, (name, why) in enumerate(contents.left_out.items())
    }
    with (
        writing_to(archive.parent),
        whole_or_not_at_all(archive) as file,
        tarfile.open(fileobj=file, mode="w", dereference=True, pax_headers=headers) as tar,
    ):
        tar.add(folder, ".", recursive=False)  # Headers alone make no archive.
        for name in contents.empty_folders:
            tar.add(folder / name, name, recursive=False)
        for name, path in contents.files.items():
            with open_ordinary(path) as source:
                tar.addfile(tar.gettarinfo(arcname=name, fileobj=source), source)


def left_out_of(archive: Path) -> list[str]:
    with tarfile.open(archive, "r:") as tar:
        return [text for key, text in tar.pax_headers.items() if key.startswith(_LEFT_OUT)]
