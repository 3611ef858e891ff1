"""Compiles a problem into a `Plan`, making every check that needs no simulation."""
