"""What every kind of stage has, and the kinds of value that stages' keys take."""

import re
import shlex
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from modco.simulators._common import InputError, Value, inside, python_file, shown
from modco.simulators._parsing import (
    WHOLE,
    Expression,
    FileNames,
    Flag,
    Name,
    NamesFiles,
    Number,
    OutputSpec,
    Scalar,
    Section,
    Text,
    Variant,
    one_or_list,
)

Keep = Literal["none", "failed", "candidates", "all"]
Function = str | Callable[..., Any]


@dataclass(frozen=True)
class Fingerprinted:
    """Marks a key that enters a stage's fingerprint in another form than as written."""

    form: Callable[[Any], Any]


NO_EFFECT_ON_OUTPUTS = Fingerprinted(lambda _: None)
BY_WHAT_IT_NAMES = Fingerprinted(lambda _: None)
"""The fingerprint covers the files or inputs themselves, however they are listed."""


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


def at_least(seconds: float) -> AfterValidator:
    def check(value: float) -> float:
        if value < seconds:
            raise InputError(f"should be at least {seconds:g} s.")
        return value

    return AfterValidator(check)


def as_text(env: dict[str, Value]) -> dict[str, str]:
    return {
        name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in env.items()
    }


PythonFunction = Annotated[
    Function,
    PlainValidator(_function, json_schema_input_type=str),
    PlainSerializer(lambda function, info: reference(function) if info.mode_is_json() else function),
    NamesFiles.SCRIPT,
]
Formulas = Annotated[dict[Name, Expression], Field(min_length=1)]
Amount = Annotated[Number, Field(ge=0, le=1e6)]
ExitCodes = Annotated[
    list[Annotated[int, Field(strict=True, ge=0, le=255), WHOLE]],
    BeforeValidator(one_or_list, json_schema_input_type=list[int] | int),
]
Arguments = Annotated[
    list[Text],
    Field(min_length=1),
    BeforeValidator(_arguments, json_schema_input_type=list[str | float]),
    NamesFiles.ARGUMENTS,
]
Outputs = Annotated[
    dict[Name, OutputSpec],
    BeforeValidator(_outputs_by_name, json_schema_input_type=list[str] | str | dict[str, OutputSpec]),
]
Environment = Annotated[dict[Annotated[Text, AfterValidator(_variable_name)], Scalar], Fingerprinted(as_text)]


class StageKind(Variant):
    name: Annotated[Annotated[Text, AfterValidator(_stage_name)] | None, NO_EFFECT_ON_OUTPUTS] = None

    @property
    @abstractmethod
    def defines(self) -> list[str]:
        """The names of the values that it gives."""

    @property
    def holds_function_object(self) -> bool:
        """A journal or a request can hold only the name of such a function."""
        return False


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
