"""Marks for tests that need something which users may not have."""

import os
import shutil
import socket

import pytest


def program(name, package=None):
    reason = f"needs {name}, which is not on PATH (Debian: apt-get install {package or name})"
    return pytest.mark.skipif(shutil.which(name) is None, reason=reason)


def has_only_loopback():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def _why_no_slurm():
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare"))):
        return "needs Slurm on PATH (Debian: apt-get install slurmctld slurmd slurm-client munge iproute2)"
    if os.geteuid() != 0:
        return "needs root, to start Slurm"
    if not has_only_loopback():
        return "starts Slurm, so needs a network with only loopback: see the last line of .ci/run"
    return ""


slurm = pytest.mark.skipif(bool(_why_no_slurm()), reason=_why_no_slurm())
"""For tests that use `tests.slurm.Slurm`. They must be `slow` too."""
