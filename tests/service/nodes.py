"""Machines that share a home, each with a name and `flock`s of its own."""

import fcntl
import os
from contextlib import contextmanager
from pathlib import Path

from modco.service._common import owners

_flock = fcntl.flock


def become(patch, host, locks, lease_seconds):
    """`patch` is `setattr` or its like. Each lock is taken on a stand-in for the file, in the folder `locks`."""
    stand_ins = {}

    def flock(file, kind):
        descriptor = file if isinstance(file, int) else file.fileno()
        if kind == fcntl.LOCK_UN:
            if stand_in := stand_ins.pop(descriptor, None):
                stand_in.close()
            return
        stand_in = Path(locks, f"{host}-{os.fstat(descriptor).st_ino}").open("a")  # noqa: SIM115
        try:
            _flock(stand_in, kind)
            if kind & fcntl.LOCK_EX:
                stand_ins[descriptor], stand_in = stand_in, None
        finally:
            if stand_in:
                stand_in.close()

    patch(fcntl, "flock", flock)
    patch(owners, "_machine", lambda: (host, host.encode().hex()))
    patch(owners, "LEASE_SECONDS", lease_seconds)
    patch(owners, "DOUBT_SECONDS", lease_seconds / 2)
    patch(owners, "BEAT_SECONDS", lease_seconds / 20)


class Nodes:
    def __init__(self, folder):
        self._folder = folder

    @contextmanager
    def on(self, host, lease_seconds=60):
        """This process is that machine for a while."""
        import pytest  # Not at the top, where each command would wait for it.

        with pytest.MonkeyPatch.context() as patches:
            become(patches.setattr, host, self._folder, lease_seconds)
            yield

    def family(self, host, lease_seconds=3, **environment):
        """Its commands run on that machine."""
        from tests.service.processes import Family

        (site := self._folder / host).mkdir(exist_ok=True)
        (site / "sitecustomize.py").write_text(
            "import sys\n"
            "if sys.orig_argv[1:3] == ['-m', 'modco']:\n"
            f"    sys.path.append({str(Path(__file__).parents[2])!r})\n"
            "    from tests.service.nodes import become\n"
            f"    become(setattr, {host!r}, {str(self._folder)!r}, {lease_seconds})\n"
        )
        path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
        return Family(PYTHONPATH=path, **environment)
