"""Reads every output of a command that has ended."""

import hashlib
import math
import os
import re
import time
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from modco.simulators._common import shortened
from modco.simulators._parsing import (
    Excerpt,
    Measurement,
    NotCoveredError,
    Output,
    OutputMissingError,
    OutputSource,
    TooLongError,
    WrongCountError,
)
from modco.simulators._stages.failures import SimulationError, not_a_number, not_finite, not_found
from modco.simulators._stages.folders import writing_to
from modco.simulators._stages.simulator import Simulator

_SEARCHED_LINES = 2000
"""How many lines at each end of a text are candidates for the nearest ones."""
_NO_VALUE = 1e300
"""What OpenFOAM gives for a probe outside the mesh."""
_BACKDATED_SECONDS = 60
"""More than the tick of any file system's clock."""


class Received(NamedTuple):
    """An earlier stage's file, as it was before the program ran."""

    name: str
    size: int
    modified: int
    digest: bytes

    @classmethod
    def marked(cls, folder: Path, name: str) -> Self:
        """Backdates the file, so that even a write at once shows."""
        path, past = folder / name, time.time() - _BACKDATED_SECONDS
        with writing_to(folder):
            os.utime(path, (past, past))
            status = path.stat()
            return cls(name, status.st_size, status.st_mtime_ns, _digest(path, status.st_size))


def require_new(simulator: Simulator, folder: Path, old: Received) -> None:
    """Refuses a file that was left alone, or that was appended to without a value for each of its outputs."""
    path = folder / old.name
    try:
        status = path.stat()
        is_appended = status.st_size > old.size and _digest(path, old.size) == old.digest
    except OSError:
        return  # Reading it says what is wrong.
    hint = "To read that stage's result, declare the output there."
    if (status.st_size, status.st_mtime_ns) == (old.size, old.modified):
        details = f"It is still as an earlier stage handed it on. {hint}"
        raise SimulationError(f"The simulator did not write {old.name}", details)
    for name, source in simulator.sources.items():
        if is_appended and source.file == old.name:
            text = read_file(folder, old.name, whole=source.needs_whole_text)
            if not _has_new_value(source, _output(simulator, name), text, status.st_size - old.size):
                details = f"What the simulator added to {old.name} has no value for it. {hint}"
                raise SimulationError(f"Output {name!r} is only in an earlier stage's text", details)


def _has_new_value(source: OutputSource, output: Output, text: Excerpt, added: int) -> bool:
    """Counts with and without the added bytes, as new rows may stand below an old heading."""
    if text.dropped and (source.needs_whole_text or added >= len(text.tail)):
        return True  # Either the reading refuses it, or the last part is all new.
    before = replace(text, tail=text.tail[:-added]) if text.dropped else Excerpt(text.head[:-added])
    old, now = (source.occurrences(_parts(source, output.name, each), output) for each in (before, text))
    return now > old or not now  # With none at all, the reading says why.


