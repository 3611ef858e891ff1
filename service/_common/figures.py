"""Moved to numerals.py."""

from modco.service._common.numerals import figure, figures, part_value

__all__ = ["figure", "figures", "part_value"]
