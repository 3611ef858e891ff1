"""Reads the files that a job names into its attachments, so that it can travel without them."""

import base64
import glob
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from modco.simulators._common import (
    Faults,
    InputError,
    JobError,
    leaves_folder,
    limits,
    matching,
    named_in,
    python_file,
    shown,
    suggestion,
    tidy,
    with_local_imports,
)
from modco.simulators._parsing import NamesFiles, marked, one_or_list
from modco.simulators._problem import TOO_LARGE
from modco.simulators._stages import STAGE_KINDS, StageSpec

_MARKS = {key: mark for kind in STAGE_KINDS for key, mark in marked(kind, NamesFiles).items()}
_FILE_KEYS = [
    (key, _MARKS[key]) for mark in NamesFiles for key in StageSpec.model_fields if _MARKS.get(key) == mark
]


def gather_files(data: dict[str, Any], base: Path) -> Faults:
    """Changes the data in place, and returns what could not be read. Data of a wrong shape is passed over.

    A file from outside the job's folder is attached under its last name, and the key is changed to that.
    """
    attachments = data.get("attachments") or {}
    gatherer = _Gatherer(base, attachments)
    if isinstance(attachments, dict):
        for name, variable in _tables(data.get("variables")):
            gatherer.single(variable, "catalog", f"variables.{name}")
        gatherer.single(data, "cases", "")
        gatherer.single(data.get("run"), "start", "run")
        for index, stage in _tables(data.get("stages")):
            gatherer.stage(stage, f"stages.{index}")
        if attachments:
            data["attachments"] = attachments
    return gatherer.faults


def _is_among(name: object, patterns: object) -> bool:
    known = (tidy(pattern) for pattern in one_or_list(patterns) if isinstance(pattern, str))
    return isinstance(name, str) and any(matching(pattern, [tidy(name)]) for pattern in known)


def _tables(holder: object) -> list[tuple[object, dict[str, Any]]]:
    entries = holder.items() if isinstance(holder, dict) else enumerate(one_or_list(holder))
    return [(key, entry) for key, entry in entries if isinstance(entry, dict)]