def _digest(path: Path, size: int) -> bytes:
    """Of the first `size` bytes."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(min(size - file.tell(), 1 << 20)):
            digest.update(chunk)
    return digest.digest()


def read_outputs(simulator: Simulator, stdout: Excerpt, folder: Path) -> list[Measurement]:
    """With finite values, or a SimulationError about the first output that has none."""
    sources = simulator.sources
    found: dict[str, Measurement] = {}
    for file in dict.fromkeys(source.file for source in sources.values()):
        own = {name: source for name, source in sources.items() if source.file == file}
        whole = any(source.needs_whole_text for source in own.values())
        text = stdout if file is None else read_file(folder, file, whole=whole)
        for name, source in own.items():
            found[name] = _read(source, _output(simulator, name), text)
    return [found[name] for name in sources]


def read_file(folder: Path, name: str, *, whole: bool = False) -> Excerpt:
    path = folder / name
    try:
        if path.is_file():
            return Excerpt.of_file(path, whole=whole)
        present = sorted(entry.name for entry in folder.iterdir())
    except OSError as error:
        raise SimulationError(f"Cannot read the output file {name}", str(error)) from None
    details = f"The folder holds: {shortened(', '.join(present), 500)}"
    raise SimulationError(f"The simulator did not write {name}", details)


def finite(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise not_finite(name, value)
    return value


def _output(simulator: Simulator, name: str) -> Output:
    names = {*simulator.input_names, *simulator.constants, *simulator.outputs}
    return Output(name, names - {name}, simulator.measured.get(name))


def _parts(source: OutputSource, name: str, text: Excerpt) -> list[str]:
    return text.parts(expected=source.sought(name) + (source.after or ""))


def _read(source: OutputSource, output: Output, text: Excerpt) -> Measurement:
    name, where = output.name, f"Read from {_where(source)}"
    if text.dropped and source.needs_whole_text:
        raise _too_long(source, name, text)
    parts = _parts(source, name, text)
    try:
        with np.errstate(all="ignore"):
            measurement = source.read(parts, output)
    except OutputMissingError as error:
        raise _missing(source, name, text, parts, str(error)) from None
    except TooLongError:
        raise _too_long(source, name, text) from None
    except WrongCountError as error:
        raise SimulationError(
            f"Output {name!r} has the wrong number of values", f"{where}: {error}"
        ) from None
    except NotCoveredError as error:
        raise SimulationError(f"Output {name!r} is not on its curve", f"{where}: {error}") from None
    except ValueError as error:
        raise not_a_number(name, f"{where}: {error}") from None
    if abs(finite(name, measurement.value)) >= _NO_VALUE:
        doubt = "it is 1e300 or more in size, by which solvers mark a missing value. If so, constrain it."
        return measurement._replace(doubt=doubt)
    return measurement


def _where(source: OutputSource) -> str:
    return source.file or "standard output"


def _too_long(source: OutputSource, name: str, text: Excerpt) -> SimulationError:
    fix = "a smaller file" if source.file else "a file"
    return SimulationError(
        f"Output {name!r} is in more text than can be read",
        f"{_gap(source, text)} Have the solver write the value to {fix}.",
    )


def _gap(source: OutputSource, text: Excerpt) -> str:
    size = len(text.head) + text.dropped + len(text.tail)
    kept = len(text.head) / 2**20
    return f"Of the {size:,} bytes of {_where(source)}, only the first and last {kept:g} MiB are searched."


def _missing(
    source: OutputSource, name: str, text: Excerpt, parts: list[str], reason: str
) -> SimulationError:
    lines = [f"Searched {_where(source)} for {source.describe(name)}. {reason}".rstrip()]
    if text.dropped:
        lines.append(_gap(source, text))
    nearest = _nearest_lines("\n".join(parts), source.sought(name))
    lines += ["The nearest lines:", *(f"  {line}" for line in nearest)] if nearest else ["It is empty."]
    if nearest and source.sought(name) == name and source.key != "column":
        lines.append(f"To read another form: outputs.{name} = {{ regex = 'text before (\\S+)' }}")
    return not_found(name, "\n".join(lines))


def _nearest_lines(text: str, searched: str, count: int = 3) -> list[str]:
    """The lines whose words are most like those searched for; the last lines if none is."""
    wanted = _words(re.sub(r"\\[A-Za-z]|\[.*?\]|\?P<\w+>", " ", searched))
    ends = text.split("\n", _SEARCHED_LINES)[:-1] + text.rsplit("\n", _SEARCHED_LINES)[-_SEARCHED_LINES:]
    lines = list(dict.fromkeys(shortened(line.strip()) for line in ends if line.strip()))
    known = {word for line in lines for word in _words(line)}
    likeness = {word: max((_likeness(word, other) for other in wanted), default=0) for word in known}
    lines.sort(key=lambda line: sum(likeness[word] for word in _words(line)))
    return lines[-count:]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", text.casefold()))


def _likeness(word: str, other: str) -> float:
    matcher = SequenceMatcher(None, word, other)
    return matcher.ratio() if matcher.quick_ratio() >= 0.6 else 0
