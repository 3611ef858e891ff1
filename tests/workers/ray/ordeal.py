"""One run on a cluster whose nodes die, fall silent and join, and whose head is restarted."""

import json
import os
import re
import subprocess
import time
from contextlib import suppress

import httpx

from modco.service._common import UnreachableError
from modco.service._job import load_job
from modco.service._runs import Client
from tests.workers.harness import PATIENCE, wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, IMPATIENT, Testbed

JOB = "alpha-pro-spice"
SETTINGS = ["seed=1", "algorithm.population=20"]
RUN = "ordeal"
BLIP_SECONDS = 5


class Service:
    def __init__(self):
        self._process = subprocess.Popen(
            ["modco", "serve", "--ray", ADDRESS], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self.client = Client("http://127.0.0.1:8765")
        wait_until(self._answers)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def nodes(self):
        return {worker.node for worker in self.client.workers()}

    def wait_for_work_on(self, node):
        wait_until(lambda: any(worker.node == node and worker.busy for worker in self.client.workers()))

    def generations(self):
        status = self.client.status(RUN)
        assert status.state == "running", status
        return status.counts.generations

    def wait_for_progress(self):
        enough = self.generations() + 2
        wait_until(lambda: self.generations() >= enough)

    def lost_attempts(self):
        token = {"Authorization": f"Bearer {os.environ['MODCO_TOKEN']}"}
        metrics = httpx.get(f"{self.client.url}/metrics", headers=token, trust_env=False).text
        return int(re.search(r'verdict="lost"\} (\d+)', metrics)[1])

    def _answers(self):
        assert self._process.poll() is None, "modco serve has exited"
        with suppress(UnreachableError):
            return self.client.list()


class Stopwatch:
    def __init__(self):
        self._last = time.monotonic()

    def lap(self, what):
        now = time.monotonic()
        print(f"{now - self._last:6.1f} s  {what}", flush=True)
        self._last = now


def ordeal(short):
    os.environ.update(MODCO_HOME=str(DISK / "home"), MODCO_TOKEN="a-token-for-the-ordeal")
    watch, cluster = Stopwatch(), Testbed(IMPATIENT if short else {})
    start_cluster(cluster, "ash", "birch")
    service = Service()
    service.client.submit(load_job(JOB, [*SETTINGS, "budget.generations=1000000"]), id=RUN)
    service.wait_for_work_on("ash")
    service.wait_for_work_on("birch")
    watch.lap("a head, two nodes and the service start, and both nodes simulate")

    lose_nodes(cluster, service, watch, short)
    if not short:
        restart_cluster(cluster, "cedar", "elm")
        service.wait_for_work_on("elm")
        service.wait_for_progress()
        watch.lap("the head is killed and restarted; the running service carries on")
    service.kill()
    restart_cluster(cluster, "cedar" if short else "elm", "fir")
    service = Service()
    service.wait_for_progress()
    service.client.pause(RUN)
    generations = service.client.wait(RUN, PATIENCE).counts.generations + 2
    service.client.change(RUN, {"budget": {"generations": generations}})
    service.client.resume(RUN)
    assert service.client.wait(RUN, PATIENCE).state == "finished"
    watch.lap("head and service are killed and restarted; the run finishes")

    compare(service.client.result(RUN).model_dump(mode="json"), on_one_machine(generations))
    watch.lap("the same run on one machine")


def start_cluster(cluster, *nodes):
    cluster.start_head()
    for node in nodes:
        cluster.start_node(node, "--num-cpus=1")


def restart_cluster(cluster, old_node, new_node):
    cluster.kill("head")
    cluster.kill(old_node)
    start_cluster(cluster, new_node)


def lose_nodes(cluster, service, watch, short):
    cluster.start_node("cedar", "--num-cpus=1")
    service.wait_for_work_on("cedar")
    watch.lap("a third node starts, joins and gets work")

    if not short:
        service.wait_for_work_on("birch")
        cluster.cut_off("birch")
        time.sleep(BLIP_SECONDS)
        cluster.reconnect("birch")
        service.wait_for_progress()
        service.wait_for_work_on("birch")
        watch.lap(f"a node is cut off for {BLIP_SECONDS} s, and works again")

    service.wait_for_work_on("ash")
    cluster.kill("ash")
    if not short:
        wait_until(lambda: "ash" not in service.nodes())
        service.wait_for_progress()
        watch.lap("a node is killed; the run goes on")

    cluster.cut_off("birch")
    wait_until(lambda: service.nodes() == {"cedar"})
    cluster.reconnect("birch")
    service.wait_for_progress()
    lost = service.lost_attempts()
    assert lost, "the faults hit no simulation"
    watch.lap(f"a node is cut off until it is given up; the run goes on, with {lost} attempts lost so far")
    cluster.kill("birch")


def on_one_machine(generations):
    settings = [f"--set={setting}" for setting in (*SETTINGS, f"budget.generations={generations}")]
    run = subprocess.run(
        ["modco", "run", JOB, "--workers=0", "--json", *settings],
        env=os.environ | {"MODCO_HOME": str(DISK / "other-home")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def compare(result, expected):
    assert expected["candidates"] and expected["counts"]["simulations"]
    assert result["counts"]["failed"] == 0
    for part in ("counts", "constraints", "candidates", "front", "population"):
        assert result[part] == expected[part], f"{part} differ:\n{result[part]}\n{expected[part]}"
    print("Counts, candidates, front and population equal the one-machine result:", result["counts"])
