"""`flock`, which is certain among the processes of one machine."""

import errno
import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from modco.service._common.errors import ConflictError, StorageError

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


class Lock:
    """Held by one process at a time, and freed by the system however that process ends."""

    def __init__(self, path: Path, refusal: str) -> None:
        with explained(path):
            self._file = path.open("a")
        # `is_held` takes the lock for an instant, and a stopping run for a little longer.
        deadline = time.monotonic() + 1
        try:
            while not _try_lock(path, self._file.fileno(), fcntl.LOCK_EX):
                if time.monotonic() > deadline:
                    raise ConflictError(refusal)
                time.sleep(0.01)
        except BaseException:
            self._file.close()
            raise

    def close(self) -> None:
        # Closing alone would not free it while a forked child has a copy.
        if not self._file.closed:
            with suppress(OSError), self._file:  # Another machine may have removed the file.
                fcntl.flock(self._file, fcntl.LOCK_UN)

    @staticmethod
    def is_held(path: Path) -> bool:
        with explained(path), suppress(FileNotFoundError), path.open() as file:
            return not _try_lock(path, file.fileno(), fcntl.LOCK_SH)
        return False


def _try_lock(path: Path, descriptor: int, kind: int) -> bool:
    with explained(path):
        try:
            fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            raise StorageError(
                f"Cannot lock {path}: {error.strerror}. Its file system must have locks, if only within each "
                "machine. Have Lustre mounted with `flock` or `localflock`, and NFS with its lock service "
                "running or with `local_lock=all`; or set MODCO_HOME to a folder on another file system."
            ) from error
    return True


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"Cannot use {path}: {error.strerror}. MODCO_HOME must be a folder that you can write, with free space."
        ) from error
