"""A million simulations, and a crowded service: python -m tests.benchmarks.scale

Takes about three minutes, and 600 MB of disk.
"""

import asyncio
import json
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil

from modco.service._common import Home
from modco.service._journal import database
from modco.service._queries import Archive
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import TOKEN, Family, saved, serving, simulations_of

RUNS, CLIENTS, POLLING_SECONDS = 20, 50, 20
ZDT1 = {"problem": "zdt1", "seed": 1, "algorithm": {"name": "gde3"}}


def peak_megabytes(process, peak=0):
    """Waits for the process to end."""
    watched = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, watched.memory_info().rss)
        time.sleep(0.02)
    return peak / 1e6


def committed(archive, run):
    with database.reading(archive.home.find(str(run)).journal) as journal:
        return journal.execute("SELECT max(id) FROM attempts").fetchone()


def long_run(folder):
    archive, each = Archive(Home(folder)), {}
    with Family(MODCO_HOME=str(folder)) as family:
        for size in (100_000, 1_000_000):
            job = saved(ZDT1 | {"budget": {"simulations": size}}, folder)
            peak = peak_megabytes(family.start("run", job, "--id", size, "--workers", 0))
            each[size] = archive.status(str(size)).timing.seconds / size
            disk = archive.home.find(str(size)).journal.stat().st_size / 1e6
            print(
                f"{size:>9,} simulations: {each[size] * 1e6:.1f} µs a trial, {peak:.0f} MB peak, {disk:.0f} MB on disk"
            )
        print(f"time per trial grew {each[size] / each[100_000]:.2f} times")
        for label in ("extended", "killed"):
            started, before = time.monotonic(), committed(archive, size)
            process = family.start("resume", size, "--workers", 0, "--set", "budget.simulations=2000000")
            while committed(archive, size) <= before:
                time.sleep(0.02)
            print(
                f"resuming the {label} run: a new simulation is committed after {time.monotonic() - started:.1f} s"
            )
            process.kill()
            process.wait()


async def poll(url, runs, latencies):
    """One client, asking about ten times a second. Plain sockets, as an HTTP library would take the service's cores."""
    reader, writer = await asyncio.open_connection(url.host, url.port)
    rng = np.random.default_rng()
    deadline = time.monotonic() + POLLING_SECONDS
    while (started := time.monotonic()) < deadline:
        writer.write(
            f"GET /v1/runs/{rng.choice(runs)} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n\r\n".encode()
        )
        head = await reader.readuntil(b"\r\n\r\n")
        size = int(head.lower().split(b"content-length:")[1].split()[0])
        assert json.loads(await reader.readexactly(size))["state"] == "running"
        latencies.append(time.monotonic() - started)
        await asyncio.sleep(rng.uniform(0, 0.2))
    writer.close()


def crowded_service(folder, label, job, workers):
    async def crowd():
        await asyncio.gather(*(poll(httpx.URL(service.url), runs, latencies) for _ in range(CLIENTS)))

    latencies = []
    with serving("--workers", workers, MODCO_HOME=str(folder / label)) as service:
        runs = [
            service.client.submit(job | {"seed": seed, "budget": {"time": "1h"}}).id for seed in range(RUNS)
        ]
        before = np.array([simulations_of(service.client, run) for run in runs])
        asyncio.run(crowd())
        shares = [simulations_of(service.client, run) for run in runs] - before
    typical, worst = np.percentile(latencies, [50, 99]) * 1e3
    print(
        f"{RUNS} {label} runs, {len(latencies) / POLLING_SECONDS:.0f} requests a second: median {typical:.1f} ms, "
        f"99th percentile {worst:.1f} ms; {min(shares):,} to {max(shares):,} simulations a run"
    )


def main():
    os.environ.pop("MODCO_URL", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        long_run(folder)
        for label in ("command", "zdt1"):
            (folder / label).mkdir()
        crowded_service(folder, "command", shell_data(f"sleep 0.2\n{ANSWER}"), workers=20)
        crowded_service(folder, "zdt1", ZDT1, workers=0)


if __name__ == "__main__":
    main()
