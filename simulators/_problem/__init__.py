"""A design problem: as the user writes it, and compiled into a plan."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.simulators._problem.compile.build import build_plan
    from modco.simulators._problem.compile.files import NOT_ATTACHED
    from modco.simulators._problem.constraints import Constraint
    from modco.simulators._problem.plan import CostlyStage, FormulaSurrogate, Objective, Plan
    from modco.simulators._problem.production import Production, YieldConstraint
    from modco.simulators._problem.spec.problem import CONSTRAINT_FORMS, TOO_LARGE, ObjectiveSpec, ProblemSpec
    from modco.simulators._problem.spec.robustness import CASE_FORMS, ProductionSpec
    from modco.simulators._problem.spec.variables import KINDS
    from modco.simulators._problem.translation import NamedValues, place
    from modco.simulators._problem.variables import Listed, Variable
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "CASE_FORMS",
    "CONSTRAINT_FORMS",
    "KINDS",
    "NOT_ATTACHED",
    "TOO_LARGE",
    "Constraint",
    "CostlyStage",
    "FormulaSurrogate",
    "Listed",
    "NamedValues",
    "Objective",
    "ObjectiveSpec",
    "Plan",
    "ProblemSpec",
    "Production",
    "ProductionSpec",
    "Variable",
    "YieldConstraint",
    "build_plan",
    "place",
]
