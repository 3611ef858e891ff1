"""Formulas, objectives and constraints: parsed here into array operations, never run as Python."""

from modco.simulators._expressions.parser import RESERVED, Lookup, parse_expression, parse_inequality
from modco.simulators._expressions.terms import Term

__all__ = ["RESERVED", "Lookup", "Term", "parse_expression", "parse_inequality"]
