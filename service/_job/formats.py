"""Reads a job file, in TOML, YAML or JSON, into data."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from modco.service._job.plain import TOO_DEEP, TOO_MANY_VALUES
from modco.simulators._common import InputError, JobError, limits, shown
from modco.simulators._parsing import decode

_JSON_MARK = re.compile(r'[",\[{]')
_STRINGS = json.JSONDecoder()
_ADVICE = {
    "[\u2018\u2019\u201c\u201d\u201e]": "Replace the curly quotes with straight ones.",
    "[\u2212\u2013]": "Replace the minus sign (U+2212) or dash with a plain hyphen: -",
    "\xa0": "Replace the non-breaking spaces with plain ones.",
    "^with its aliases": "Remove some of them.",
    "^cannot mutate .*'outputs'": "Drop the list, and write outputs.NAME = {} for each output in it.",
    "```": "Remove the lines with backticks.",
    r"'\\t' that cannot start": "Indent with spaces, not tabs.",
    r"^expecting .* \s*[}\]],?$": "Remove the comma after the last entry.",
    r"^expecting .*(//|/\*|#)": "JSON has no comments; TOML and YAML do.",
    r"(?i)escape|unescaped": "A backslash starts an escape: use / in paths, and double it in a regex.",
    r"^invalid value .*= *[^\W\d]": "Put text in quotes.",
    r"= *[-\d.]+(,\d| ?[^\W\deE])": "Write decimals with a point, and a number with a prefix in quotes.",
}
"""By a pattern in the parser's complaint and the line."""


def read_job_file(path: Path) -> object:
    try:
        parse = _parser(path)
        limit = limits.REQUEST_BYTES if parse is _json else limits.JOB_FILE_BYTES
        if path.stat().st_size > limit:
            raise InputError(f"is larger than {limit // limits.MIB} MiB. Move data into files of their own.")
        return _parsed(decode(path.read_bytes()), parse)
    except OSError as error:
        raise JobError.at(str(path), f"cannot be read: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise JobError.at(str(path), str(error)) from None


def parse_toml(text: str) -> object:
    """The data in the text of a job file. Raises `JobError`."""
    try:
        if len(text) > limits.JOB_FILE_BYTES:
            raise InputError(
                f"is larger than {limits.JOB_FILE_BYTES // limits.MIB} MiB. Send the job as data."
            )
        return _parsed(text, _toml)
    except InputError as error:
        raise JobError.at("toml", str(error)) from None


def parse_json(body: bytes) -> object:
    """A request's body. Raises `JobError`."""
    try:
        return _parsed(body.decode(json.detect_encoding(body)), _json)
    except UnicodeDecodeError as error:
        raise JobError.at("", f"The body is not valid text at byte {error.start}. Send UTF-8.") from None
    except InputError as error:
        raise JobError.at("", f"The body: {error}") from None


def _parser(path: Path) -> Callable[[str], object]:
    # Notepad adds .txt to the name it is given.
    suffix = Path(path.name.lower().removesuffix(".txt")).suffix
    if suffix not in _PARSERS:
        raise InputError("is not named as a job file. End its name in .toml, .yaml or .json.")
    return _PARSERS[suffix]


def _parsed(text: str, parse: Callable[[str], object]) -> object:
    if not text or text.isspace():
        raise InputError("is empty. Start from an example: modco init")
    try:
        return parse(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            "holds a number of thousands of digits, or a \\U escape out of range. Remove it."
        ) from None


def _syntax_error(language: str, cause: str, text: str, line: int) -> InputError:
    source = "".join(text[: limits.JOB_FILE_BYTES].split("\n")[line - 1 : line])[:1000]
    advice = next((advice for sign, advice in _ADVICE.items() if re.search(sign, f"{cause} {source}")), None)
    return InputError(
        f"line {line} is not valid {language}: {cause}, in {shown(source.strip())}. {advice or 'Correct it.'}"
    )


def _toml(text: str) -> object:
    # The parser needs time and memory by the square of a key's parts.
    if re.search(r"(?:\.[\w\"' \t-]++){100}", text):
        raise RecursionError
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else text.rstrip().count("\n") + 1
        cause = cause.replace("Cannot overwrite a value", "the key is given twice")
        raise _syntax_error("TOML", cause[0].lower() + cause[1:], text, line) from None


def _json(text: str) -> object:
    try:
        _refuse_too_many_values(text)
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise _syntax_error("JSON", error.msg[0].lower() + error.msg[1:], text, error.lineno) from None


def _refuse_too_many_values(text: str) -> None:
    """Looks before parsing, as an empty list takes 3 bytes in JSON and 70 in memory."""
    position = 0
    for _ in range(3 * limits.JOB_VALUES):  # A value brings a comma, a key, and a quote or a bracket.
        if (mark := _JSON_MARK.search(text, position)) is None:
            return
        position = _STRINGS.raw_decode(text, mark.start())[1] if mark[0] == '"' else mark.end()
    raise InputError(TOO_MANY_VALUES)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {shown(key)} is given twice in one table. Keep one.")
    return table


def _yaml(text: str) -> object:
    import yaml

    from modco.service._job.yaml_loader import JobLoader

    try:
        return yaml.load(text, JobLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise _syntax_error("YAML", str(error.problem), text, line) from None
    except yaml.YAMLError as error:
        raise InputError(f"is not valid YAML: {str(error).splitlines()[0]}. Remove it.") from None


_PARSERS = {".toml": _toml, ".yaml": _yaml, ".yml": _yaml, ".json": _json}
JOB_SUFFIXES = tuple(_PARSERS)
