"""The real `modco` command and service, as child processes."""

import json
import os
import secrets
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import httpx
import psutil

import modco
from modco.service._common import Home, NotFoundError
from tests.workers.harness import PATIENCE, is_gone, wait_until

MODCO = (sys.executable, "-m", "modco")
TOKEN, VIEWER_TOKEN = "operator-secret", "viewer-secret"


def command(*arguments, **options):
    return subprocess.run(
        [*MODCO, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def saved(data, folder):
    (path := folder / "job.json").write_text(json.dumps(data))
    return path


def simulations_of(place, run):
    with suppress(NotFoundError):
        return place.status(run).counts.simulations
    return 0


class Family:
    """Starts commands, and finds every process that came of them, orphans too."""

    def __init__(self, **environment):
        self.mark = secrets.token_hex(8)
        self.environment = os.environ | environment | {"FAMILY": self.mark}
        self._started, self._seen = [], set()
        self.closing = ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closing.close()
        for process in self.members():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for process in self._started:
            process.communicate()

    def start(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        process = subprocess.Popen([*MODCO, *map(str, arguments)], env=self.environment, **options)
        self._started.append(process)
        return process

    def members(self):
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("FAMILY") == self.mark:
                    # Ray's processes write their titles over their environment.
                    self._seen |= {process, *process.children(recursive=True)}
        self._seen = {process for process in self._seen if not is_gone(process)}
        return sorted(self._seen, key=lambda process: process.pid)

    def actors(self):
        found = []
        for process in self.members():
            with suppress(psutil.Error):
                if " ".join(process.cmdline()).startswith("ray::") and "IDLE" not in process.cmdline()[0]:
                    found.append(process)
        return found

    def wait_until_gone(self):
        wait_until(lambda: not self.members())


class Service:
    def __init__(self, family, *arguments, **options):
        home = Home(family.environment["MODCO_HOME"])
        self.log = home.path / f"serve-{secrets.token_hex(4)}.log"
        with self.log.open("w") as log:
            self.process = family.start("serve", "--port", 0, *arguments, stdout=log, stderr=log, **options)
        wait_until(lambda: self.process.poll() is not None or "serving" in self.log.read_text())
        assert self.process.poll() is None, self.log.read_text()
        self.url = home.service_url()
        self.client = modco.Client(self.url, TOKEN)
        self.http = httpx.Client(
            base_url=self.url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=PATIENCE, trust_env=False
        )
        family.closing.callback(self.client.close)
        family.closing.callback(self.http.close)

    def finished(self, run):
        status = self.client.wait(run, 10 * PATIENCE)
        assert status.state == "finished", status
        return self.client.result(run)


def with_tokens(**environment):
    return Family(MODCO_TOKEN=TOKEN, MODCO_VIEWER_TOKEN=VIEWER_TOKEN, **environment)


@contextmanager
def serving(*arguments, **environment):
    with with_tokens(**environment) as family:
        service = Service(family, *arguments)
        yield service
        service.process.terminate()
        assert service.process.wait(PATIENCE) == 0
        family.wait_until_gone()
