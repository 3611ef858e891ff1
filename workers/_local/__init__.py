"""Running tasks in this process, which is also how each Ray actor runs its own."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.workers._local.in_process import InProcessPool
    from modco.workers._local.slots import Slots
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["InProcessPool", "Slots"]
