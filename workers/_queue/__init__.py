"""Simulations as batch jobs, beside a pool's slots."""

from modco.workers._queue.pool import QueuePool

__all__ = ["QueuePool"]
