"""Work folders: making, filling, keeping and removing them."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from modco.simulators._common import File
from modco.simulators._stages.failures import MachineError
from modco.simulators._stages.keys import Keep
from modco.simulators._stages.verdicts import Verdict

FULL_BELOW = 1 << 20
"""With fewer free bytes than this, a failure is blamed on the disk and not on the design."""


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = (
            f"Cannot write to the work folder {folder}: {error}. Free some space or mend its permissions."
        )
        raise MachineError(message) from error


def folder_prefix(label: str) -> str:
    return re.sub(r"[^\w-]", "_", label)[:60] + "-"


def fresh_folder(parent: Path, label: str) -> Path:
    with writing_to(parent):
        parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=folder_prefix(label), dir=parent.absolute()))


def write_files(folder: Path, files: Mapping[str, File]) -> None:
    with writing_to(folder):
        for name, file in files.items():
            if name.startswith("/") or ".." in name.split("/"):
                raise MachineError(f"The file name {name!r} leads out of the work folder. Rename it.")
            path = folder / name
            if "/" in name or file.folder:
                (path if file.folder else path.parent).mkdir(parents=True, exist_ok=True)
            if not file.folder:
                path.write_bytes(file.content)
            if file.executable:
                path.chmod(0o755)


def is_kept(keep: Keep, verdict: Verdict) -> bool:
    """Attempts that do not judge the design are repeated, perhaps for days, and so leave nothing."""
    if verdict == "failed":
        return keep != "none"
    return verdict == "ok" and keep in ("candidates", "all")


def remove(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except OSError:
        _make_writable(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _make_writable(folder: Path) -> None:
    with suppress(OSError):
        folder.chmod(0o700)
        for entry in list(os.scandir(folder)):
            if entry.is_dir(follow_symlinks=False):
                _make_writable(Path(entry.path))


def check_free_space(work: Path) -> None:
    with writing_to(work):
        disk = shutil.disk_usage(work)
    # Some network file systems report a size of zero.
    if disk.total and disk.free < FULL_BELOW:
        raise MachineError(f"The disk of the work folder {work} is full. Free some space.")
