"""Checks that a python stage's function exists, without running any of the user's code."""

import ast
import posixpath
import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from modco.simulators._common import suggestion
from modco.simulators._stages.python.function import StageFunction
from modco.simulators._stages.python.loading import module_names, place_and_name


def why_missing(stage: StageFunction) -> str | None:
    if not isinstance(stage.source, str):
        return None
    place, name = place_and_name(stage.source)
    if place.endswith(".py"):
        file = stage.files.get(posixpath.normpath(place))
        if file is None:
            return f"{place} is not among the job's files. Put it beside the job file."
        return _why_not_defined(file.content, place, name)
    if place in module_names(stage, PurePosixPath()):
        return None
    if place == "__main__":
        return f"{name!r} was defined in a script or notebook. Run the job from there, with the function."
    spec = _find_module(place, [*stage.import_path, *sys.path])
    if spec is None:
        return f"The module {place!r} is not installed. Install it, or name a file: 'model.py:{name}'."
    with suppress(OSError):
        if spec.origin and spec.origin.endswith(".py"):
            return _why_not_defined(Path(spec.origin).read_bytes(), place, name)
    return None


def _find_module(name: str, path: list[str]) -> ModuleSpec | None:
    """Unlike `importlib.util.find_spec`, this does not import the packages on the way."""
    top, *inner = name.split(".")
    spec = (PathFinder.find_spec(top, path) or find_spec(top)) if top.isidentifier() else None
    for part in inner:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return spec


def _why_not_defined(source: bytes, place: str, name: str) -> str | None:
    try:
        tree = ast.parse(source, place)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        return f"{place} is not valid Python: {error}."
    defined = {bound for node in ast.walk(tree) if (bound := _bound_name(node))}
    if defined & {name.partition(".")[0], "*", "__getattr__", "globals"}:
        return None
    functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
    return f"{place} has no function {name!r}. {suggestion(name, functions) if functions else 'Define it.'}"


def _bound_name(node: ast.AST) -> str | None:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return node.name
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    if isinstance(node, ast.Name) and (isinstance(node.ctx, ast.Store) or node.id == "globals"):
        return node.id
    return None
