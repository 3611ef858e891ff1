"""Starts the driver and clears up after it, however it or the pool's process ends.

Ray may exit its driver at any moment without clean-up, so this process never imports Ray.
"""

import ctypes
import os
import select
import shutil
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from modco.simulators._stages import WRAPPER_SCRIPT

_PR_SET_CHILD_SUBREAPER = 36
_DRIVER_SECONDS = 5
_GIVE_UP_SECONDS = 10
_GUARD_SECONDS = 2
"""For the guards to end their simulators and remove their folders, once their workers are gone."""


def main() -> None:
    channel, folder = int(sys.argv[1]), Path(sys.argv[2])
    os.set_inheritable(channel, False)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    driver = os.fork()
    if driver == 0:
        _drive(channel, folder)
    # A batch system signals every process. The pool's own then hangs up, and there is still work to do.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _wait_for_driver(driver, channel)
    _end_descendants(driver)
    shutil.rmtree(folder, ignore_errors=True)


def _drive(channel: int, folder: Path) -> NoReturn:
    try:
        os.setpgid(0, 0)
        from modco.workers._ray.startup import drive

        drive(channel, folder)
    except BaseException:
        traceback.print_exc()
    os._exit(0)


def _wait_for_driver(driver: int, channel: int) -> None:
    """Until it exits, or has had its time to do so after the pool hung up."""
    hang_up = select.poll()
    hang_up.register(channel, select.POLLHUP)
    while not hang_up.poll(100):
        if driver in _reap():
            return
    deadline = time.monotonic() + _DRIVER_SECONDS
    while driver not in _reap() and time.monotonic() < deadline:
        time.sleep(0.01)


def _end_descendants(driver: int) -> None:
    """Orphans become our children, a generation at a time. Without /proc, Ray and the guards see to them."""
    with suppress(OSError):
        os.killpg(driver, signal.SIGKILL)
    started = time.monotonic()
    while (children := _children()) and (waited := time.monotonic() - started) < _GIVE_UP_SECONDS:
        for child in children:
            with suppress(OSError):
                if waited > _GUARD_SECONDS or os.getsid(child) == os.getpid():
                    os.kill(child, signal.SIGKILL)
        time.sleep(0.01)
        _reap()


def _children() -> list[int]:
    children = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parent = (process / "stat").read_bytes().rpartition(b")")[2].split()[1]
            if int(parent) == os.getpid() and not _lingers(process):
                children.append(int(process.name))
    return children


def _lingers(process: Path) -> bool:
    """Such a simulation ends by itself, unless a coordinator comes back for it."""
    return f"/{WRAPPER_SCRIPT}\0".encode() in (process / "cmdline").read_bytes()


def _reap() -> list[int]:
    ended = []
    with suppress(ChildProcessError):
        while child := os.waitpid(-1, os.WNOHANG)[0]:
            ended.append(child)
    return ended
