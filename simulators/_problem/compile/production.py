"""Makes the tolerances, and the constraints that hold designs to a yield."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from modco.simulators._common import Faults, InputError, limits, shown, without_index
from modco.simulators._expressions import Term, combine, conditional, parse_expression
from modco.simulators._problem.compile.scope import Scope
from modco.simulators._problem.conditions import Condition
from modco.simulators._problem.production import Production, YieldConstraint
from modco.simulators._problem.spec.robustness import percentage
from modco.simulators._problem.spec.variables import VariableSpec
from modco.simulators._problem.tolerances import Tolerances
from modco.simulators._problem.variables import Variable

YIELD = "production.yield"


def make_tolerances(
    variables: Sequence[Variable], specs: Mapping[str, VariableSpec], scope: Scope, faults: Faults
) -> Tolerances:
    """`scope` holds the variables, their catalogues and the constants."""
    widths: dict[int, Term] = {}
    faulty = set()
    for column, variable in enumerate(variables):
        name = without_index(variable.name)
        if (text := specs[name].tolerance) is not None and name not in faulty:
            with faults.at(f"variables.{name}.tolerance"):
                widths[column] = _width(variable, text, scope)
            if column not in widths:
                faulty.add(name)
    names = tuple(variables[column].name for column in widths)
    normal = np.array([specs[without_index(name)].distribution == "normal" for name in names], np.bool_)
    return Tolerances(names, np.array(list(widths), np.int64), tuple(widths.values()), normal)


def only_while_active(tolerances: Tolerances, conditions: Sequence[Condition]) -> Tolerances:
    """A part that is not there cannot be off."""
    terms = {place: condition.term for condition in conditions for place in condition.variables.tolist()}
    widths = (
        conditional(combine(lambda holds: holds == 1, terms[column]), width, Term.of(0))
        if column in terms
        else width
        for column, width in zip(tolerances.columns.tolist(), tolerances.widths, strict=True)
    )
    return replace(tolerances, widths=tuple(widths))


def _width(variable: Variable, text: str, scope: Scope) -> Term:
    if variable.kind.choices is not None:
        raise InputError(
            "a choice or a name cannot be a little off. List numbers under `values`, or remove this."
        )
    if (share := percentage(text)) is not None:
        text = f"{share!r} * {variable.name}"
    elif text.rstrip().endswith("%"):
        raise InputError(f"{shown(text)} cannot be read. Write one percentage for both sides, such as '1%'.")

    def lookup(name: str) -> Term:
        if scope.is_yet_to_come(name):
            raise InputError(
                f"{shown(name)} comes from a stage. Use only variables, their catalogues and constants."
            )
        # In the tolerance of a list, its name stands for the one element.
        whole, dot, column = name.partition(".")
        return scope.lookup(variable.name + dot + column if whole == without_index(variable.name) else name)

    term = parse_expression(text.lstrip().removeprefix("\u00b1"), lookup).as_number()
    if term.constant and not 0 <= term.number < np.inf:
        raise InputError(f"{shown(text)} should be 0 or more: it counts to both sides.")
    return term


def yield_constraints(production: Production, stages: int) -> Iterator[YieldConstraint]:
    """One before the first stage, so that formulas spare simulations, and one after the last."""
    if production.target is None:
        return
    if len(production.cases) * production.search_size > limits.SAMPLED_CASES:
        raise InputError(
            f"this target takes {production.search_size:,} builds of each design, and so allows "
            f"{limits.SAMPLED_CASES // production.search_size:,} cases. Lower it, or list fewer."
        )
    text = f"yield >= {production.target:g}"
    if production.free:
        name = f"{YIELD} (formulas)" if production.simulated else YIELD
        yield YieldConstraint(name, text, Term(()), nominal=True, production=production)
    if production.simulated:
        yield YieldConstraint(YIELD, text, Term((), group=stages), production=production)
