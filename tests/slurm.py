"""A real Slurm on loopback: munged, a controller, and the nodes `n1` and `n2`.

    @needs.slurm
    def test_something(monkeypatch):
        with Slurm(cpus=2) as slurm:
            slurm.export(monkeypatch)

Jobs go to the partition `main`. One in `urgent` cancels those that are in its way. There is no accounting
database, so `sacct` does not work and any account is accepted.
"""

import ctypes
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from tests.needs import has_only_loopback
from tests.workers.harness import is_gone, wait_until

NODES = ("n1", "n2")
_SECOND_ADDRESS = ("127.0.0.2/8", "dev", "lo")
_PR_SET_CHILD_SUBREAPER = 36
_prctl = ctypes.CDLL(None).prctl


class Slurm:
    """`cpus` and `megabytes` are each node's. Other keywords add or replace lines of slurm.conf."""

    def __init__(self, cpus=1, megabytes=4000, **settings):
        self._node = f"CPUs={cpus} RealMemory={megabytes}"
        self._settings = settings
        self._daemons = {}

    def __enter__(self):
        assert has_only_loopback(), "Slurm's daemons listen on every interface"
        # Not pytest's folder: munged wants a short path that everybody may enter.
        self.folder = Path(tempfile.mkdtemp(prefix="slurm"))
        self.folder.chmod(0o755)
        self.scratch = self.folder / "s"
        """The path at which each node has a disk of its own."""
        self.variables = {
            "SLURM_CONF": str(self.folder / "slurm.conf"),
            # Open MPI leaves loopback out as soon as it sees a second address.
            "OMPI_MCA_oob_tcp_if_include": "lo",
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        }
        """What Slurm's commands and mpirun need in their environment."""
        with ExitStack() as undo:
            undo.callback(self.__exit__)
            self._configure()
            self._start_munge()
            self.start_controller()
            for node in NODES:
                self._start_node(node)
            self._wait_for_nodes(NODES)
            undo.pop_all()
        return self

    def __exit__(self, *_):
        for name in reversed(list(self._daemons)):
            self._kill(name)
        shutil.rmtree(self.folder)
        subprocess.run(["ip", "address", "delete", *_SECOND_ADDRESS], capture_output=True)

    @property
    def environment(self):
        return os.environ | self.variables

    def export(self, monkeypatch):
        """Let this process, and all that it starts, reach this Slurm."""
        for name, value in self.variables.items():
            monkeypatch.setenv(name, value)

    def run(self, *command, **variables):
        """The output of one of Slurm's commands, which must succeed."""
        done = self._try(*command, **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def submit(self, *arguments, **variables):
        """The id of a new job."""
        return self.run("sbatch", "--parsable", f"--chdir={self.folder}", *arguments, **variables)

    def jobs(self):
        """The state of every job, ended ones too, by its id."""
        lines = self.run("squeue", "--noheader", "--states=all", "--format=%i %T").splitlines()
        return dict(line.split() for line in lines)

    def queue(self):
        """The ids of the jobs that have not ended."""
        return self.run("squeue", "--noheader", "--format=%i").split()

    def preempt(self, seconds=1):
        """Take every core for an urgent job, and return its id."""
        everything = ["--partition=urgent", f"--nodes={len(NODES)}", "--exclusive"]
        return self.submit(*everything, f"--wrap=sleep {seconds}")

    def start_controller(self):
        self._start("controller", "slurmctld", "-D")
        self._wait("controller", lambda: self._try("squeue").returncode == 0)

    def stop_controller(self):
        """It saves its state first. Jobs go on running."""
        daemon = psutil.Process(int((self.folder / "controller.pid").read_text()))
        daemon.terminate()
        wait_until(lambda: is_gone(daemon))
        self._kill("controller")

    def take_down(self, node):
        """As in a power cut, except that the controller learns of it at once."""
        self._kill(node)
        self.run("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=power cut")

    def bring_back(self, node):
        self._start_node(node)
        self._wait_for_nodes([node])

    def disk_of(self, node):
        """What that node sees at `scratch`."""
        return self.folder / node / "disk"

    def processes(self):
        """All that jobs are running or have left behind on the nodes."""
        found = []
        for node in self._daemons.keys() & NODES:
            for process in self._daemons[node].children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    if process.name() != "slurmd" and not is_gone(process):
                        found.append(process)
        return found

    def log(self, name):
        """That of `munge`, the `controller` or a node."""
        return (self.folder / f"{name}.log").read_text()

    def _configure(self):
        # Slurm resolves names with AI_ADDRCONFIG, which finds nothing while 127.0.0.1 is the only address.
        subprocess.run(["ip", "address", "replace", *_SECOND_ADDRESS], check=True)
        for folder in (self.scratch, self.folder / "state", *map(self.disk_of, NODES)):
            folder.mkdir(parents=True)
        controller_port, *ports = _free_ports(1 + len(NODES))
        settings = {
            "ClusterName": "testbed",
            "SlurmctldHost": f"{socket.gethostname().partition('.')[0]}(127.0.0.1)",
            "SlurmctldPort": controller_port,
            "SlurmUser": "root",
            "AuthInfo": f"socket={self.folder}/munge.socket",
            "StateSaveLocation": self.folder / "state",
            "SlurmctldPidFile": self.folder / "controller.pid",
            "SlurmdPidFile": self.folder / "%n.pid",
            "SlurmdSpoolDir": self.folder / "%n",
            "MailProg": shutil.which("true"),
            # These work without cgroups, and on more cores than the machine has.
            "ProctrackType": "proctrack/linuxproc",
            "TaskPlugin": "task/none",
            "SlurmdParameters": "config_overrides",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_CPU_Memory",
            "DefMemPerCPU": 10,
            "PreemptType": "preempt/partition_prio",
            "PreemptMode": "CANCEL",
            "ReturnToService": 2,
            # Shorter than a site's, so that tests need not wait.
            "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
            "MessageTimeout": 5,
            "KillWait": 5,
        } | self._settings
        lines = [f"{key}={value}" for key, value in settings.items()]
        for node, port in zip(NODES, ports, strict=True):
            lines.append(
                f"NodeName={node} NodeHostname=localhost NodeAddr=127.0.0.1 Port={port} {self._node}"
            )
        lines.append("PartitionName=main Nodes=ALL PriorityTier=1 Default=YES")
        lines.append("PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF")
        (self.folder / "slurm.conf").write_text("\n".join(lines) + "\n")
        # slurmd loads a cgroup plugin even so, and the one for version 2 needs systemd.
        (self.folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")

    def _start_munge(self):
        key, door = self.folder / "munge.key", self.folder / "munge.socket"
        key.touch(0o600)
        key.write_bytes(secrets.token_bytes(64))
        files = [f"--{kind}-file={self.folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._start("munge", "munged", "--foreground", f"--socket={door}", *files)
        self._wait("munge", door.exists)

    def _start_node(self, node):
        mount = ["sh", "-ec", 'mount --bind "$0" "$1"; shift; exec "$@"', self.disk_of(node), self.scratch]
        self._start(node, "unshare", "--mount", *mount, "slurmd", "-D", "-N", node)

    def _wait_for_nodes(self, nodes):
        for node in nodes:
            state = ["sinfo", "--noheader", "--partition=main", f"--nodes={node}", "--format=%T"]
            self._wait(node, lambda state=state: self.run(*state) in ("idle", "mixed", "allocated"))

    def _start(self, name, *command):
        # Jobs detach from slurmd. Below a shell that adopts orphans, they can still be found and ended.
        with (self.folder / f"{name}.log").open("a") as log:
            self._daemons[name] = psutil.Popen(
                ["bash", "-c", '"$@" & wait', name, *command],
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: _prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0),
            )

    def _wait(self, name, is_ready):
        wait_until(lambda: is_gone(self._daemons[name]) or is_ready())
        assert not is_gone(self._daemons[name]), self.log(name)

    def _kill(self, name):
        shell = self._daemons.pop(name)
        if not is_gone(shell):
            shell.suspend()  # It must outlive the daemon, to adopt what is forked meanwhile.
            wait_until(lambda: not _kill_below(shell))
            shell.kill()
        shell.wait()

    def _try(self, *command, **variables):
        return subprocess.run(command, env=self.environment | variables, capture_output=True, text=True)


def _kill_below(parent):
    alive = [process for process in parent.children(recursive=True) if not is_gone(process)]
    for process in alive:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    return alive


def _free_ports(count):
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]
