"""modco, killing itself at a chosen step: python -m tests.service.detached.victim MOMENT COUNT ARGUMENT..."""

import os
import signal
import subprocess
import sys
from itertools import count

from modco.service._cli import main
from modco.service._engine.handles import RunHandles
from modco.service._engine.pool_supervisor import PoolSupervisor
from modco.service._engine.session import Session
from modco.service._journal import Collected
from modco.simulators._stages.detached import slurm


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def submit_late(options, script, env):
    """The sbatch of a killed coordinator may still get through, after the next has looked."""
    late = subprocess.Popen(
        ["sh", "-c", 'sleep 3; exec sbatch "$@"', "sh", *options],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=env,
    )
    late.stdin.write(script.encode())
    late.stdin.close()


def nothing(*_):
    pass


def always(*_):
    return True


MOMENTS = {
    # The function, which of its calls count, and what is done in its place before the kill.
    "journalled": (PoolSupervisor, "start", lambda _, task: task.batch.handle, nothing),
    "prepared": (slurm, "submit", always, nothing),
    "submitting": (slurm, "submit", always, submit_late),
    "submitted": (slurm, "submit", always, slurm.submit),
    "collected": (Session, "record", lambda _, entry: isinstance(entry, Collected), nothing),
    "committed": (RunHandles, "committed", lambda handles: handles._collected, nothing),
}


def arm(moment, nth):
    owner, name, counts, last_act = MOMENTS[moment]
    original, calls = getattr(owner, name), count(1)

    def fatal(*arguments):
        if counts(*arguments) and next(calls) == nth:
            last_act(*arguments)
            die()
        return original(*arguments)

    setattr(owner, name, fatal)


if __name__ == "__main__":
    _, moment, nth, *arguments = sys.argv
    if moment in MOMENTS:
        arm(moment, int(nth))
    sys.argv[1:] = arguments
    main()
