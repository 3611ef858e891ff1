"""Distributed multi-objective optimisation of expensive simulators."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from modco.service._api import resume, run
    from modco.service._client import Client
    from modco.service._errors import ConflictError, ModcoError, NotFoundError
    from modco.service._job import Job
    from modco.service._models import Design, Result, Status
    from modco.simulators._errors import JobError

__all__ = [
    "Client",
    "ConflictError",
    "Design",
    "Job",
    "JobError",
    "ModcoError",
    "NotFoundError",
    "Result",
    "Status",
    "resume",
    "run",
]

# Imported on first use, so that commands and workers load only what they need.
_MODULES = {
    "Client": "service._client",
    "ConflictError": "service._errors",
    "Design": "service._models",
    "Job": "service._job",
    "JobError": "simulators._errors",
    "ModcoError": "service._errors",
    "NotFoundError": "service._errors",
    "Result": "service._models",
    "Status": "service._models",
    "resume": "service._api",
    "run": "service._api",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("modco")
        if name == "algorithms":
            return _import_module("modco.algorithms")
        if name not in _MODULES:
            raise AttributeError(f"module 'modco' has no attribute {name!r}")
        return getattr(_import_module(f"modco.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "algorithms"]
