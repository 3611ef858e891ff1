"""Lists all that a user's program can rely on, one fact to a line.

`python -m tests.interface` adds what is new to `interface.txt`. It never removes a line.
"""

import dataclasses
import inspect
import re
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import modco
from modco.algorithms._optimizers import ALGORITHMS
from modco.service._cli.app import app
from modco.service._common import Home
from modco.service._job import CheckReport, job_schema
from modco.service._race import RaceResult
from modco.service._rest.access import Tokens
from modco.service._rest.app import create_app
from modco.service._runs import Runs
from modco.simulators._benchmarks import examples, problem_names

ROOT = Path(__file__).parents[1]
STORED = Path(__file__).with_suffix(".txt")


def stored():
    return set(STORED.read_text(encoding="utf-8").splitlines())


def current():
    schema = job_schema()
    return {
        *python_names(),
        *flags(),
        *keys("job ", schema, schema["$defs"]),
        *routes(),
        *names(),
        *printed(),
    }


def names():
    """Those that a job or the environment may hold."""
    yield from (f"job algorithm.name = {name}" for name in ALGORITHMS)
    yield from (f"job problem = {name}" for name in (*problem_names(), *examples()))
    sources = (
        file.read_text(encoding="utf-8")
        for folder in ("service", "simulators")
        for file in (ROOT / folder).rglob("*.py")
    )
    yield from (
        f"environment {name}" for source in sources for name in re.findall(r'"(MODCO_[A-Z_]+)"', source)
    )


def printed():
    """What `--json` prints, where no route answers the same."""
    for command, model in (("check", CheckReport), ("race", RaceResult)):
        schema = model.model_json_schema()
        yield from keys(f"command modco {command} gives ", schema, schema["$defs"])


def python_names():
    yield from ["python modco.__version__"] * hasattr(modco, "__version__")
    yield from (f"python modco.JobError.{name}" for name in vars(modco.JobError()))
    yield from (
        f"python modco.Client.{name}" for name in ("__enter__", "__exit__") if hasattr(modco.Client, name)
    )
    for module in (modco, modco.algorithms):
        for name in module.__all__:
            member, path = getattr(module, name), f"python {module.__name__}.{name}"
            yield path
            if inspect.isclass(member):
                yield from members(path, member)
            else:
                yield from arguments(path, member)


def members(path, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("modco")]
    names = {name for base in ours for name in vars(base) if not name.startswith(("_", "model_"))}
    if issubclass(kind, BaseModel):
        names |= kind.model_fields.keys()
    elif dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    if any("__init__" in vars(base) for base in ours):
        yield from arguments(path, kind.__init__)
    for name in names:
        yield f"{path}.{name}"
        if inspect.isroutine(member := getattr(kind, name, None)):
            yield from arguments(f"{path}.{name}", member)


def arguments(path, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{path} requires ({', '.join(p.name for p in named if p.default is p.empty)})"
    for place, parameter in enumerate(named):
        position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
        yield f"{path} takes {parameter.name}{position}"


def flags():
    top = get_command(app)
    for name, command in {"": top, **top.commands}.items():
        path = f"command modco {name}".strip()
        yield f"{path} requires ({', '.join(p.opts[0] for p in command.params if p.required)})"
        for parameter in command.params:
            yield from (f"{path} {flag}" for flag in [*parameter.opts, *parameter.secondary_opts])


def keys(path, schema, definitions):
    """Every key below a JSON Schema, and the words that each may hold."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (f"{path} = {word}" for word in schema.get("enum", ()))
    for form in [*schema.get("anyOf", ()), *schema.get("oneOf", ())]:
        yield from keys(path, form, definitions)
    for name, inner in schema.get("properties", {}).items():
        yield (below := f"{path}{'' if path.endswith(' ') else '.'}{name}")
        yield from keys(below, inner, definitions)
    for entry in (schema.get("items"), schema.get("additionalProperties")):
        if isinstance(entry, dict):
            yield from keys(f"{path}.*", entry, definitions)


def routes():
    description = create_app(Runs(Home()), Tokens("")).openapi()
    definitions = description["components"]["schemas"]
    for route, operations in description["paths"].items():
        for method, operation in operations.items():
            yield (path := f"route {method.upper()} {route}")
            for parameter in operation.get("parameters", ()):
                yield (taken := f"{path} takes {parameter['name']}")
                yield from keys(taken, parameter["schema"], definitions)
            for code, response in operation["responses"].items():
                answer = response.get("content", {}).get("application/json", {}).get("schema", {})
                if code.startswith("2"):
                    yield f"{path} answers {code}"
                    # These answer with a status, whose fields stand once, under GET /v1/runs/{id}.
                    if method == "get":
                        yield from keys(f"{path} gives ", answer, definitions)
                    elif answer:
                        yield f"{path} gives {answer['$ref'].rpartition('/')[2]}"
    for name in ("Changes", "Problem"):
        yield from keys(f"body {name} ", definitions[name], definitions)


if __name__ == "__main__":
    STORED.write_text("".join(f"{line}\n" for line in sorted(stored() | current())), encoding="utf-8")
