"""Files that one stage hands on to a later one. They travel as one tar archive for each design."""

import os
import secrets
import shutil
import tarfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from modco.simulators._common import leaves_folder, matching, shortened
from modco.simulators._stages.failures import MachineError, SimulationError
from modco.simulators._stages.folders import writing_to

UNFINISHED = ".part"
_BUFFER_BYTES = 1 << 20


class Archives(NamedTuple):
    """Names, for one design at one stage."""

    produced: str = ""
    needed: tuple[str, ...] = ()
    """One for each entry of the simulator's `needed`."""
    whole: str = ""
    """If given, it gets all that the simulation leaves in its folder, also when it fails."""

    @property
    def written(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.produced, self.whole)))


def archive_name(stage: int, design: object) -> str:
    return f"{stage}-{design}.tar"


@contextmanager
def whole_or_not_at_all(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears under its name only once it is on the disk in full."""
    draft = path.with_name(f"{secrets.token_hex(8)}{UNFINISHED}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def pack(folder: Path, patterns: Sequence[str], archive: Path) -> int:
    """Returns how many bytes the files hold. Raises SimulationError if a pattern matches nothing."""
    present = list(_contents(folder))
    names: set[str] = set()
    for pattern in patterns:
        if not (found := _within(pattern, present)):
            details = f"`produces` names it. The folder holds: {shortened(', '.join(present), 500)}"
            raise SimulationError(f"The simulator did not write {pattern}", details)
        names.update(found)
    with (
        writing_to(archive.parent),
        whole_or_not_at_all(archive) as file,
        tarfile.open(fileobj=file, mode="w", dereference=True) as tar,
    ):
        for name in sorted(names):
            try:
                tar.add(folder / name, name, recursive=False)
            except PermissionError as error:
                raise SimulationError(f"Cannot read {name}, which `produces` names", str(error)) from None
        return sum(member.size for member in tar.getmembers())


def unpack(archive: Path, patterns: Sequence[str], folder: Path) -> list[str]:
    """Copies, so that a solver may change what it is given. Returns the names of all that the archive holds."""
    try:
        with tarfile.open(archive, "r:") as tar, writing_to(folder):
            members = {member.name: member for member in tar if not leaves_folder(member.name)}
            for pattern in patterns:
                for name in _within(pattern, list(members)):
                    _extract(tar, members[name], folder / name)
            return list(members)
    except (OSError, tarfile.TarError) as error:
        raise MachineError(
            f"The files in {archive} cannot be read: {error}. Delete it, and resume the run to make them again."
        ) from error


def _extract(tar: tarfile.TarFile, member: tarfile.TarInfo, path: Path) -> None:
    (path if member.isdir() else path.parent).mkdir(parents=True, exist_ok=True)
    if source := tar.extractfile(member):
        with path.open("wb") as file:
            shutil.copyfileobj(source, file, _BUFFER_BYTES)
        path.chmod(0o755 if member.mode & 0o100 else 0o644)


def _within(pattern: str, names: list[str]) -> list[str]:
    """Unlike in a job's files, a folder is among the names, and stands for all in it."""
    found = matching(pattern, names)
    return (
        [*found, *(name for name in names if name.startswith(f"{pattern}/"))] if found == [pattern] else found
    )


def _contents(folder: Path) -> Iterator[str]:
    """Files and folders. Links count as what they lead to, unless that is a folder above them."""
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        folders[:] = [name for name in folders if not real.is_relative_to(Path(parent, name).resolve())]
        paths = (Path(parent, name) for name in (*folders, *files))
        yield from (path.relative_to(folder).as_posix() for path in paths if path.is_file() or path.is_dir())
