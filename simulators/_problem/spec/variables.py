"""An entry of `[variables]`."""

from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from modco.simulators._common import InputError, limits, shown
from modco.simulators._parsing import (
    WHOLE,
    Expression,
    FileName,
    Flag,
    Quantity,
    Scalar,
    Section,
    Text,
    require_plain_meaning,
)
from modco.simulators._problem.series import SeriesName

KINDS = {
    "series": ("series", "min", "max"),
    "catalog": ("catalog", "column", "sheet", "decimal", "names", "min", "max"),
    "values": ("values",),
    "choices": ("choices",),
    "step": ("step", "min", "max"),
}
"""The key that marks each kind of variable, and all the keys that it takes."""
_CONTINUOUS = ("min", "max", "log")


class VariableSpec(Section):
    """A design variable: a range, a list, a series of preferred numbers or a catalogue."""

    min: Quantity | None = None
    max: Quantity | None = None
    log: Flag = False
    """Search evenly over the decades between min and max."""
    step: Quantity | None = None
    """Allow only min, min + step and so on. Whole numbers give an integer variable."""
    values: Annotated[list[Scalar], Field(min_length=1)] | None = None
    """Allowed values that have an order."""
    choices: Annotated[list[Scalar], Field(min_length=1)] | None = None
    """Allowed values that have no order."""
    series: SeriesName | None = None
    """Preferred numbers between min and max."""
    catalog: FileName | None = None
    """A CSV or xlsx file with one row per allowed value."""
    column: Text | None = None
    """The catalogue's column that holds the values."""
    sheet: Text | None = None
    """The workbook's sheet, if several have that column."""
    decimal: Annotated[Text, Field(pattern="^[.,]$")] | None = None
    """The catalogue's decimal mark, where its cells leave that open."""
    names: Flag | None = None
    """Whether the catalogue's column holds names, even such as 304H, and not numbers."""
    tolerance: Expression | None = None
    """How far a built part may be off: a percentage, or a number or expression in the variable's unit."""
    distribution: Literal["uniform", "normal"] = "uniform"
    """Of built parts. With normal, the tolerance is three standard deviations."""
    size: Annotated[int, Field(strict=True, ge=1, le=limits.VARIABLES), WHOLE] | None = None
    """Makes it a list of so many variables of this kind: NAME[0], NAME[1] and so on."""
    when: Expression | None = None
    """A condition on other variables and constants. Where it does not hold, this one is at its first value."""

    _doubt: str = ""

    @property
    def doubt(self) -> str:
        """A bound that may not mean what it was read as."""
        return self._doubt

    @model_validator(mode="wrap")
    @classmethod
    def _question_prefixes(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        spec = validate(data)
        if isinstance(data, dict):
            spec._doubt = require_plain_meaning(data.get(key) for key in ("min", "max", "step"))
        return spec

    @model_validator(mode="before")
    @classmethod
    def _explain_shorthands(cls, data: Any) -> Any:
        if not isinstance(data, dict | cls):
            raise InputError(
                f"should be a table such as {{ min = 0, max = 1 }} or {{ values = [1, 2] }}, "
                f"not {shown(data)}. A fixed value goes under constants."
            )
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        kind = next(iter(self._given(*KINDS)), None)
        allowed = (*(KINDS[kind] if kind else _CONTINUOUS), "tolerance", "distribution", "size", "when")
        if self.tolerance is None and self._given("distribution"):
            raise InputError('a distribution needs a tolerance. Add one, such as tolerance = "1%".')
        if stray := sorted(self.model_fields_set - {*allowed} - (set() if self.log else {"log"})):
            raise InputError(f"{stray[0]} does not go with {kind or 'a plain range'}. Remove one of them.")
        if listed := self.values or self.choices:
            [(value, times)] = Counter(listed).most_common(1)
            if times > 1:
                raise InputError(f"{shown(value)} is listed {times} times. List it once.")
        elif self.names and self._given("min", "max"):
            raise InputError("names have no order, so min and max do not go with them. Remove one of them.")
        elif kind != "catalog":
            self._check_range()
        return self

    def _check_range(self) -> None:
        if self.min is None or self.max is None:
            raise InputError("needs both min and max, or else values, choices or catalog.")
        if self.min > self.max:
            raise InputError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        if self.min == self.max:
            raise InputError(f"min and max are both {self.min:g}. Widen the range, or make it a constant.")
        if (self.log or self.series) and self.min <= 0:
            raise InputError(f"min is {self.min:g}, but log and series need a min above 0.")
        if self.step is not None and not 0 < self.step <= (self.max - self.min) * (1 + 1e-9):
            raise InputError(f"step is {self.step:g}. It should be above 0 and at most max - min.")
