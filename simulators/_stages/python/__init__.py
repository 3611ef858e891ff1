"""Runs python stages, in this process or in a guarded host."""