class _Gatherer:
    def __init__(self, base: Path, attachments: dict[str, Any]) -> None:
        self.faults = Faults()
        self._base = base
        self._attachments = attachments
        self._given = set(attachments) if isinstance(attachments, dict) else set()
        self._sources: dict[str, Path] = {}
        self._bytes = 0

    def single(self, table: object, key: str, place: str) -> None:
        if isinstance(table, dict) and isinstance(table.get(key), str):
            with self.faults.at(f"{place}.{key}".removeprefix(".")):
                table[key] = self._file(table[key])

    def stage(self, stage: dict[str, Any], place: str) -> None:
        for key, mark in _FILE_KEYS:
            match mark:
                case NamesFiles.SCRIPT:
                    self._function(stage, key, place)
                case NamesFiles.FILE if not _is_among(stage.get(key), stage.get("needs")):
                    self.single(stage, key, place)
                case NamesFiles.TEMPLATES | NamesFiles.PATTERNS if isinstance(stage.get(key), str | list):
                    names = [self._pattern(entry, f"{place}.{key}") for entry in one_or_list(stage[key])]
                    stage[key] = names if isinstance(stage[key], list) else names[0]
                case NamesFiles.ARGUMENTS if isinstance(stage.get(key), list):
                    written = [source.get("file") for _, source in _tables(stage.get("outputs"))]
                    written += [*one_or_list(stage.get("produces")), *one_or_list(stage.get("needs"))]
                    written = [tidy(name) for name in written if isinstance(name, str)]
                    with self.faults.at(f"{place}.{key}"):
                        stage[key] = [self._argument(argument, written) for argument in stage[key]]
        for name, output in _tables(stage.get("outputs")):
            self.single(output.get("minus"), "file", f"{place}.outputs.{name}.minus")
        if isinstance(stage.get("surrogate"), dict):
            self.stage(stage["surrogate"], f"{place}.surrogate")

    def _function(self, stage: dict[str, Any], key: str, place: str) -> None:
        if file := python_file(stage.get(key)):
            with self.faults.at(f"{place}.{key}"):
                root, script = self._root_and_name(file)
                stage[key] = self._file(file) + stage[key].removeprefix(file)
                if script not in self._given:
                    with_local_imports(script, partial(self._modules, root))

    def _modules(self, root: Path, pattern: str) -> dict[str, bytes]:
        names = [
            self._attach(name, root / name) for name in _matches(root, pattern) if (root / name).is_file()
        ]
        return {name: (root / name).read_bytes() for name in names}

    def _argument(self, argument: object, written: list[object]) -> object:
        if isinstance(argument, list):
            return [self._argument(inner, written) for inner in argument]
        if not isinstance(argument, str):
            return argument
        for name in sorted(name for name in named_in([argument]) if name not in written):
            # An absolute path is the user's word that the file is on every worker.
            if not name.startswith("/") and os.path.isfile(self._base / name):  # noqa: PTH113 (never raises)
                attached = self._file(name)
                argument = argument.replace(name, f"./{attached}") if attached != name else argument
        return argument

    def _file(self, written: str) -> str:
        """Attaches one file and gives its name."""
        root, name = self._root_and_name(written)
        if name not in self._given:
            if os.path.isdir(root / name):  # noqa: PTH112
                raise InputError(f"{shown(written)} is a folder. Name a file.")
            self._attach(name, root / name)
        return name

    def _pattern(self, written: object, key: str) -> object:
        """Attaches a file, a folder or the matches of a glob."""
        if not isinstance(written, str) or not written.strip():
            return written
        root, pattern = self._root_and_name(written)
        if pattern not in self._given:
            with self.faults.at(key):
                names = [self._attach(name, root / name) for name in _matches(root, pattern)]
                if not names and not matching(pattern, self._given):
                    raise InputError(_missing(root / pattern))
        return pattern

    def _root_and_name(self, written: str) -> tuple[Path, str]:
        path = tidy(written)
        if not leaves_folder(path):
            return self._base, path
        parts = path.split("/")
        last = next((at for at, part in enumerate(parts) if glob.escape(part) != part), len(parts) - 1)
        return self._base / "/".join([*parts[:last], "."]), "/".join(parts[last:])

    def _attach(self, name: str, path: Path) -> str:
        source = Path(os.path.realpath(path))
        if self._sources.get(name, source) != source:
            raise InputError(f"{path} and {self._sources[name]} would both be {shown(name)}. Rename one.")
        if name not in self._attachments:
            if len(self._attachments) >= limits.ATTACHMENTS:
                raise JobError.at(name, f"a job may have {limits.ATTACHMENTS:,} files. Name fewer.")
            self._attachments[name] = self._read(path)
            self._sources[name] = source
        return name

    def _read(self, path: Path) -> str | dict[str, Any]:
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                return {"folder": True}
            if not stat.S_ISREG(status.st_mode):
                raise InputError(f"{path} is not an ordinary file. Leave it out.")
            self._bytes += status.st_size
            if self._bytes > limits.ATTACHMENT_BYTES:
                raise JobError.at(str(path), TOO_LARGE)
            return _attachment(path.read_bytes(), executable=bool(status.st_mode & stat.S_IXUSR))
        except FileNotFoundError:
            raise InputError(_missing(path)) from None
        except OSError as error:
            raise InputError(
                f"{shown(str(path))} cannot be read: {error.strerror}. Check the path."
            ) from None


def _matches(root: Path, pattern: str) -> Iterator[str]:
    literal = os.path.lexists(root / pattern)
    for top in [pattern] if literal else glob.iglob(pattern, root_dir=root, recursive=True):  # noqa: PTH207
        yield from _below(root, tidy(top))


def _below(root: Path, name: str) -> Iterator[str]:
    """The file itself, or the files and empty folders in a folder, apart from hidden folders and Python's caches."""
    if "__pycache__" in name.split("/"):
        return
    if not os.path.isdir(root / name):  # noqa: PTH112
        yield name
    for folder, folders, files in os.walk(root / name, followlinks=True):
        folders[:] = sorted(each for each in folders if each[0] != "." and each != "__pycache__")
        inner = tidy(f"{name}/{os.path.relpath(folder, root / name)}")
        if not folders and not files and inner != ".":
            yield inner
        yield from (tidy(f"{inner}/{file}") for file in sorted(files))


def _attachment(content: bytes, *, executable: bool) -> str | dict[str, Any]:
    with suppress(UnicodeDecodeError):
        # Escapes can make JSON text longer than base64, which matters for large files.
        if len(content) < limits.MIB and b"\0" not in content:
            text = content.decode()
            return {"text": text, "executable": True} if executable else text
    return {"base64": base64.b64encode(content).decode(), "executable": executable}


def _missing(path: Path) -> str:
    beside = []
    with suppress(OSError):
        beside = sorted(
            entry.name for entry in path.parent.iterdir() if entry != path and entry.name[0] != "."
        )
    hint = suggestion(path.name, beside) if beside else "Paths are relative to the job file."
    return f"there is no file {shown(path.name)} in {path.parent.absolute()}. {hint}"
