"""Chooses and starts a pool."""

from modco.workers._local import InProcessPool
from modco.workers._pool import Listener, Pool, PoolError
from modco.workers._ray import Cluster, Machine, RayPool


def open_pool(listener: Listener, *, workers: int | None, address: str | None) -> Pool:
    """Start a pool and wait until it is ready, or raise `PoolError`.

    `workers` is the most simulations at once. With 0 they run in this process, whatever `address` is;
    with None the cores and each stage's `cpus` decide. Without an `address`, Ray starts on this machine.
    """
    if workers == 0:
        return InProcessPool(listener)
    if workers is not None and workers < 0:
        raise PoolError(f"There cannot be {workers} workers. Give 1 or more, or 0 to run without Ray.")
    if not address or address == "local":
        return RayPool(listener, Machine(workers), address=None)
    return RayPool(listener, Cluster(workers), address)
