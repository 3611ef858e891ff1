"""Distributed multi-objective optimisation of expensive simulators."""
