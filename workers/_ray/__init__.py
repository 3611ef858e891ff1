"""The pool of Ray actors.

    our process                        a session of its own              any node
    pool, scheduler, sites  <-link->   supervisor -> driver      <-Ray->     actor -> executor -> Runner

Ray takes over its driver: it replaces signal handlers, allows one connection at a time, and exits the
process when the cluster dies. So the driver is a child process that only relays `messages`, and every
decision is made here, by the scheduler, without importing Ray.
"""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.workers._ray.pool import RayPool
    from modco.workers._ray.sites import Cluster, Machine
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["Cluster", "Machine", "RayPool"]
