"""A whole `modco run` stays on loopback and leaves no process."""

import ipaddress
import json
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests import needs
from tests.workers.harness import is_gone
from tests.workers.ray.testbed import DISK, needs_namespaces, play

ADDRESS = re.compile(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"')


def traced_run():
    # With a network card and a route, Ray has an outside address to prefer. The card leads nowhere.
    card = "link add eth0 type veth peer name nowhere", "address add 10.77.0.9/24 dev eth0"
    for command in (*card, "link set nowhere up", "link set eth0 up", "route add default dev eth0"):
        subprocess.run(["ip", *command.split()], check=True)
    calls = "trace=bind,connect,sendto,sendmsg,sendmmsg"
    strace = ["strace", "--daemonize", "-f", "-qq", "--seccomp-bpf", "-e", calls, "-o", DISK / "trace"]
    modco = [
        Path(sys.executable).with_name("modco"),
        "run",
        "alpha-pro",
        "--set=budget.generations=3",
        "--json",
    ]
    with (DISK / "result").open("w") as result:
        subprocess.run([*strace, *modco], stdout=result, check=True)

    ours = {psutil.Process(), *psutil.Process().parents()}
    left = [
        process for process in psutil.process_iter(["name"]) if process not in ours and not is_gone(process)
    ]
    assert [process.info["name"] for process in left] in ([], ["strace"])
    assert json.loads((DISK / "result").read_text())["counts"]["simulations"] > 0
    trace = (DISK / "trace").read_text()
    assert re.search(r"bind\(.*AF_INET", trace) and re.search(r"connect\(.*AF_INET", trace)
    addresses = {ipaddress.ip_address(text.removeprefix("::ffff:")) for text in ADDRESS.findall(trace)}
    assert all(address.is_loopback for address in addresses), addresses
    assert "htons(53)" not in trace, "a name was looked up"


@pytest.mark.slow
@needs_namespaces
@needs.program("strace")
def test_a_run_stays_on_loopback_and_leaves_no_process():
    assert play(traced_run, timeout=600).returncode == 0
