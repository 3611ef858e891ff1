"""Judges recorded designs by a user's filter."""

import math
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.service._journal import Designs
from modco.service._queries.bulk import in_parts
from modco.service._queries.evidence import Evidence
from modco.service._queries.presenting import signed_objectives, values_of
from modco.service._queries.stored import Stored
from modco.simulators._common import (
    Faults,
    Input,
    InputError,
    Value,
    flattened,
    no_such_element,
    shown,
    suggestion,
    without_index,
)
from modco.simulators._expressions import Term, parse_condition

_BUILT_IN = {"pi": math.pi, "e": math.e, "true": 1, "True": 1, "false": 0, "False": 0}
_PREFIXES = "variables.", "outputs.", "objectives."


class DesignFilter:
    """Its conditions read the objectives, and then the plan's columns. They must hold in every case."""

    def __init__(self, stored: Stored, texts: Sequence[str]) -> None:
        self._stored, self._texts, self._names = stored, texts, _names(stored)
        self._terms: list[Term] = []
        faults = Faults()
        for text in texts:
            with faults.at("where"):
                self._terms.append(parse_condition(text, self._lookup))
        faults.raise_any()
        plan = stored.plan
        self._columns = {column for term in self._terms for column in term.columns}
        varying = plan.reach(plan.cases.columns.tolist()) if len(plan.cases) > 1 else set()
        self._varying = {len(plan.objectives) + column for column in varying}
        self._folded = [
            objective
            for column, objective in enumerate(plan.objectives)
            if column in self._columns and not varying.isdisjoint(objective.term.columns)
        ]

    def passes(self, evidence: Evidence, places: Ints) -> Bools:
        """For rising places of feasible designs, whether each meets all the conditions."""
        return self._verdicts(evidence, places, self._terms)

    def why_none(self, evidence: Evidence, places: Ints) -> str:
        opening = f"None of the {len(places):,} feasible designs meets"
        if len(self._terms) == 1:
            return f"{opening} {shown(self._texts[0])}{self._in_every_case}."
        counts = (int(self._verdicts(evidence, places, [term]).sum()) for term in self._terms)
        alone = ", ".join(f"{count:,} meet {shown(t)}" for t, count in zip(self._texts, counts, strict=True))
        return f"{opening} all the filters{self._in_every_case}: {alone}."

    def remarks(self) -> list[str]:
        """Where a name may not have been taken as it was meant."""
        over = {"worst": "its worst case", "mean": "its mean over the cases", "nominal": "the nominal case"}
        return [
            f"The filter judges the objective {shown(objective.name)} by {over[objective.over]}."
            for objective in self._folded
        ]

    @property
    def _in_every_case(self) -> str:
        return " in every case" * bool(self._columns & self._varying)

    def _verdicts(self, evidence: Evidence, places: Ints, terms: Sequence[Term]) -> Bools:
        stored = self._stored
        objectives = signed_objectives(stored.evaluator, evidence.overview.objectives)
        columns = {column for term in terms for column in term.columns}
        if all(column < objectives.shape[1] for column in columns):
            return _holds(terms, objectives[places])
        verdicts = np.zeros(len(objectives), np.bool_)
        for part, designs in in_parts(stored, places):
            nominal = values_of(stored.evaluator, evidence.corrected(designs))
            passed = _holds(terms, np.hstack([objectives[part], nominal]))
            # Only those that pass in the nominal case are worth replaying.
            if columns & self._varying and passed.any():
                cases = len(stored.plan.cases)
                own = np.repeat(objectives[part[passed]], cases, axis=0)
                table = np.hstack([own, _in_cases(evidence, designs[passed])])
                passed[passed] = _holds(terms, table).reshape(-1, cases).all(axis=1)
            verdicts[part] = passed
        return verdicts[places]

    def _lookup(self, name: str) -> Term:
        variable, dot, attribute = name.rpartition(".")
        if term := self._names.get(name) or self._names.get(variable + dot + attribute.lower()):
            return term
        if name in self._stored.job.constraints:
            raise InputError(
                f"{shown(name)} is a constraint. Filter by variables, outputs, constants and objectives."
            )
        if name != (whole := without_index(name)) and (elements := self._stored.plan.lists.get(whole)):
            raise InputError(no_such_element(name, elements))
        plain = [
            known for known in self._names if not known.startswith(_PREFIXES) or name.startswith(_PREFIXES)
        ]
        hint = suggestion(name, [known for known in plain if known not in _BUILT_IN])
        if any(not without_index(known).replace(".", "_").isidentifier() for known in plain):
            hint += " A name with spaces or signs goes in `backticks`."
        raise InputError(f"the run has no variable, output, constant or objective {shown(name)}. {hint}")


def _names(stored: Stored) -> dict[str, Term]:
    """An objective goes before anything else of its name, which its prefix still reaches."""
    plan = stored.plan
    named = {
        "variables.": {variable.name: column for column, variable in enumerate(plan.variables)},
        "outputs.": {name: column for column, name in plan.output_names.items()},
        "": {plan.columns[column]: column for column in plan.cases.columns.tolist()},
    }
    constants: dict[str, Value | list[Value]] = {
        **_BUILT_IN,
        **stored.job.constants,
        **flattened(stored.job.constants),
    }
    names = {name: Term.of(value) for name, value in constants.items()}
    for prefix, columns in named.items():
        for name, column in columns.items():
            names[name] = names[prefix + name] = Term.column(
                len(plan.objectives) + column, plan.kinds[column]
            )
        for name, elements in plan.lists.items():
            if elements[0] in columns:
                names[name] = names[prefix + name] = Term.elements(
                    [len(plan.objectives) + columns[element] for element in elements],
                    plan.kinds[columns[elements[0]]],
                )
    for column, objective in enumerate(plan.objectives):
        names[objective.name] = names[f"objectives.{objective.name}"] = Term.column(
            column, Input(objective.name)
        )
    return {normalize("NFC", name): term for name, term in names.items()}


def _in_cases(evidence: Evidence, designs: Designs) -> Floats:
    """The plan's table for each design in each case, with means in place of draws where there are any."""
    plan = evidence.stored.plan
    tables = evidence.stored.replay.in_cases(designs).values.reshape(len(designs), len(plan.cases), -1)
    for trial, repeats in evidence.repeats.items():
        tables[designs.ids == trial] = repeats.values.value
    return tables.reshape(-1, len(plan.columns))


@np.errstate(all="ignore")
def _holds(terms: Sequence[Term], table: Floats) -> Bools:
    """A condition on a value that is not known does not hold."""
    holds = np.ones(len(table), np.bool_)
    for term in terms:
        holds &= term.evaluate(table) == 1
    return holds
