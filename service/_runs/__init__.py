"""Starting, stopping and changing runs, in this process or through a service."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._runs.api import files, fork, measure_yield, resume, run
    from modco.service._runs.asking import compare, explain, job, result
    from modco.service._runs.client import READING_HEADER, Client
    from modco.service._runs.runs import Runs
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "READING_HEADER",
    "Client",
    "Runs",
    "compare",
    "explain",
    "files",
    "fork",
    "job",
    "measure_yield",
    "result",
    "resume",
    "run",
]
