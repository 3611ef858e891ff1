"""Finds and imports a python stage's function."""

import ast
import importlib
import posixpath
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from modco.simulators._errors import suggestion
from modco.simulators._failures import SimulationError
from modco.simulators._python.calls import blame
from modco.simulators._python.shipping import ShippedFunction
from modco.simulators._simulator import Simulator

Function = Callable[..., Any]
_IMPORT_STATE = threading.RLock()


class JobModules:
    """A job's own modules, seen only within `visible`, so that two jobs' `model.py` never meet."""

    def __init__(self, simulator: Simulator, folder: Path) -> None:
        roots = _roots(simulator)
        self._paths = [str(folder / root) for root in roots]
        self._names = {name for root in roots for name in _module_names(simulator, root)}
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def visible(self) -> Iterator[None]:
        with _IMPORT_STATE:
            hidden = self._swap(self._modules)
            sys.path[:0] = self._paths
            try:
                yield
            finally:
                self._modules = self._swap(hidden)
                for path in self._paths:
                    with suppress(ValueError):
                        sys.path.remove(path)

    def _swap(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        removed = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(modules)
        return removed


def load(simulator: Simulator, folder: Path | None) -> Function:
    """The stage's function. If it comes from the job's files, these are in `folder` and visible."""
    source = simulator.python
    if isinstance(source, ShippedFunction) and source.problem:
        raise SimulationError(
            "The function cannot be sent to another process",
            f"{source.problem}\nOpen files, locks and connections must be made inside the function.",
        )
    try:
        if isinstance(source, str):
            place, _, name = source.rpartition(":")
            source = reduce(getattr, name.split("."), _import(simulator, place, folder))
        elif isinstance(source, ShippedFunction):
            source = source.unpack()
    except (Exception, SystemExit) as error:
        failure = blame(error)
        raise SimulationError(f"Cannot load the function: {failure.cause}", failure.details) from None
    if not callable(source):
        raise SimulationError(f"{simulator.python} is not a function")
    return source


def _import(simulator: Simulator, place: str, folder: Path | None) -> ModuleType:
    if not place.endswith(".py"):
        return importlib.import_module(place)
    assert folder is not None
    path = PurePosixPath(posixpath.normpath(place))
    root = _roots(simulator)[0]
    if path.parent != root:
        return importlib.import_module(_dotted(path.relative_to(root)))
    # Not by name, since a file may be called `beam.v2.py`.
    spec = spec_from_file_location(path.stem, folder / path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[path.stem] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _roots(simulator: Simulator) -> list[PurePosixPath]:
    """The folders to import from: that of the function's file or of its package, then the job's."""
    top = PurePosixPath()
    place = simulator.python.rpartition(":")[0] if isinstance(simulator.python, str) else ""
    own = root = PurePosixPath(posixpath.normpath(place)).parent if place.endswith(".py") else top
    while root != top and str(root / "__init__.py") in simulator.files:
        root = root.parent
    return list(dict.fromkeys([root, own, top]))


def _module_names(simulator: Simulator, root: PurePosixPath) -> Iterator[str]:
    for path in map(PurePosixPath, simulator.files):
        if path.suffix == ".py" and path.is_relative_to(root):
            parts = path.relative_to(root).with_suffix("").parts
            yield from (".".join(parts[: depth + 1]) for depth in range(len(parts)))


def _dotted(path: PurePosixPath) -> str:
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def why_missing(simulator: Simulator) -> str | None:
    """Why the function cannot be found, as far as that shows without running any of the user's code."""
    if not isinstance(simulator.python, str):
        return None
    place, _, name = simulator.python.rpartition(":")
    if place.endswith(".py"):
        file = simulator.files.get(posixpath.normpath(place))
        if file is None:
            return f"{place} is not among the job's files. Put it beside the job file."
        return _why_not_defined(file.content, place, name)
    if place in sys.modules or place in set(_module_names(simulator, PurePosixPath())):
        return None
    spec = _find_module(place, [*simulator.import_path, *sys.path])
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
