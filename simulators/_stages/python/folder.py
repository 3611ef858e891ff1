"""The folder that a python host works in."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from modco.simulators._common import File
from modco.simulators._stages import folders
from modco.simulators._stages.simulator import Batch

_Stamp = tuple[int, int] | None
"""A file's time and size; None for a folder."""


class HostFolder:
    """Put back in order after each call, so that no call reads what another wrote.

    A fresh folder for each call would cost far more than a quick function does.
    """

    def __init__(self, path: Path, files: Mapping[str, File]) -> None:
        self.path, self._files = path, files
        self._contents: dict[str, _Stamp] = {}

    def remember(self) -> None:
        """Take the folder as it is now for the state to return to."""
        self._contents = dict(_walk(str(self.path)))

    def reset(self, batch: Batch, row: int, keep: bool) -> str:
        """Move out what a call wrote. Returns where that is kept, if it is."""
        contents = dict(_walk(str(self.path)))
        if contents == self._contents:
            return ""
        changed = [name for name in self._files if contents.get(name) != self._contents.get(name)]
        added = [name for name in contents if name not in self._contents]
        folder = batch.attempt_folder(row)
        with folders.writing_to(folder):
            for name in (*added, *changed):
                if os.path.lexists(self.path / name):  # Else it left with its folder.
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (self.path / name).rename(folder / name)
        folders.write_files(self.path, {name: self._files[name] for name in changed})
        self.remember()
        if keep and (added or changed):
            return str(folder)
        folders.remove(folder)
        return ""


def _walk(folder: str, prefix: str = "") -> Iterator[tuple[str, _Stamp]]:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if not entry.is_dir(follow_symlinks=False):
                status = entry.stat(follow_symlinks=False)
                yield prefix + entry.name, (status.st_mtime_ns, status.st_size)
            elif entry.name != "__pycache__":
                yield prefix + entry.name, None
                yield from _walk(entry.path, f"{prefix}{entry.name}/")
