"""Small jobs, and what to compare of their results."""

import math

import modco


def coarse(design):
    return {"a": design["x"] + 0.1 * design["n"]}


def fine(design):
    if design["y"] > 0.85:
        raise RuntimeError("the mesh collapsed")
    return {"b": (1 - design["x"]) ** 2 + design["y"], "c": math.sin(3 * design["y"])}


def two_stage_data(**keys):
    """Constraints before, between and after two stages, with shared inputs and failures.

    Repair is off, so that some trials stop at the first constraint.
    """
    keys["run"] = {"repair": False} | keys.get("run", {})
    return {
        "name": "two-stage",
        "seed": 1,
        "variables": {
            "x": {"min": 0, "max": 1, "step": 0.05},
            "y": {"min": 0, "max": 1, "step": 0.02},
            "n": {"values": [1, 2, 3, 5]},
        },
        "stages": [
            {"name": "coarse", "python": coarse, "inputs": ["x", "n"], "outputs": ["a"]},
            {"name": "fine", "python": fine, "inputs": ["x", "y"], "outputs": ["b", "c"], "retries": 0},
        ],
        "objectives": {"a": "a", "b": "b"},
        "constraints": {"first": "x + y >= 0.3", "second": "a <= 1.2", "third": "c >= 0.2"},
        "algorithm": {"name": "gde3", "population": 8},
        "candidates": {"count": 3},
        "budget": {"generations": 6},
    } | keys


def two_stage(**keys):
    return modco.Job(**two_stage_data(**keys))


def shell_data(script, **keys):
    """`script` is given x and y as $1 and $2, and prints f and g."""
    stage = {"name": "solver", "command": ["sh", "solve.sh", "{{ x }}", "{{ y }}"], "outputs": ["f", "g"]}
    return {
        "seed": 1,
        "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
        "stages": [stage | keys.pop("stage", {})],
        "attachments": {"solve.sh": script},
        "objectives": {"f": "f", "g": "1 - f + g"},
        "algorithm": {"name": "gde3", "population": 8},
        "budget": {"generations": 2},
    } | keys


ANSWER = 'echo "f = $1"; echo "g = $2"\n'


def held(gate, first=10):
    """Simulations from trial `first` on wait for the file `gate`. None is quick enough to be batched."""
    return shell_data(
        f'sleep 0.02; until [ "$MODCO_TRIAL" -lt {first} -o -e {gate} ]; do sleep 0.02; done\n{ANSWER}'
    )


def essence(result):
    """All of a result that one seed decides."""
    data = result if isinstance(result, dict) else result.model_dump(mode="json")
    stages = {name: counts | {"seconds": 0} for name, counts in data["stages"].items()}
    keys = "state", "reason", "counts", "constraints", "candidates", "front", "population"
    return {key: data[key] for key in keys} | {"stages": stages}


def short_form(**keys):
    """A job that leaves the search to modco."""
    model = "def cost(design):\n    return {'f': (design['x'] - 0.3) ** 2 + (design['y'] - 0.6) ** 2}\n"
    return {
        "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
        "stages": [{"name": "solver", "python": "model.py:cost", "outputs": ["f"]}],
        "attachments": {"model.py": model},
        "objectives": {"f": "f"},
        "candidates": {"count": 1},
        "budget": {"simulations": 3},
    } | keys
