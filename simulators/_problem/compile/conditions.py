"""Makes the variables' conditions, and puts each after those that it rests on."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from modco.simulators._common import Faults, InputError, shown, without_index
from modco.simulators._expressions import Term, parse_condition
from modco.simulators._problem.cases import Cases
from modco.simulators._problem.compile.scope import Scope
from modco.simulators._problem.conditions import Condition
from modco.simulators._problem.spec.variables import VariableSpec

_ALLOWED = "Use only variables, their catalogues and constants."


def make_conditions(
    specs: Mapping[str, VariableSpec], cases: Cases, scope: Scope, faults: Faults
) -> tuple[Condition, ...]:
    """`scope` holds the variables, their catalogues, the constants and the cases' values."""
    owners = [without_index(kind.name).partition(".")[0] for kind in scope.kinds]
    owned: dict[str, list[int]] = {}
    for column, owner in enumerate(owners):
        owned.setdefault(owner, []).append(column)
    conditions = {}
    for name, spec in specs.items():
        if spec.when is not None and (columns := owned.get(name)):
            with faults.at(f"variables.{name}.when"):
                term = parse_condition(spec.when, lambda used: _lookup(used, cases, scope))
                places = np.array(columns[: spec.size or 1])
                conditions[name] = Condition(name, spec.when, term, places, np.array(columns))
    rests_on = {name: sorted({owners[c] for c in each.term.columns}) for name, each in conditions.items()}
    try:
        order = TopologicalSorter(rests_on).static_order()
        return tuple(conditions[name] for name in order if name in conditions)
    except CycleError as error:
        first, *others = error.args[1][::-1]
        faults.add(
            f"variables.{first}.when",
            f"whether {first} is active depends on {', which depends on '.join(others[:10])}. "
            "A variable cannot decide that for itself. To rule out some of its values, write a constraint.",
        )
        return ()


def _lookup(name: str, cases: Cases, scope: Scope) -> Term:
    if scope.is_yet_to_come(name):
        raise InputError(
            f"{shown(name)} comes from a stage, but the variables are settled before any stage. {_ALLOWED}"
        )
    term = scope.lookup(name)
    if not term.columns.isdisjoint(cases.columns.tolist()):
        raise InputError(f"{shown(name)} belongs to the cases, but a design is the same in all. {_ALLOWED}")
    symbol = scope.symbols.get(name)
    if symbol and isinstance(symbol.value, bool):
        # A switch is a condition as it stands, also once a fork has made it a constant.
        return replace(Term.of(0), choices=(symbol.value,))
    return term
