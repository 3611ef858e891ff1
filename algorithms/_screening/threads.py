"""Keeps linear algebra on one thread while any model is at work."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np


class _SharedLimit:
    """The number of threads is the whole process's, so the last to leave restores what the first found."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._first: Any = None

    def __enter__(self) -> None:
        with self._lock:
            # Everyone sets it, as a BLAS built on OpenMP keeps a number for each calling thread.
            limit = _thread_pools().limit(limits=1, user_api="blas")
            if not self._inside:
                self._first = limit
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._first.restore_original_limits()


_limit = _SharedLimit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Threads only slow down matrices this small, and their number would change the rounding.

    Any number of callers may be inside at once, and may nest.
    """
    with _limit, np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
