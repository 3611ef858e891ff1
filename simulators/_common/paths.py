"""Names of a job's files: relative, with forward slashes, and never outside the work folder."""

import posixpath
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from fnmatch import fnmatchcase

from modco.simulators._common import limits
from modco.simulators._common.errors import InputError, shown

_IMPORT = re.compile(rb"^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., ]+))", re.MULTILINE)


def tidy(path: str) -> str:
    """One spelling for `./lib//a.inc` and `lib\\a.inc`."""
    path = path.replace("\\", "/")
    parts = [part for part in path.split("/") if part not in ("", ".")]
    return "/" * path.startswith("/") + "/".join(parts) or "."


def leaves_folder(path: str) -> bool:
    path = tidy(path)
    return path.startswith("/") or path[1:3] == ":/" or ".." in path.split("/")


def inside(path: str) -> str:
    """The tidy form of a path that stays in the work folder."""
    if leaves_folder(path):
        raise InputError(f"{shown(path)} leaves the work folder. Use a relative path without '..'.")
    name = tidy(path)
    if not path.strip() or any(letter < " " for letter in name):
        raise InputError(f"{shown(path)} is not a file name. Use printable characters.")
    if len(name) > limits.PATH_CHARACTERS or any(len(part.encode()) > 255 for part in name.split("/")):
        raise InputError(
            f"{shown(path)} is too long. Use at most {limits.PATH_CHARACTERS} characters, 255 bytes a part."
        )
    return name


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """The files that a name, a folder or a glob stands for."""
    if pattern in names:
        return [pattern]
    if in_folder := [name for name in names if pattern == "." or name.startswith(f"{pattern}/")]:
        return in_folder
    return [name for name in names if _matches(pattern.split("/"), name.split("/"))]


def may_overlap(one: str, other: str) -> bool:
    """Whether two names, folders or globs may stand for the same file."""
    for left, right in zip(one.split("/"), other.split("/"), strict=False):
        if {left, right} & {"**", "."}:
            return True
        lefts, rights = (re.split(r"[*?]|\[.*?\]", piece) for piece in (left, right))
        if lefts[1:] and rights[1:]:
            starts = lefts[0].startswith(rights[0]) or rights[0].startswith(lefts[0])
            if not (starts and (lefts[-1].endswith(rights[-1]) or rights[-1].endswith(lefts[-1]))):
                return False
        elif not (fnmatchcase(left, right) or fnmatchcase(right, left)):
            return False
    return True


def _matches(pattern: list[str], parts: list[str]) -> bool:
    """Whether the glob matches the file or a folder above it."""
    reached = {0}
    for piece in pattern:
        if piece == "**":
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(parts) and fnmatchcase(parts[at], piece)}
        if not reached:
            return False
    return True


def named_in(command: Iterable[str]) -> set[str]:
    """What may be file names among a command's arguments, those in `--deck=part.inp` and `sh -c` included."""
    words = {word for argument in command for word in (argument, *argument.split())}
    words |= {word.partition("=")[2] for word in words}
    return {tidy(word.strip("<>;@'\"")) for word in words} - {"."}


def python_file(reference: object) -> str | None:
    """The file of a `model.py:function` reference."""
    path = reference.rpartition(":")[0] if isinstance(reference, str) else ""
    return path if path.endswith(".py") else None


def with_local_imports(script: str, sources: Callable[[str], Mapping[str, bytes]]) -> set[str]:
    """A script, and the modules and packages beside it that it imports. `sources` gives a glob's files."""
    found: set[str] = set()
    waiting, asked = [script], {script}
    while waiting:
        for name, source in sources(waiting.pop()).items():
            found.add(name)
            listed = b",".join(b"".join(names) for names in _IMPORT.findall(source)).decode()
            modules = re.findall(r"(?:^|,) *(\w+)", listed)
            stems = [posixpath.join(posixpath.dirname(script), module) for module in modules]
            patterns = {pattern for stem in stems for pattern in (f"{stem}.py", f"{stem}/**/*.py")}
            waiting += sorted(patterns - asked)
            asked |= patterns
    return found
