"""Reads every output of a command that has ended."""

import math
import re
from collections import deque
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import chain, islice
from pathlib import Path
from statistics import mean

from modco.simulators._failures import SimulationError, not_a_number, not_finite, not_found, shortened
from modco.simulators._outputs.columns import by_column
from modco.simulators._outputs.finders import NotFoundError, Place, by_json_path, by_name, by_regex
from modco.simulators._outputs.text import Excerpt
from modco.simulators._simulator import Output, Simulator

_SEARCHED_LINES = 2000
"""How many lines at each end of a text are candidates for the nearest ones."""


def read_outputs(simulator: Simulator, stdout: Excerpt, folder: Path) -> list[float]:
    """Finite numbers, or a SimulationError about the first output that has none."""
    outputs = simulator.outputs
    names = {*simulator.input_names, *simulator.constants, *(output.name for output in outputs)}
    values: dict[Output, float] = {}
    for file in dict.fromkeys(output.file for output in outputs):
        source = stdout if file is None else read_file(folder, file)
        values |= {output: _read(output, source, names) for output in outputs if output.file == file}
    return [values[output] for output in outputs]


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


def _read(output: Output, source: Excerpt, names: set[str]) -> float:
    if source.dropped and (output.column or (output.json and output.file)):
        raise _too_long(output, source)
    parts = source.parts(expected=_sought(output))
    finds = [_find(output, part, names - {output.name}) for part in parts]
    samples, reason = [], ""
    for find in finds:
        try:
            samples.append(list(deque(find, maxlen=2) if output.reduce == "last" else islice(find, 2)))
        except NotFoundError as error:
            samples.append([])
            reason = str(error)
    if not any(samples):
        raise _missing(output, source, parts, reason)
    if source.dropped and _may_be_in_gap(output, *samples):
        raise _too_long(output, source)
    try:
        return _reduce(output, chain(*samples, *finds))
    except (ValueError, NotFoundError) as error:
        details = f"Read from {_where(output)}: {error}"
        raise not_a_number(output.name, details) from None


def _find(output: Output, text: str, taken: set[str]) -> Iterator[Place]:
    if output.regex is not None:
        return by_regex(text, output.regex, output.name)
    if output.json is not None:
        return by_json_path(text, output.json)
    if output.column is not None:
        return by_column(text, output.column)
    return by_name(text, output.name, taken)


def _reduce(output: Output, places: Iterator[Place]) -> float:
    if output.reduce in ("first", "last"):
        place = next(places) if output.reduce == "first" else deque(places, maxlen=1)[0]
        return finite(output.name, place())
    values = (finite(output.name, place()) for place in places)
    if output.reduce == "mean":
        return mean(values)
    return min(values) if output.reduce == "min" else max(values)


def _may_be_in_gap(output: Output, before: list[Place], after: list[Place]) -> bool:
    """A value printed once is taken to be the only one; a series may go on where nothing was kept."""
    certain = {"first": before, "last": after}.get(output.reduce)
    return not certain and len(before) + len(after) > 1


def _sought(output: Output) -> str:
    return output.regex or output.json or output.column or output.name


def _where(output: Output) -> str:
    return output.file or "standard output"


def _too_long(output: Output, source: Excerpt) -> SimulationError:
    return SimulationError(
        f"Output {output.name!r} is in more text than can be read",
        f"{_gap(output, source)} Have the solver write the value to a smaller file.",
    )


def _gap(output: Output, source: Excerpt) -> str:
    size = len(source.head) + source.dropped + len(source.tail)
    kept = len(source.head) / 2**20
    return f"Of the {size:,} bytes of {_where(output)}, only the first and last {kept:g} MiB are searched."


def _missing(output: Output, source: Excerpt, parts: list[str], reason: str = "") -> SimulationError:
    lines = [f"Searched {_where(output)} for {_searched(output)}. {reason}".rstrip()]
    if source.dropped:
        lines.append(_gap(output, source))
    nearest = _nearest_lines("\n".join(parts), _sought(output))
    lines += ["The nearest lines:", *(f"  {line}" for line in nearest)] if nearest else ["It is empty."]
    if nearest and _sought(output) == output.name:
        lines.append(f"To read another form: outputs.{output.name} = {{ regex = 'text before (\\S+)' }}")
    return not_found(output.name, "\n".join(lines))


def _searched(output: Output) -> str:
    if output.regex is not None:
        return f"the regex '{output.regex}'"
    if output.json is not None:
        return f"the JSON path {output.json!r}"
    if output.column is not None:
        return f"values in the column {output.column!r}"
    return f"`{output.name} = value`, `{output.name}: value` or a JSON object with that key"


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
