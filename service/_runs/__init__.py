"""Starting, stopping and changing runs, in this process or through a service."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._runs.api import measure_yield, resume, run
    from modco.service._runs.client import Client
    from modco.service._runs.runs import Runs
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["Client", "Runs", "measure_yield", "resume", "run"]
