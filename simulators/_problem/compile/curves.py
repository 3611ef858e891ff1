"""Makes the curves that a job gives as formulas."""

from collections.abc import Iterator

import numpy as np

from modco.simulators._common import Faults, Input, InputError, shown
from modco.simulators._expressions import Term, parse_expression
from modco.simulators._problem.compile.scope import Scope
from modco.simulators._problem.curves import POINTS, FormulaCurve
from modco.simulators._problem.spec.problem import CurveSpec, ProblemSpec


def stored_curves(spec: ProblemSpec) -> list[str]:
    """The names of those that stages give."""
    names: list[str] = []
    for stage in spec.stages:
        names += getattr(stage.kind, "curves", ())
        outputs = getattr(stage.kind, "outputs", {})
        names += [name for name, output in outputs.items() if getattr(output.source, "x", None) is not None]
    return names


def make_curves(spec: ProblemSpec, scope: Scope, faults: Faults) -> Iterator[FormulaCurve]:
    """`scope` holds every column."""
    taken = {*scope.symbols, *scope.lists, *stored_curves(spec)}
    for name, curve in spec.curves.items():
        with faults.at(f"curves.{name}"):
            if name in taken:
                raise InputError(f"the name {shown(name)} is already taken. Rename one.")
            spaced = np.geomspace if curve.log else np.linspace
            yield FormulaCurve(name, spaced(float(curve.min), float(curve.max), POINTS), _term(curve, scope))


def _term(curve: CurveSpec, scope: Scope) -> Term:
    if curve.x in scope.symbols or curve.x in scope.lists:
        raise InputError(f"{shown(curve.x)} already has a value in this job. Give x another name.")
    x = Term.column(len(scope.kinds), Input(curve.x))
    return parse_expression(curve.y, lambda name: x if name == curve.x else scope.lookup(name)).as_number()
