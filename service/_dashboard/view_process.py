"""Makes view models in a process of its own, where they do not hold up the coordinator's interpreter."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from modco.service._common import RunFolder
from modco.service._dashboard.view_model import make_view_model
from modco.service._queries import opened

NICENESS = 10


class MadeView(NamedTuple):
    view_model: str
    """As JSON."""
    cost: float
    """In processor seconds."""


class ViewProcess:
    """For one thread at a time, but any may close it. The process ends with its input, so also with ours."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def make(self, folder: RunFolder) -> MadeView | None:
        """None if it could not be made. The next call starts afresh."""
        try:
            process = self._process = self._process or _start()
            assert process.stdin and process.stdout
            process.stdin.write(f"{json.dumps(str(folder.path))}\n".encode())
            process.stdin.flush()
            return MadeView(*json.loads(process.stdout.readline()))
        except (OSError, ValueError):
            self.close()
            return None

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # The caller meets the same error when it makes the view model itself, and can report it properly.
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def _answer_requests() -> None:
    os.nice(NICENESS)
    for line in sys.stdin:
        started = time.process_time()
        with opened(RunFolder(Path(json.loads(line)))) as stored:
            view_model = make_view_model(stored).model_dump_json()
        print(json.dumps(MadeView(view_model, time.process_time() - started)), flush=True)


if __name__ == "__main__":
    _answer_requests()
