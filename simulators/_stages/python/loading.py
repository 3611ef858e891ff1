"""Imports a python stage's function."""

import importlib
import posixpath
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from modco.simulators._stages.failures import MachineError, SimulationError
from modco.simulators._stages.python.calls import blame
from modco.simulators._stages.python.function import ShippedFunction, StageFunction

Function = Callable[..., Any]
_IMPORT_STATE = threading.RLock()

BENCHMARK_FUNCTION = "modco.simulators._problems:simulate"
"""The stage of every built-in problem. Journals hold this name, so it stays wherever the function goes."""
_MOVED = {BENCHMARK_FUNCTION: "modco.simulators._benchmarks.registry:simulate"}


def place_and_name(reference: str) -> tuple[str, str]:
    """The file or module of `place:name`, and the function's name there."""
    place, _, name = _MOVED.get(reference, reference).rpartition(":")
    return place, name


class JobModules:
    """A job's own modules, seen only within `visible`, so that two jobs' `model.py` never meet."""

    def __init__(self, stage: StageFunction, folder: Path) -> None:
        roots = _roots(stage)
        self._paths = [str(folder / root) for root in roots]
        self._names = {name for root in roots for name in module_names(stage, root)}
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


def load(stage: StageFunction, folder: Path | None) -> Function:
    """The stage's function. If it comes from the job's files, these are in `folder` and visible."""
    source: Any = stage.source
    if isinstance(source, ShippedFunction) and source.problem:
        raise SimulationError(
            "The function cannot be sent to another process",
            f"{source.problem}\nOpen files, locks and connections must be made inside the function.",
        )
    try:
        if isinstance(source, str):
            place, name = place_and_name(source)
            source = reduce(getattr, name.split("."), _import(stage, place, folder))
        elif isinstance(source, ShippedFunction):
            source = source.unpack()
    except ModuleNotFoundError as error:
        raise MachineError(
            f"Stage {stage.name!r} cannot be loaded: {error}. "
            f"Install it for {sys.executable}, or list its file in the stage's `files`."
        ) from None
    except (Exception, SystemExit) as error:
        failure = blame(error)
        raise SimulationError(f"Cannot load the function: {failure.cause}", failure.details) from None
    if not callable(source):
        raise SimulationError(f"{stage.source} is not a function")
    function: Function = source
    return function


def _import(stage: StageFunction, place: str, folder: Path | None) -> ModuleType:
    if not place.endswith(".py"):
        return importlib.import_module(place)
    assert folder is not None
    path = PurePosixPath(posixpath.normpath(place))
    root = _roots(stage)[0]
    if path.parent != root:
        return importlib.import_module(_dotted(path.relative_to(root)))
    # Not by name, since a file may be called `beam.v2.py`.
    spec = spec_from_file_location(path.stem, folder / path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[path.stem] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _roots(stage: StageFunction) -> list[PurePosixPath]:
    """The folders to import from: that of the function's file or of its package, then the job's."""
    top = PurePosixPath()
    place = stage.source.rpartition(":")[0] if isinstance(stage.source, str) else ""
    own = root = PurePosixPath(posixpath.normpath(place)).parent if place.endswith(".py") else top
    while root != top and str(root / "__init__.py") in stage.files:
        root = root.parent
    return list(dict.fromkeys([root, own, top]))


def module_names(stage: StageFunction, root: PurePosixPath) -> Iterator[str]:
    for path in map(PurePosixPath, stage.files):
        if path.suffix == ".py" and path.is_relative_to(root):
            parts = path.relative_to(root).with_suffix("").parts
            yield from (".".join(parts[: depth + 1]) for depth in range(len(parts)))


def _dotted(path: PurePosixPath) -> str:
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")
