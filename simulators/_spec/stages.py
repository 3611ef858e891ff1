"""An entry of `[[stages]]`."""

import re
import shlex
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from modco.simulators._errors import InputError, shown
from modco.simulators._paths import inside, python_file
from modco.simulators._simulator import Keep
from modco.simulators._spec.fields import (
    WHOLE,
    Bytes,
    Count,
    Expression,
    FileName,
    FileNames,
    Flag,
    Label,
    Name,
    Number,
    Scalar,
    Seconds,
    Section,
    Text,
    one_or_list,
    short_for,
)

Function = str | Callable[..., Any]


def reference(function: Function) -> str:
    """How a function is written in a stored job."""
    if isinstance(function, str):
        return function
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def _function(value: Any) -> Function:
    if callable(value):
        return value  # type: ignore[no-any-return]
    where, _, name = value.rpartition(":") if isinstance(value, str) else ("", "", "")
    if file := python_file(value):
        where = inside(file)
    if not re.fullmatch(r"[\w.<>]+", name) or not (file or re.fullmatch(r"\w+(\.\w+)*", where)):
        raise InputError(f"{shown(value)} should look like 'model.py:function' or 'package.module:function'.")
    return f"{where}:{name}"


def _arguments(value: Any) -> Any:
    if isinstance(value, str):
        try:
            words = shlex.split(value[:1000])
        except ValueError:
            words = value[:1000].split()
        raise InputError(f"should be a list of arguments, as no shell runs it. Write {shown(words)}")
    if isinstance(value, list):
        return [repr(item) if type(item) in (int, float) else item for item in value]
    return value


def _regex(pattern: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(pattern)
    except (re.error, OverflowError, RecursionError, ValueError) as error:
        raise InputError(f"is not a regular expression: {error}. Put \\ before a literal symbol.") from None
    return pattern


def _outputs_by_name(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: {} if source is None else source for name, source in value.items()}
    names = one_or_list(value)
    if not all(isinstance(name, str) for name in names):
        raise InputError('should be a list of names, or a table such as outputs.stress = { regex = "..." }.')
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{shown(repeated[0])} is listed twice. List it once.")
    return {name: {} for name in names}


def _stage_name(name: str) -> str:
    # It becomes part of a folder's name and of --set keys.
    if not re.fullmatch(r"[^\W\d][\w -]{0,49}", name):
        raise InputError(
            f"{shown(name)} should start with a letter and have up to 50 letters, digits, _ or -."
        )
    return name


def _variable_name(name: str) -> str:
    if not name or "=" in name:
        raise InputError(
            f"{shown(name)} cannot name an environment variable. Write env = {{ NAME = 'text' }}."
        )
    return name


PythonFunction = Annotated[
    Function,
    PlainValidator(_function, json_schema_input_type=str),
    PlainSerializer(lambda function, info: reference(function) if info.mode_is_json() else function),
]
Formulas = Annotated[dict[Name, Expression], Field(min_length=1)]
Amount = Annotated[Number, Field(ge=0, le=1e6)]
ExitCodes = Annotated[
    list[Annotated[int, Field(strict=True, ge=0, le=255), WHOLE]],
    BeforeValidator(one_or_list, json_schema_input_type=list[int] | int),
]


class OutputSpec(Section):
    """Where an output is read. With no keys: `name = value` on standard output."""

    file: FileName | None = None
    """A file that the command writes. Without it, standard output is read."""
    regex: Annotated[Text, Field(min_length=1, max_length=1000), AfterValidator(_regex)] | None = None
    """A regular expression whose group is the number."""
    json_path: Text | None = Field(None, alias="json")
    """A dotted path into a JSON document."""
    column: Text | None = None
    """The header of a CSV column."""
    reduce: Literal["last", "first", "min", "max", "mean"] = "last"
    """What to take when several numbers are found."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self._given("regex", "json_path", "column")) > 1:
            raise InputError("takes only one of regex, json and column. Remove the others.")
        return self


class SurrogateSpec(Section):
    """A cheap estimate of a stage's outputs, which screening searches on."""

    formulas: Formulas | None = None
    python: PythonFunction | None = None
    vectorized: Flag = False
    files: FileNames = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self._given("formulas", "python")) != 1:
            raise InputError("needs either formulas or python.")
        if self.formulas and (stray := self._given("vectorized", "files")):
            raise InputError(f"{stray[0]} does not go with formulas. Remove it.")
        return self


