"""Answers about a run, read from its journal alone: the run may be going, stopped or killed."""
