"""Compiles a problem into a `Plan`, making every check that needs no simulation."""

from modco.simulators._planning.build import build_plan

__all__ = ["build_plan"]
