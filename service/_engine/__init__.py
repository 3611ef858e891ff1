"""The coordinator's shell: carries out its instructions on journals, algorithms and workers."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._engine import creation
    from modco.service._engine.completion import completed, given_job_of, job_of
    from modco.service._engine.creation import check_runnable
    from modco.service._engine.engine import Engine
    from modco.service._engine.handles import withdraw_all
    from modco.service._engine.loop import REQUESTS
    from modco.service._engine.options import Options
    from modco.service._engine.session import Session
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "REQUESTS",
    "Engine",
    "Options",
    "Session",
    "check_runnable",
    "completed",
    "creation",
    "given_job_of",
    "job_of",
    "withdraw_all",
]
