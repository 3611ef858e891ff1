"""A Ray cluster on one machine: each node has its own network stack, host name, processes and disk.

It all lives in namespaces that have no route out and that end with the command. Needs root and iproute2.
"""

import os
import secrets
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

import psutil
import pytest

from tests.workers.harness import PATIENCE, is_gone, wait_until

ROOT = Path(__file__).parents[3]
IMPORT_PATH = f"{ROOT}:{ROOT / 'deploy/package'}"
"""These tests and this checkout's modco, whichever is installed."""
SUBNET = "10.77.0"
ADDRESS = f"{SUBNET}.1:6379"
DISK = Path("/dev/shm")
"""Every host mounts an empty file system of its own here, for its home and its temporary files."""
IMPATIENT = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_timeout_ms": "2000",
    "RAY_health_check_failure_threshold": "4",
}
"""Makes a head give up a silent node in about ten seconds."""

_NEW_HOST = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
_BOOT = f"""
ip link set lo up; mount -t tmpfs disk {DISK}; hostname "$0"
echo "127.0.0.1 localhost $0" > {DISK}/hosts; mount --bind {DISK}/hosts /etc/hosts
echo "nameserver 127.0.0.1" > {DISK}/resolv.conf; mount --bind {DISK}/resolv.conf /etc/resolv.conf"""
# The setting that keeps Ray from finding its address by way of a public one also refuses to join a head.
RAY_FOR_NODES = """
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda _: "{address}"
main()"""
STUCK_AGENTS = """
import os, pathlib, sys, time
if any(word.endswith(("dashboard/agent.py", "runtime_env/agent/main.py")) for word in sys.orig_argv):
    pathlib.Path(__file__).with_name(f"stuck-{os.getpid()}").touch()
    time.sleep(600)
"""
"""As `sitecustomize.py`, it holds up Ray's agents as they start, like a slow file system. Each leaves a mark."""
_SMALL = ["--object-store-memory=80000000", "--disable-usage-stats", "--include-log-monitor=false"]


def _can_isolate():
    tools = shutil.which("unshare") and shutil.which("ip")
    return bool(tools) and subprocess.run([*_NEW_HOST, "true"], capture_output=True).returncode == 0


needs_namespaces = pytest.mark.skipif(not _can_isolate(), reason="needs root, unshare and iproute2")


def isolated(*command):
    """The command line that runs a command on a new host, `head`, which has only loopback."""
    settings = [f"HOME={DISK}", f"TMPDIR={DISK}", f"PYTHONPATH={IMPORT_PATH}"]
    return [*_NEW_HOST, "sh", "-ec", f'{_BOOT}; "$@"', "head", "env", *settings, *command]


def play(scenario, *arguments, **options):
    """Call a function of the tests on such a host."""
    module = scenario.__globals__["__spec__"].name  # Its `__module__` may be `__main__`.
    call = f"from {module} import {scenario.__name__} as play; play(*{arguments!r})"
    return subprocess.run(isolated(sys.executable, "-c", call), **options)


class Testbed:
    """Make it only inside `isolated`. This process is on the head's host."""

    __test__ = False

    def __init__(self, head_settings=()):
        assert os.uname().nodename == "head" and list(psutil.net_if_addrs()) == ["lo"]
        _ip("link add switch type bridge", f"address add {SUBNET}.1/24 dev switch", "link set switch up")
        # With this file, a head does not ask cloud metadata addresses where it runs.
        (DISK / "ray_bootstrap_config.yaml").write_text("{}")
        os.environ.update(
            PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(16),
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
            RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:1",
            RAY_worker_niceness="0",
        )
        self._head_settings = dict(head_settings)
        self._numbers = count(2)
        self._hosts = {}

    def start_head(self):
        command = ["ray", "start", "--head", "--block", "--include-dashboard=false", "--num-cpus=0", *_SMALL]
        log = self._start("head", [*command, f"--node-ip-address={SUBNET}.1"], self._head_settings)
        wait_until(lambda: "Ray runtime started" in log.read_text() or is_gone(self._hosts["head"]))
        assert not is_gone(self._hosts["head"]), log.read_text()

    def start_node(self, name, *options, **environment):
        """Returns before the node has joined."""
        address = f"{SUBNET}.{next(self._numbers)}"
        ray = [sys.executable, "-c", RAY_FOR_NODES.format(address=address), "start", "--block"]
        ray += [f"--address={ADDRESS}", f"--node-ip-address={address}", *_SMALL, *options]
        self._start_host(name, address, ray, environment)

    def run_outside(self, *command):
        """The output of a command on a host that is on the network but not in the cluster."""
        log = self._start_host("outsider", f"{SUBNET}.{next(self._numbers)}", command, {})
        self._hosts.pop("outsider").wait(PATIENCE)
        return log.read_text()

    def kill(self, name):
        host = self._hosts.pop(name)
        processes = [] if is_gone(host) else [host, *host.children(recursive=True)]
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        wait_until(lambda: all(map(is_gone, processes)))

    def cut_off(self, name):
        _ip(f"link set {name} nomaster")

    def reconnect(self, name):
        _ip(f"link set {name} master switch")

    def disk_of(self, name):
        return Path(f"/proc/{self._hosts[name].children()[0].pid}/root{DISK}")

    def _start_host(self, name, address, command, environment):
        plug_in = f"until ip link set eth0 up; do sleep 0.1; done; ip address add {address}/24 dev eth0"
        log = self._start(
            name, [*_NEW_HOST, "sh", "-ec", f'{_BOOT}; {plug_in}; "$@"', name, *command], environment
        )
        (first,) = wait_until(self._hosts[name].children)
        _ip(
            f"link add {name} type veth peer name eth0 netns {first.pid}", f"link set {name} master switch up"
        )
        return log

    def _start(self, name, command, environment):
        log = DISK / f"{name}.log"
        with log.open("w") as output:
            self._hosts[name] = psutil.Popen(
                command,
                env=os.environ | environment | {"PYTHONUNBUFFERED": "1"},
                cwd="/",
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        return log


def _ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)
