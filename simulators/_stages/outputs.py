"""Reads every output of a command that has ended."""

import math
import re
from collections import deque
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import chain, islice
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from modco.simulators._common import shortened
from modco.simulators._parsing import Excerpt, OutputMissingError, OutputSource, Place
from modco.simulators._stages.failures import SimulationError, not_a_number, not_finite, not_found
from modco.simulators._stages.simulator import Simulator

_SEARCHED_LINES = 2000
"""How many lines at each end of a text are candidates for the nearest ones."""


class _Output(NamedTuple):
    name: str
    source: OutputSource

    @property
    def sought(self) -> str:
        return self.source.sought(self.name)


def read_outputs(simulator: Simulator, stdout: Excerpt, folder: Path) -> list[float]:
    """Finite numbers, or a SimulationError about the first output that has none."""
    outputs = [_Output(*entry) for entry in simulator.sources.items()]
    names = {*simulator.input_names, *simulator.constants, *simulator.outputs}
    values: dict[str, float] = {}
    for file in dict.fromkeys(output.source.file for output in outputs):
        text = stdout if file is None else read_file(folder, file)
        values |= {o.name: _read(o, text, names) for o in outputs if o.source.file == file}
    return [values[name] for name in simulator.outputs]


def read_file(folder: Path, name: str) -> Excerpt:
    path = folder / name
    try:
        if path.is_file():
            return Excerpt.of_file(path)
        present = sorted(entry.name for entry in folder.iterdir())
    except OSError as error:
        raise SimulationError(f"Cannot read the output file {name}", str(error)) from None
    details = f"The folder holds: {shortened(', '.join(present), 500)}"
    raise SimulationError(f"The simulator did not write {name}", details)


def finite(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise not_finite(name, value)
    return value


def _read(output: _Output, text: Excerpt, names: set[str]) -> float:
    if text.dropped and output.source.needs_whole_text:
        raise _too_long(output, text)
    parts = text.parts(expected=output.sought)
    finds = [output.source.find(part, output.name, names - {output.name}) for part in parts]
    samples, reason = [], ""
    for find in finds:
        try:
            samples.append(list(deque(find, maxlen=2) if output.source.reduce == "last" else islice(find, 2)))
        except OutputMissingError as error:
            samples.append([])
            reason = str(error)
    if not any(samples):
        raise _missing(output, text, parts, reason)
    if text.dropped and _may_be_in_gap(output, *samples):
        raise _too_long(output, text)
    try:
        return _reduce(output, chain(*samples, *finds))
    except (ValueError, OutputMissingError) as error:
        details = f"Read from {_where(output)}: {error}"
        raise not_a_number(output.name, details) from None


def _reduce(output: _Output, places: Iterator[Place]) -> float:
    if output.source.reduce in ("first", "last"):
        place = next(places) if output.source.reduce == "first" else deque(places, maxlen=1)[0]
        return finite(output.name, place())
    values = (finite(output.name, place()) for place in places)
    if output.source.reduce == "mean":
        return mean(values)
    return min(values) if output.source.reduce == "min" else max(values)


def _may_be_in_gap(output: _Output, before: list[Place], after: list[Place]) -> bool:
    """A value printed once is taken to be the only one; a series may go on where nothing was kept."""
    certain = {"first": before, "last": after}.get(output.source.reduce)
    return not certain and len(before) + len(after) > 1


def _where(output: _Output) -> str:
    return output.source.file or "standard output"


def _too_long(output: _Output, text: Excerpt) -> SimulationError:
    return SimulationError(
        f"Output {output.name!r} is in more text than can be read",
        f"{_gap(output, text)} Have the solver write the value to a smaller file.",
    )


def _gap(output: _Output, text: Excerpt) -> str:
    size = len(text.head) + text.dropped + len(text.tail)
    kept = len(text.head) / 2**20
    return f"Of the {size:,} bytes of {_where(output)}, only the first and last {kept:g} MiB are searched."


def _missing(output: _Output, text: Excerpt, parts: list[str], reason: str = "") -> SimulationError:
    lines = [f"Searched {_where(output)} for {output.source.describe(output.name)}. {reason}".rstrip()]
    if text.dropped:
        lines.append(_gap(output, text))
    nearest = _nearest_lines("\n".join(parts), output.sought)
    lines += ["The nearest lines:", *(f"  {line}" for line in nearest)] if nearest else ["It is empty."]
    if nearest and output.sought == output.name:
        lines.append(f"To read another form: outputs.{output.name} = {{ regex = 'text before (\\S+)' }}")
    return not_found(output.name, "\n".join(lines))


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
