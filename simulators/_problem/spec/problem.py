"""The part of a job that says what is to be designed."""

import base64
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from modco.simulators._common import File, InputError, inside, limits, shown
from modco.simulators._parsing import (
    Expression,
    Flag,
    Label,
    Name,
    Number,
    Quantity,
    ScalarOrList,
    Section,
    Text,
    at_most,
    require_plain_meaning,
    short_for,
)
from modco.simulators._problem.spec.robustness import CasesSpec, ProductionSpec
from modco.simulators._problem.spec.variables import VariableSpec
from modco.simulators._stages import StageSpec

UNIT_CHARACTERS = 30
DESCRIPTION_CHARACTERS = 200
CURVES = 50
_LARGEST_X = 1e300


def _one_line(text: str) -> str:
    # Unlike `isprintable`, this allows the narrow spaces of typeset units.
    if any(unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") for letter in text):
        raise InputError(f"{shown(text)} should be one line of printable characters.")
    return text.strip()


_Unit = Annotated[Text, Field(max_length=UNIT_CHARACTERS), AfterValidator(_one_line)]


class ObjectiveSpec(Section):
    """An expression to minimise or maximise."""

    minimize: Expression | None = None
    maximize: Expression | None = None
    best: Quantity | None = None
    """With worst, the scale on which designs are compared. It is estimated if absent."""
    worst: Quantity | None = None
    weight: Annotated[Number, Field(ge=0)] | None = None
    """Its importance beside the other objectives."""
    accuracy: Annotated[Number, Field(gt=0, le=1)] | None = None
    """K_SA: differences below 1 - accuracy of the scale do not count."""
    over: Literal["worst", "mean", "nominal"] = "worst"
    """Which value counts: that of the worst case, the mean by the cases' weights, or that of the first case."""
    description: Annotated[Text, Field(max_length=DESCRIPTION_CHARACTERS), AfterValidator(_one_line)] = ""
    """What it is, in words. It is shown beside the name."""

    @model_validator(mode="before")
    @classmethod
    def _question_prefixes(cls, data: Any) -> Any:
        if isinstance(data, dict):
            require_plain_meaning([data.get("best"), data.get("worst")])
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        directions = self._given("minimize", "maximize")
        if len(directions) != 1:
            raise InputError("needs exactly one of minimize and maximize.")
        if self.best is None or self.worst is None:
            return self
        if not (self.best < self.worst if self.maximize is None else self.best > self.worst):
            side = "below" if self.maximize is None else "above"
            raise InputError(f"to {directions[0]}, best must be {side} worst. Swap them.")
        return self


class ConstraintSpec(Section):
    """An inequality that need not hold in every case."""

    require: Expression
    nominal: Flag = False
    """Check it only in the first case, and at the drawn values."""


class CurveSpec(Section):
    """A curve in closed form, to be drawn for a design. It costs no simulation and is not stored."""

    y: Expression
    """Of x, and of anything that a design has."""
    x: Name = "x"
    """What `y` calls x."""
    min: Quantity
    max: Quantity
    log: Flag = False
    """Space the points evenly in the logarithm of x."""

    @model_validator(mode="before")
    @classmethod
    def _question_prefixes(cls, data: Any) -> Any:
        if isinstance(data, dict):
            require_plain_meaning([data.get("min"), data.get("max")])
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not -_LARGEST_X <= self.min < self.max <= _LARGEST_X:
            raise InputError(f"min must be below max, and both within {_LARGEST_X:g} of 0.")
        if self.log and self.min <= 0:
            raise InputError("with log = true, min must be above 0.")
        return self


class Attachment(Section):
    """A file that travels with the job."""

    text: Text | None = Field(None, repr=False)
    base64: Text | None = Field(None, repr=False)
    executable: Flag = False
    folder: Flag = False
    """An empty folder, in place of text or base64."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self._given("text", "base64")) + self.folder != 1:
            raise InputError("needs either text or base64, or else folder = true.")
        return self

    @property
    def size(self) -> int:
        if self.text is None:
            return len(self.base64 or "") * 3 // 4 - (self.base64 or "")[-2:].count("=")
        return len(self.text if self.text.isascii() else self.text.encode())

    def file(self) -> File:
        if self.folder:
            return File(b"", folder=True)
        if self.text is not None:
            return File(self.text.encode(), self.executable)
        try:
            unwrapped = (self.base64 or "").replace("\n", "").replace("\r", "")
            return File(base64.b64decode(unwrapped, validate=True), self.executable)
        except ValueError:
            raise InputError("is not valid base64. Encode the file again, or send it as text.") from None


def _attachment_name(name: str) -> str:
    if (tidy := inside(name)) != name or name == ".":
        raise InputError(f"{shown(name)} should be a plain relative file name, such as {shown(tidy)}.")
    return name


def _check_together(attachments: dict[str, Attachment]) -> dict[str, Attachment]:
    if sum(attachment.size for attachment in attachments.values()) > limits.ATTACHMENT_BYTES:
        raise InputError(TOO_LARGE)
    folders = {name[:at] for name in attachments for at, letter in enumerate(name) if letter == "/"}
    if both := folders & {name for name, attachment in attachments.items() if not attachment.folder}:
        raise InputError(f"{shown(min(both))} is both a file and a folder. Rename one.")
    return attachments


TOO_LARGE = (
    f"a job's files may hold {limits.ATTACHMENT_BYTES // limits.MIB} MiB together. "
    "Put large ones where every worker can read them, and name them by absolute path in the command."
)
_Objective = Annotated[
    ObjectiveSpec, BeforeValidator(short_for("minimize"), json_schema_input_type=str | ObjectiveSpec)
]
CONSTRAINT_FORMS = "(inequality)", "(table)"
_Constraint = Annotated[
    Annotated[Expression, Tag(CONSTRAINT_FORMS[0])] | Annotated[ConstraintSpec, Tag(CONSTRAINT_FORMS[1])],
    Discriminator(lambda value: CONSTRAINT_FORMS[isinstance(value, dict | ConstraintSpec)]),
]
_Attachment = Annotated[
    Attachment, BeforeValidator(short_for("text"), json_schema_input_type=str | Attachment)
]


class ProblemSpec(Section):
    variables: Annotated[dict[Name, VariableSpec], at_most(limits.VARIABLES)] = Field(default_factory=dict)
    """What the search may change."""
    constants: Annotated[dict[Name, ScalarOrList], at_most(limits.NAMED_VALUES)] = Field(default_factory=dict)
    """Fixed values, or lists of them, for expressions, templates and functions."""
    stages: Annotated[list[StageSpec], at_most(limits.STAGES)] = Field(default_factory=list)
    """How a design is evaluated, cheapest first."""
    objectives: Annotated[dict[Label, _Objective], at_most(limits.OBJECTIVES)] = Field(default_factory=dict)
    """By name: an expression to minimise, or a table."""
    constraints: Annotated[dict[Label, _Constraint], at_most(limits.CONSTRAINTS)] = Field(
        default_factory=dict
    )
    """By name: an inequality with <= or >=, or a table."""
    curves: Annotated[dict[Name, CurveSpec], at_most(CURVES)] = Field(default_factory=dict)
    """By name: a formula of x, to be drawn for a design."""
    units: Annotated[dict[Text, _Unit], at_most(limits.NAMED_VALUES)] = Field(default_factory=dict)
    """Labels by name, for variables, constants, outputs, objectives and constraints. Nothing is converted."""
    cases: CasesSpec = Field(default_factory=dict)
    """Lists of values of which every combination is a case; or the cases themselves, as a list or in a file."""
    production: ProductionSpec = Field(default_factory=ProductionSpec)
    attachments: Annotated[
        dict[Annotated[Text, AfterValidator(_attachment_name)], _Attachment],
        at_most(limits.ATTACHMENTS),
        AfterValidator(_check_together),
    ] = Field(default_factory=dict)
    """The job's files by name. They are gathered from the disk when a job file is loaded."""

    @field_validator("variables")
    @classmethod
    def _count_elements(cls, variables: dict[str, VariableSpec]) -> dict[str, VariableSpec]:
        if (count := sum(spec.size or 1 for spec in variables.values())) > limits.VARIABLES:
            raise InputError(
                f"with their sizes there are {count:,}, but the limit is {limits.VARIABLES:,}. Remove some."
            )
        return variables

    @field_validator("units", mode="before", json_schema_input_type=dict[str, _Unit | dict[str, _Unit]])
    @classmethod
    def flat_units(cls, units: Any) -> Any:
        """TOML reads `material.density = "kg/m3"` as a table within the table."""
        if not isinstance(units, dict):
            return units
        flat: dict[str, Any] = {}
        for name, entry in units.items():
            flat |= (
                {f"{name}.{key}": unit for key, unit in entry.items()}
                if isinstance(entry, dict)
                else {name: entry}
            )
        return {name: unit for name, unit in flat.items() if unit is not None}
