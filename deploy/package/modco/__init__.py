"""Distributed multi-objective optimisation of expensive simulators."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from modco._facade import import_on_use as _import_on_use

if _TYPE_CHECKING:
    from modco.service._common import (
        ConflictError,
        Design,
        Explanation,
        ModcoError,
        NotFoundError,
        Result,
        RunComparison,
        Status,
    )
    from modco.service._job import Job, write_job
    from modco.service._runs import (
        Client,
        compare,
        explain,
        files,
        fork,
        job,
        measure_yield,
        result,
        resume,
        run,
    )
    from modco.simulators._common import JobError

__all__ = [
    "Client",
    "ConflictError",
    "Design",
    "Explanation",
    "Job",
    "JobError",
    "ModcoError",
    "NotFoundError",
    "Result",
    "RunComparison",
    "Status",
    "compare",
    "explain",
    "files",
    "fork",
    "job",
    "measure_yield",
    "result",
    "resume",
    "run",
    "write_job",
]

if not _TYPE_CHECKING:
    _listed = _import_on_use(__name__, __file__)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("modco")
        if name == "algorithms":
            return _import_module("modco.algorithms")
        return _listed(name)

    def __dir__() -> list[str]:
        return [*__all__, "algorithms"]
