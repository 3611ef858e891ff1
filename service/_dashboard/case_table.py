"""A design's outputs case by case, cut to what can be read. The terminal uses it too."""

from collections.abc import Mapping, Sequence

from modco.service._common import Answer, CaseResult, Design
from modco.service._dashboard.formatting import written

MOST_CASES = 40
MOST_OUTPUTS = 12


class CaseRow(Answer):
    name: str
    given: str
    """What the case sets, unless its name says so."""
    role: str
    texts: list[str]


class CaseTable(Answer):
    trial: int
    outputs: list[str]
    rows: list[CaseRow]
    note: str
    """What is left out."""


def case_table_of(design: Design, units: Mapping[str, str] | None = None) -> CaseTable:
    cases, units = design.cases or [], units or {}
    names = dict.fromkeys(name for case in cases for name in case.outputs)
    varying = [name for name in names if len({case.outputs.get(name) for case in cases}) > 1]
    outputs = varying[:MOST_OUTPUTS]
    decides: dict[str, list[str]] = {}
    for constraint, case_name in (design.worst_cases or {}).items():
        decides.setdefault(case_name, []).append(constraint)
    places = _telling(cases, outputs, decides)
    columns = [
        written([cases[place].outputs.get(name) for place in places], unit=units.get(name, ""))
        for name in outputs
    ]
    rows = [
        CaseRow(
            name=cases[place].name,
            given=_given(cases[place], units),
            # The first case also stands for constraints that are the same in all.
            role=_worst_for(decides.get(cases[place].name, [])) if place else "nominal",
            texts=[column[row] for column in columns],
        )
        for row, place in enumerate(places)
    ]
    notes = [
        f"{len(rows)} of {len(cases):,} cases, with the worst and the extremes." * (len(rows) < len(cases)),
        f"The first {len(outputs)} of {len(varying):,} outputs that vary." * (len(outputs) < len(varying)),
        "No output differs between the cases." * (not varying),
        "A blank was not simulated, or gave no result." * any("" in column for column in columns),
    ]
    if len(rows) < len(cases) or len(outputs) < len(varying):
        notes.append("JSON has all.")
    return CaseTable(trial=design.trial, outputs=outputs, rows=rows, note=" ".join(filter(None, notes)))


def _telling(cases: Sequence[CaseResult], outputs: list[str], decides: dict[str, list[str]]) -> list[int]:
    """The nominal case, the worst ones, each output's extremes, and then those that got furthest."""
    wanted = [place for place, case in enumerate(cases) if not place or case.name in decides]
    for name in outputs:
        values = ((case.outputs.get(name), place) for place, case in enumerate(cases))
        if numbers := [(value, place) for value, place in values if isinstance(value, int | float)]:
            wanted += [min(numbers)[1], max(numbers)[1]]
    wanted += sorted(range(len(cases)), key=lambda place: -len(cases[place].outputs))
    return sorted(list(dict.fromkeys(wanted))[:MOST_CASES])


def _given(case: CaseResult, units: Mapping[str, str]) -> str:
    unsaid = [(name, value) for name, value in case.values.items() if f"{name}=" not in case.name]
    return ", ".join(
        f"{name}={written([value], digits=6, unit=units.get(name, ''))[0]}"
        for name, value in unsaid[:MOST_OUTPUTS]
    )


def _worst_for(constraints: list[str]) -> str:
    return f"worst for {', '.join(constraints)}" if constraints else ""
