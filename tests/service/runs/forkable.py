"""A job with every kind of variable, random changes to it, and its evaluation in plain Python."""

import copy
import csv
import io

MODEL = """
def shape(d):
    return {"area": d["w"] * d["h"] * {"tube": 0.6, "solid": 1, "box": 0.8}[d["form"]] + EXTRA}

def solve(d):
    if d["w"] > 1.9 and d["n"] == 1:
        raise RuntimeError("the mesh collapsed")
    stress = d["load"] * d["gust"] / (d["area"] * d["n"] * d["h"]) + d.get("bias", 0)
    return {"stress": stress, "sag": stress / d["steel.modulus"]}
"""
STEELS = "steel,modulus,price\nmild,2.0,1\nspring,2.1,3\ntool,2.3,5\n"


def beam(**keys):
    return {
        "seed": 1,
        "variables": {
            "w": {"min": 0.3, "max": 2},
            "h": {"min": 0.5, "max": 3, "log": True},
            "n": {"min": 1, "max": 4, "step": 1},
            "form": {"choices": ["tube", "solid"]},
            "steel": {"catalog": "steels.csv", "column": "steel"},
        },
        "constants": {"load": 4, "gust": 1, "limit": 3},
        "stages": [
            {
                "name": "shape",
                "python": "model.py:shape",
                "inputs": ["w", "h", "form"],
                "constants": [],
                "outputs": ["area"],
            },
            {"name": "solve", "python": "model.py:solve", "outputs": ["stress", "sag"], "retries": 0},
        ],
        "attachments": {"model.py": f"EXTRA = 0\n{MODEL}", "steels.csv": STEELS},
        "objectives": {"cost": "area * n * steel.price", "sag": "sag"},
        "constraints": {"slender": "h / w <= 5", "room": "area <= 4", "strong": "stress <= limit"},
        "algorithm": {"name": "gde3", "population": 8},
        "candidates": {"count": 2},
        "budget": {"simulations": 60},
    } | keys


def changed(job, rng):
    """A copy with one to three changes."""
    job = copy.deepcopy(job)
    for change in rng.sample(CHANGES, rng.randint(1, 3)):
        change(job, rng)
    return job


def _bounds(job, rng):
    if "w" in job["variables"]:
        job["variables"]["w"] = {"min": rng.choice([0.1, 0.3, 0.7]), "max": rng.choice([1.3, 2.4, 7])}
    job["variables"]["h"] = {"min": rng.choice([0.4, 0.9]), "max": 3, "log": rng.random() < 0.5}


def _steps(job, rng):
    job["constants"].pop("n", None)
    job["variables"]["n"] = rng.choice(
        [{"min": 2, "max": 8, "step": 2}, {"values": [1, 3, 5]}, {"min": 1, "max": 3}]
    )


def _choices(job, rng):
    job["variables"]["form"] = {"choices": rng.sample(["tube", "solid", "box"], rng.randint(2, 3))}


def _catalogue(job, rng):
    heading, *rows = STEELS.splitlines()
    rows = rng.sample([*rows[1:], rng.choice(["mild,1.5,1", "mild,2.0,9"]), "cast,1.1,0.5"], 3)
    job["attachments"]["steels.csv"] = "\n".join([heading, *rows, ""])


def _fix(job, rng):
    job["variables"].pop("n", None)
    job["constants"]["n"] = rng.choice([2, 3])


def _free(job, rng):
    job["constants"].pop("load", None)
    job["variables"]["load"] = {"min": 3, "max": rng.choice([3.5, 6])}


def _add(job, rng):
    job["variables"][rng.choice(["bias", "paint"])] = {"min": 0, "max": 1}


def _constant(job, rng):
    name = rng.choice(sorted(job["constants"].keys() - {"n"}))
    job["constants"][name] *= 1.5


def _narrow(job, rng):
    job["stages"][1]["constants"] = sorted(job["constants"].keys() - {"limit"} | {"n", "load", "gust"})


def _edit(job, rng):
    job["attachments"]["model.py"] = f"EXTRA = {rng.choice([0.1, 0.2])}\n{MODEL}"


def _constraint(job, rng):
    job["constraints"] |= rng.choice(
        [{"room": "area <= 1.5"}, {"room": "area <= 9"}, {"stiff": "sag <= 0.4"}, {"slender": "h / w <= 2"}]
    )


def _objective(job, rng):
    job["objectives"] = rng.choice([{"sag": "sag"}, {"cost": "area", "sag": "sag", "stress": "stress"}])


def _cases(job, rng):
    job["constants"].pop("gust", None)
    job["cases"] = {"gust": rng.choice([[1, 1.3], [1.3, 1], [1, 0.5, 1.3]])}


def _order(job, rng):
    job["variables"] = dict(rng.sample(list(job["variables"].items()), len(job["variables"])))


def _search(job, rng):
    job["algorithm"] = {"name": rng.choice(["gde3", "gcfde", "decmo2"]), "population": rng.choice([10, 40])}
    job["run"] = {"schedule": rng.choice(["async", "generational"]), "lazy": rng.random() < 0.7}


CHANGES = [
    _bounds,
    _steps,
    _choices,
    _catalogue,
    _fix,
    _free,
    _add,
    _constant,
    _narrow,
    _edit,
    _constraint,
    _objective,
    _cases,
    _order,
    _search,
]


def allows(job, variables):
    def within(spec, value):
        if "catalog" in spec:
            return value in _steels(job)
        if listed := spec.get("choices") or spec.get("values"):
            return value in listed
        return spec["min"] <= value <= spec["max"] and not (
            "step" in spec and (value - spec["min"]) % spec["step"]
        )

    return variables.keys() == job["variables"].keys() and all(
        within(job["variables"][name], value) for name, value in variables.items()
    )


def evaluate(job, variables):
    """The nominal outputs, and the objectives; those are None unless the design is feasible."""
    model = {}
    exec(job["attachments"]["model.py"], model)
    results = []
    for gust in job.get("cases", {}).get("gust") or [job["constants"]["gust"]]:
        values = job["constants"] | variables | _steels(job)[variables["steel"]] | {"gust": gust}
        values |= model["shape"](values)
        try:
            results.append(values | model["solve"](values))
        except RuntimeError:
            return values, None

    def worst(text, pick):
        return pick(
            eval(text.replace("steel.", "steel_"), {name.replace(".", "_"): v for name, v in each.items()})
            for each in results
        )

    is_feasible = all(worst(text, all) for text in job["constraints"].values())
    return results[0], {
        name: worst(text, max) for name, text in job["objectives"].items()
    } if is_feasible else None


def _steels(job):
    rows = csv.DictReader(io.StringIO(job["attachments"]["steels.csv"]))
    return {row["steel"]: {f"steel.{key}": float(row[key]) for key in ("modulus", "price")} for row in rows}
