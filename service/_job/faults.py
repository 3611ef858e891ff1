"""Puts pydantic's findings into the words of a job file."""

from collections.abc import Iterable

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from modco.service._job import sections
from modco.service._job.plain import dotted
from modco.simulators._common import Fault, limits, shown, suggestion
from modco.simulators._parsing import Section, UnknownKey
from modco.simulators._problem import CASE_FORMS, CONSTRAINT_FORMS, ObjectiveSpec, ProblemSpec, ProductionSpec
from modco.simulators._stages import StageSpec

_HOMES: dict[str, type[Section]] = {
    "at the top of the job": ProblemSpec,
    "in [algorithm]": sections.Algorithm,
    "in [candidates]": sections.Candidates,
    "in [run]": sections.RunSpec,
    "in [budget]": sections.Budget,
    "in [production]": ProductionSpec,
    "in a stage": StageSpec,
    "in an objective": ObjectiveSpec,
}
_TAGS = ("[key]", sections.FIRST_FORM, sections.SECOND_FORM, *CASE_FORMS, *CONSTRAINT_FORMS)
_WANTED = {
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text in quotes",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "string_pattern_mismatch": "'.' or ','",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
}


def faults_of(error: ValidationError) -> list[Fault]:
    details = error.errors(include_url=False)[: limits.FAULTS]
    return [Fault(_key(detail["loc"]), _message(detail)) for detail in details]


def _key(location: Iterable[str | int]) -> str:
    return dotted(tuple(p for p in location if p not in _TAGS))


def _message(detail: ErrorDetails) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if isinstance(value, UnknownKey):
        return _unknown_key(str(detail["loc"][-1]), value.known)
    if kind in _WANTED:
        return f"should be {_WANTED[kind].format(**context)}, not {shown(value)}.{_advice(detail)}"
    match kind:
        case "value_error":
            return str(context["error"])
        case "missing":
            return sections.NO_BUDGET if detail["loc"] == ("budget",) else "is missing. Add it."
        case "literal_error":
            words = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{shown(value)} is not known. {suggestion(str(value), words)}"
        case "too_short" | "string_too_short":
            return "is empty. Fill it in, or remove it."
        case "too_long" | "string_too_long":
            return f"is longer than the limit of {context['max_length']:,}. Shorten it."
    return f"{detail['msg']}."


def _advice(detail: ErrorDetails) -> str:
    if detail["loc"] == ("stages",):
        return " In TOML, open each stage with [[stages]]."
    if detail["type"] in ("int_type", "float_type") and isinstance(detail["input"], str):
        return " Write digits without quotes."
    return ""


def _unknown_key(key: str, known: tuple[str, ...]) -> str:
    homes = [
        home
        for home, section in _HOMES.items()
        if key in (field.alias or name for name, field in section.model_fields.items())
    ]
    if key == "seed" or len(homes) == 1:
        return f"unknown key here. It belongs {homes[0] if homes else next(iter(_HOMES))}."
    return f"unknown key. {suggestion(key, known)}"
