"""The keys that say under which conditions, and from what parts, a design must work."""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from modco.simulators._common import InputError, limits, shown
from modco.simulators._parsing import WHOLE, FileName, Name, Number, Scalar, Section, at_most, one_or_list

CASE_FORMS = "(combinations)", "(list)", "(file)"
"""Tags of the forms of `cases`. They are left out of the keys that faults name."""
_PERCENTAGE = re.compile(r"\s*(?:\u00b1|\+/?-)?\s*(\d{1,9}(?:[.,]\d*)?|\.\d+)\s*%\s*")


def percentage(text: str) -> float | None:
    """The share that text such as `1%` or `±0.5 %` stands for."""
    return float(f"{found[1].replace(',', '.')}e-2") if (found := _PERCENTAGE.fullmatch(text)) else None


def _target(value: Any) -> Any:
    share = percentage(value) if isinstance(value, str) else value
    if isinstance(share, int | float) and not 0 < share <= limits.HIGHEST_YIELD:
        raise InputError(
            f"{shown(value)} should be a share above 0 and at most {limits.HIGHEST_YIELD}, such as 0.99 or '99%'. "
            "A higher one cannot be shown by sampling."
        )
    return value if share is None else share


def _few_enough(lists: dict[str, list[Any]]) -> dict[str, list[Any]]:
    if (count := math.prod(map(len, lists.values()))) > limits.CASES:
        many = f"{count:,}" if count < 10**12 else "over 10^12"
        raise InputError(
            f"these make {many} combinations, but the limit is {limits.CASES:,} cases. "
            "List the ones that matter, as in: cases = [{ temp = 27 }, { temp = 125 }]"
        )
    return lists


_Values = Annotated[
    list[Scalar],
    Field(min_length=1),
    BeforeValidator(one_or_list, json_schema_input_type=list[float | str | bool] | float | str | bool),
]
CasesSpec = Annotated[
    Annotated[dict[Name, _Values], AfterValidator(_few_enough), Tag(CASE_FORMS[0])]
    | Annotated[list[dict[Name, Scalar]], at_most(limits.CASES), Tag(CASE_FORMS[1])]
    | Annotated[FileName, Tag(CASE_FORMS[2])],
    Discriminator(lambda value: CASE_FORMS[isinstance(value, list) + 2 * isinstance(value, str)]),
]


class ProductionSpec(Section):
    """What is asked of designs that are built from parts with tolerances."""

    yield_: Annotated[Number, BeforeValidator(_target, json_schema_input_type=float | str)] | None = Field(
        None, alias="yield"
    )
    """The share of builds that must meet every constraint."""
    samples: Annotated[int, Field(strict=True, ge=0, le=limits.SAMPLES), WHOLE] = 300
    """Real simulations that may go into checking each candidate."""
