"""Formulas, objectives and constraints: parsed here into array operations, never run as Python."""

from modco.simulators._expressions.operations import conditional
from modco.simulators._expressions.parser import parse_condition, parse_expression, parse_inequality
from modco.simulators._expressions.rounding import inexact_size
from modco.simulators._expressions.terms import Term, combine

__all__ = [
    "Term",
    "combine",
    "conditional",
    "inexact_size",
    "parse_condition",
    "parse_expression",
    "parse_inequality",
]
