"""Which machine has a run or a home, and whether it is alive. Nothing here writes.

The record is an empty file that says it all in its name, so that one rename changes it, also on a full disk.
Its owner touches it as a heartbeat.
"""

import errno
import logging
import os
import re
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Self
from urllib.parse import quote

from modco.service._common.locks import explained
from modco.service._common.uncached import open_uncached

BEAT_SECONDS = 1.0
LEASE_SECONDS = 20.0
"""An owner that has been watched this long without a heartbeat may be replaced."""
DOUBT_SECONDS = 3.0
"""How long a heartbeat that looks old is watched before that is reported. The clocks may differ."""
MOST_SKEW = 86400.0
"""A heartbeat that looks older than this is not watched first."""
GONE = (errno.ENOENT, errno.ESTALE)

_NAME = re.compile(r"owner\.(\d+)\.(taking|held|free)\.([0-9a-f]*)\.(\d+)\.(.*)")
_watched: dict[Path, tuple[int, float]] = {}
"""By record: its last heartbeat, and since when this process has seen no other. So waits overlap."""

log = logging.getLogger("modco")


@dataclass(frozen=True, order=True)
class Owner:
    folder: Path
    term: int
    """Rises with each owner, so that no name comes twice."""
    state: str
    """`taking` until the machine before has been shut out, then `held`, then `free`."""
    boot: str
    device: int
    """Two mounts on one machine may have separate locks too."""
    host: str

    @classmethod
    def all_of(cls, folder: Path) -> list[Self]:
        """The last one counts. Others are left by a race to be the first, or by restoring over a home."""
        with explained(folder), suppress(FileNotFoundError):
            found = filter(None, map(_NAME.fullmatch, os.listdir(folder)))  # noqa: PTH208
            return sorted(cls(folder, int(m[1]), m[2], m[3], int(m[4]), m[5]) for m in found)
        return []

    @classmethod
    def of(cls, folder: Path) -> Self | None:
        return max(cls.all_of(folder), default=None)

    @classmethod
    def elsewhere(cls, folder: Path) -> Self | None:
        """One that has not let go, and of whose life `flock` here may know nothing."""
        owner = cls.of(folder)
        return owner if owner and owner.state != "free" and not owner.is_here else None

    @property
    def name(self) -> str:
        return f"owner.{self.term}.{self.state}.{self.boot}.{self.device}.{self.host}"

    @property
    def is_here(self) -> bool:
        here = self.successor()
        is_same_mount = (self.boot, self.device) == (here.boot, here.device)
        return self.host == here.host and (is_same_mount or self.state == "free")

    @property
    def shares_memory(self) -> bool:
        """Whether only processes of this machine can have the folder's files mapped."""
        return self.state != "taking" and self.is_here

    def successor(self) -> Self:
        """This process, as the next owner."""
        with explained(self.folder):
            device = self.folder.stat().st_dev
        host, boot = _machine()
        return replace(self, term=self.term + 1, state="taking", boot=boot, device=device, host=host)

    def seems_alive(self) -> bool:
        """Quick, and good enough to report. One that has just died still does."""
        if (beat := self.look()) is None:
            return True
        if self._silence() >= LEASE_SECONDS or self._died_in_a_reboot(beat):
            return False
        age = abs(time.time() - beat / 1e9)
        return age < LEASE_SECONDS or (age < MOST_SKEW and self._beats_within(DOUBT_SECONDS))

    def is_alive(self) -> bool:
        """Waits for the next heartbeat, or until the lease has run out by this machine's clock alone."""
        if (beat := self.look()) and self._died_in_a_reboot(beat):
            return False
        if self._beats_within(min(DOUBT_SECONDS, LEASE_SECONDS)):
            return True
        if (left := LEASE_SECONDS - self._silence()) > 1:
            log.warning("%s has %s, but is silent. Waiting %.0f s for it.", self.host, self.folder, left)
        return self._beats_within(LEASE_SECONDS)

    def look(self) -> int | None:
        """The time of its last heartbeat; None if the record has just been renamed."""
        path = self.folder / self.name
        with explained(path):
            try:
                with open_uncached(path) as file:
                    beat = os.fstat(file.fileno()).st_mtime_ns
            except OSError as error:
                if error.errno not in GONE:
                    raise
                return None
        if _watched.get(path, (None,))[0] != beat:
            _watched[path] = beat, time.monotonic()
        return beat

    def _silence(self) -> float:
        now = time.monotonic()
        return now - _watched.get(self.folder / self.name, (0, now))[1]

    def _beats_within(self, seconds: float) -> bool:
        first = self.look()
        while first is not None:
            is_last_look = self._silence() >= seconds
            if self.look() != first:
                break
            if is_last_look:
                return False
            time.sleep(BEAT_SECONDS / 10)
        return True

    def _died_in_a_reboot(self, beat: int) -> bool:
        host, boot = _machine()
        return self.host == host and self.boot != boot and beat / 1e9 < time.time() - time.monotonic()


@cache
def _machine() -> tuple[str, str]:
    """Its name, and what tells it from another of that name."""
    boot = ""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    return quote(socket.gethostname(), safe="")[:100], boot