STAGE_KINDS = ("formulas", "python", "command")
"""The keys of which a stage has exactly one."""
_ONLY_FOR = {
    "python": {"vectorized"},
    "command": {"templates", "protocol", "ok_exit_codes", "busy_exit_codes"},
}


class StageSpec(Section):
    """One step of a design's evaluation: formulas, a Python function or a command."""

    name: Annotated[Text, AfterValidator(_stage_name)] | None = None
    formulas: Formulas | None = None
    """Named expressions. Later ones may use earlier ones."""
    python: PythonFunction | None = None
    """`model.py:function` or `package.module:function`. It takes a mapping and returns one."""
    vectorized: Flag = False
    """The function's mappings hold one array per name."""
    command: (
        Annotated[
            list[Text],
            Field(min_length=1),
            BeforeValidator(_arguments, json_schema_input_type=list[str | float]),
        ]
        | None
    ) = None
    """The program and its arguments, which may hold {{ name }}. No shell is used."""
    protocol: Literal["dakota", "dakota-aprepro", "dakota-json"] | None = None
    """Run the command as a Dakota analysis driver."""
    templates: FileNames = Field(default_factory=list)
    """Files in which {{ name }} is filled in."""
    files: FileNames = Field(default_factory=list)
    """Files, folders or globs that are copied as they are."""
    outputs: Annotated[
        dict[Name, OutputSpec],
        BeforeValidator(_outputs_by_name, json_schema_input_type=list[str] | str | dict[str, OutputSpec]),
    ] = Field(default_factory=dict)
    """The numbers that the stage gives: a list of names, or where each is read."""
    inputs: list[Text] | None = None
    """Narrows what the stage sees and is cached on."""
    surrogate: Annotated[
        SurrogateSpec | None, BeforeValidator(short_for("python"), json_schema_input_type=SurrogateSpec | str)
    ] = None
    timeout: Seconds | None = None
    """For one design: seconds, or text such as 20m."""
    retries: Annotated[int, Field(strict=True, ge=0, le=100), WHOLE] = 1
    """Further attempts after a failure."""
    ok_exit_codes: Annotated[ExitCodes, Field(min_length=1)] = Field(default_factory=lambda: [0])
    busy_exit_codes: ExitCodes = Field(default_factory=list)
    """Exit codes that mean: wait and try again, as when no licence is free."""
    keep: Keep = "candidates"
    """Which work folders stay: none, failed ones, those and the candidates', or all."""
    env: dict[Annotated[Text, AfterValidator(_variable_name)], Scalar] = Field(default_factory=dict)
    cpus: Amount = 1
    gpus: Amount = 0
    memory: Bytes = 0
    """Bytes, or text such as 8GiB."""
    resources: dict[Label, Amount] = Field(default_factory=dict)
    """Ray's custom resources."""
    licenses: dict[Label, Count] = Field(default_factory=dict)
    """How many seats of each licence pool one simulation takes."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = self._given(*STAGE_KINDS)
        if len(kinds) != 1:
            raise InputError("needs exactly one of formulas, python and command. Give each its own stage.")
        if stray := sorted(self.model_fields_set & self._foreign_keys(kinds[0])):
            raise InputError(f"{stray[0]} does not go with {kinds[0]}. Remove it.")
        if not self.formulas:
            self._check_simulator()
        return self

    @classmethod
    def _foreign_keys(cls, kind: str) -> set[str]:
        if kind == "formulas":
            return set(cls.model_fields) - {"name", "formulas"}
        return {key for other, keys in _ONLY_FOR.items() if other != kind for key in keys}

    def _check_simulator(self) -> None:
        if not self.outputs:
            raise InputError('needs outputs: the names of the numbers it gives, as in outputs = ["stress"].')
        if self.command and not self.command[0].strip():
            raise InputError("command starts with empty text. Name the program first.")
        if self.python and any(source.model_fields_set for source in self.outputs.values()):
            raise InputError("a python stage returns its outputs. List only their names.")
        if both := set(self.ok_exit_codes) & set(self.busy_exit_codes):
            raise InputError(f"exit code {min(both)} is both ok and busy. Remove it from one list.")
