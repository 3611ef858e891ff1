"""Slurm's commands. A job is known by its name, which is chosen before it is submitted."""

import os
import re
import shutil
import subprocess
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

ANSWER_SECONDS = 120
_IDS_AT_ONCE = 1_000
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED"),
    *("REVOKED", "TIMEOUT"),
}
_TRY_AGAIN = re.compile(
    "unable to contact|timed out|temporarily|connect(ion)? (refused|failure)|zero bytes|MaxSubmit|standby mode",
    re.IGNORECASE,
)
_NOT_PASSED_ON = re.compile(
    r"SQUEUE_.*|SCANCEL_.*|SBATCH_(WAIT|ARRAY_INX|CLUSTERS|SIGNAL)|SLURM_(?!CONF$|CONF_SERVER$|JWT$|CLUSTERS$).*"
)
"""Defaults that would hide jobs or block, and the description of an allocation that modco itself runs in."""


class SchedulerError(Exception):
    """In the scheduler's own words."""

    def __init__(self, words: str, *, is_passing: bool = False) -> None:
        super().__init__(words)
        self.is_passing = is_passing or bool(_TRY_AGAIN.search(words))


class SlurmJob(NamedTuple):
    id: str
    state: str
    was_preempted: bool
    """Also if it then ended by itself within its grace time."""
    reason: str

    @property
    def has_ended(self) -> bool:
        return self.state in _ENDED


def missing() -> list[str]:
    absent = [program for program in ("sbatch", "squeue", "scancel") if not shutil.which(program)]
    fix = "Start modco on a machine that can submit jobs, such as a login node."
    return [f"Slurm's {absent[0]} is not on PATH. {fix}"] if absent else []


def submit(options: Sequence[str], script: str, env: Mapping[str, str]) -> None:
    _run(["sbatch", *options], script, env)


def jobs() -> dict[str, list[SlurmJob]]:
    """All of this user's that the scheduler remembers, by name, in one query."""
    columns = "--Format=JobID:|,State:|,PreemptTime:|,Reason:|,Name:|"
    listing = _run(["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}", columns])
    found: dict[str, list[SlurmJob]] = {}
    for line in listing.splitlines():
        fields = [field.strip() for field in line.strip().removesuffix("|").split("|")]
        if len(fields) >= 5:
            number, state, preempted, *reason, name = fields
            job = SlurmJob(number, state, any(map(str.isdigit, preempted)), "|".join(reason))
            found.setdefault(name, []).append(job)
    return found


def cancel(names: Collection[str]) -> None:
    listed = jobs()
    ids = [job.id for name in names for job in listed.get(name, ()) if not job.has_ended]
    for start in range(0, len(ids), _IDS_AT_ONCE):
        _run(["scancel", "--quiet", *ids[start : start + _IDS_AT_ONCE]])


def _run(command: Sequence[str], stdin: str = "", env: Mapping[str, str] = os.environ) -> str:
    try:
        done = subprocess.run(
            command,
            input=stdin,
            env={name: value for name, value in env.items() if not _NOT_PASSED_ON.fullmatch(name)},
            cwd="/",
            capture_output=True,
            encoding="utf-8",
            errors="surrogateescape",
            timeout=ANSWER_SECONDS,
            start_new_session=True,  # Ctrl-C is for modco, and must not pass for a refusal.
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise SchedulerError(f"{command[0]} gave no answer in {ANSWER_SECONDS} s.", is_passing=True) from None
    except OSError as error:
        raise SchedulerError(f"Cannot start {command[0]}: {error.strerror}.", is_passing=True) from None
    if done.returncode:
        words = (done.stderr or done.stdout).strip().encode(errors="replace").decode()[-2000:]
        raise SchedulerError(
            words or f"{command[0]} ended with code {done.returncode}.", is_passing=done.returncode < 0
        )
    return done.stdout
