"""A job that meshes, checks the mesh, and then solves on it. Its twin does the same with no files."""

import modco
from modco.service._common import Home

MESH = """
echo "mesh $1" >> "$LOG"
mkdir -p grid/empty; echo "$1" > grid/size.txt; echo scratch > scratch.tmp
echo "cells = $1"
"""
SOLVE = """
set -e
test -d grid/empty; test ! -e scratch.tmp
echo "solve $(cat grid/size.txt) $1" >> "$LOG"
until [ "$MODCO_TRIAL" -lt "$HELD_FROM" -o -e "$LOG.gate" ]; do sleep 0.02; done
echo "f = $(cat grid/size.txt)"; echo "g = $1"
echo spoilt > grid/size.txt
"""
_REST = {
    "seed": 1,
    "variables": {"x": {"min": 0, "max": 1, "step": 0.02}, "y": {"min": 0, "max": 1}},
    "objectives": {"f": "f", "g": "1 - f + g"},
    "constraints": {"coarse": "cells <= 0.8"},
    "algorithm": {"name": "gde3", "population": 8},
    "budget": {"generations": 3},
}


def chained(log, mesh=MESH, solve=SOLVE, held_from=10**6, **keys):
    """Each start adds a line to `log`. Solves from trial `held_from` on wait for the file LOG.gate."""
    env = {"LOG": str(log), "HELD_FROM": held_from}
    stages = [
        {"name": "mesh", "command": ["sh", "mesh.sh", "{{ x }}"], "inputs": ["x"], "outputs": ["cells"]},
        {"name": "solve", "command": ["sh", "solve.sh", "{{ y }}"], "inputs": ["y"], "outputs": ["f", "g"]},
    ]
    stages[0] |= {"produces": ["grid"], "env": env, "retries": 0}
    stages[1] |= {"needs": ["grid"], "env": env, "retries": 0}
    return _REST | {"stages": stages, "attachments": {"mesh.sh": mesh, "solve.sh": solve}} | keys


def without_files(**keys):
    stages = [{"formulas": {"cells": "x", "f": "x", "g": "y"}}]
    # Here the constraint on the cells is free, and trials would be repaired onto it.
    return modco.run(_REST | {"stages": stages, "run": {"repair": False}} | keys, workers=0)


def front(result):
    return [(design.trial, design.variables, design.objectives) for design in result.front]


def starts(log, stage):
    lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
    return [tuple(map(float, values)) for name, *values in lines if name == stage]


def store(run):
    return Home().path / "runs" / run / "files"
