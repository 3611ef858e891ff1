"""Dakota's analysis-driver protocol (6.24): a parameters file in, a results file out."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from modco.simulators._common import SEED, Input, Value, shortened
from modco.simulators._parsing import read_number
from modco.simulators._stages.failures import SimulationError, not_a_number, not_found, require_finite_input
from modco.simulators._stages.outputs import finite, read_file
from modco.simulators._stages.simulator import Simulator
from modco.simulators._stages.templates import exact

Protocol = Literal["dakota", "dakota-aprepro", "dakota-json"]

PARAMETERS = "params.in"
RESULTS = "results.out"
ENVIRONMENT = {"DAKOTA_PARAMETERS_FILE": PARAMETERS, "DAKOTA_RESULTS_FILE": RESULTS}

_REAL, _INTEGER, _STRING, _DISCRETE_REAL = range(4)
"""The kinds of variable, in the order in which Dakota lists them."""
_APREPRO_TAGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


def ignores(exit_code: int) -> bool:
    """Dakota lets any code but 255 pass, and drivers rely on it."""
    return 0 <= exit_code < 255


def parameters(simulator: Simulator, protocol: Protocol, values: Mapping[str, Value], trial: int) -> bytes:
    inputs = sorted((entry for entry in simulator.inputs if entry.name != SEED), key=_kind)
    for entry in inputs:
        require_finite_input(entry.name, values[entry.name])
    variables = {entry.name: _typed(values[entry.name], _kind(entry)) for entry in inputs}
    reals = [entry.name for entry in inputs if _kind(entry) == _REAL]
    functions = list(simulator.outputs)
    if protocol == "dakota-json":
        return json.dumps(_document(variables, functions, reals, trial), indent=2).encode() + b"\n"
    aprepro = protocol == "dakota-aprepro"

    def count(tag: str, number: int) -> tuple[str, Value]:
        return _APREPRO_TAGS[tag] if aprepro else tag, number

    pairs = [
        count("variables", len(variables)),
        *variables.items(),
        count("functions", len(functions)),
        *((f"ASV_{number}:{name}", 1) for number, name in enumerate(functions, 1)),
        count("derivative_variables", len(reals)),
        *((f"DVV_{number}:{name}", number) for number, name in enumerate(reals, 1)),
        count("analysis_components", 0),
        count("eval_id", trial),
        count("metadata", 0),
    ]
    return "".join(_line(tag, value, aprepro) for tag, value in pairs).encode()


def _kind(entry: Input) -> int:
    if entry.choices is None:
        return _INTEGER if entry.integer else _DISCRETE_REAL if entry.discrete else _REAL
    if any(isinstance(choice, str | bool) for choice in entry.choices):
        return _STRING
    return _INTEGER if all(isinstance(choice, int) for choice in entry.choices) else _DISCRETE_REAL


def _typed(value: Value, kind: int) -> Value:
    return (
        exact(value)
        if kind == _STRING
        else int(value)
        if kind == _INTEGER and not float(value) % 1
        else float(value)
    )


def _line(tag: str, value: Value, aprepro: bool) -> str:
    text = f"{value:.16e}" if isinstance(value, float) else str(value)
    if not aprepro:
        return f"{text:>43} {tag}\n"
    quoted = f'"{text}"' if isinstance(value, str) else text
    return f"{'':20}{{ {tag:<15} = {quoted:>22} }}\n"


def _document(
    variables: dict[str, Value], functions: list[str], reals: list[str], trial: int
) -> dict[str, Any]:
    return {
        "analysis_components": [],
        "derivative_variables": list(range(1, len(reals) + 1)),
        "eval_id": str(trial),
        "metadata": [],
        "responses": [{"active_set": 1, "label": name} for name in functions],
        "variables": [{"label": name, "value": value} for name, value in variables.items()],
    }


def results(simulator: Simulator, folder: Path) -> list[float]:
    text = "\n".join(read_file(folder, RESULTS).parts()).strip()
    names = list(simulator.outputs)
    if text[:4].lower() == "fail":
        raise _reported_failure(text)
    words = _json_values(text, names) if text.startswith("{") else _listed_values(text, names)
    return [finite(name, _number(name, word)) for name, word in zip(names, words, strict=True)]


def _reported_failure(text: str) -> SimulationError:
    return SimulationError("The driver reported a failure", f"{RESULTS} holds: {shortened(text)}")


def _listed_values(text: str, names: list[str]) -> list[str]:
    """Values in order, each perhaps followed by a label. Gradients and Hessians are in brackets."""
    words: list[str] = []
    may_be_label = False
    for word in text.partition("[")[0].split():
        is_label = may_be_label and (word in names or not re.match(r"(?i)[-+.\d*]|nan$|inf(inity)?$", word))
        if not is_label:
            words.append(word)
        may_be_label = not is_label
    if len(words) != len(names):
        raise SimulationError(
            f"{RESULTS} has the wrong number of values",
            f"Expected {len(names)} ({', '.join(names)}) and found {len(words)} in: {shortened(text)}",
        )
    return words


def _json_values(text: str, names: list[str]) -> list[str]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SimulationError(f"{RESULTS} is not valid JSON", str(error)) from None
    if str(document.get("fail", False)).lower() not in ("false", "0"):
        raise _reported_failure(text)
    functions = document.get("functions")
    for name in names:
        if not isinstance(functions, dict) or name not in functions:
            details = (
                f'Searched {RESULTS} for {{"functions": {{"{name}": value}}}}. It holds: {shortened(text)}'
            )
            raise not_found(name, details)
    return [str(document["functions"][name]) for name in names]


def _number(name: str, word: str) -> float:
    try:
        return read_number(word)
    except ValueError as error:
        raise not_a_number(name, f"Read from {RESULTS}: {error}") from None
