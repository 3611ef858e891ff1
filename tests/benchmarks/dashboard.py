"""How soon a run of a million simulations opens in the dashboard, and how much an open page slows a run.

    python -m tests.benchmarks.dashboard

The run is gde3 on ZDT1 inside the service's own process. Its simulations cost next to nothing, so all
processor time that the page takes from the service shows in the run's speed.
"""

import statistics
import time
from tempfile import TemporaryDirectory

import psutil

from tests.service.dashboard.browser import DRAWN, Visit, chromium
from tests.service.processes import TOKEN, serving

MILLION = 1_000_000
TIMED_SIMULATIONS = 300_000
WATCHED = (False, True, True, False, False, True)
OPENINGS = 3


def job(**budget):
    return {"problem": "zdt1", "seed": 1, "algorithm": "gde3", "budget": budget}


def signed_in(browser):
    """A page with nothing in its cache."""
    page = Visit(browser).page
    page.add_init_script(f"localStorage.setItem('modco-token /', '{TOKEN}')")
    return page


def timed_run(browser, service, watched):
    """The run's seconds, and the processor seconds of the service's own process."""
    page, process = signed_in(browser), psutil.Process(service.process.pid)
    before = sum(process.cpu_times()[:2])
    run = service.client.submit(job(simulations=TIMED_SIMULATIONS)).id
    if watched:
        page.goto(f"{service.url}/#/runs/{run}")
    seconds = service.client.wait(run).timing.seconds
    used = sum(process.cpu_times()[:2]) - before
    page.context.close()
    service.client.delete(run)
    return seconds, used


def opening(browser, service, run, *, from_list=False):
    """Seconds until the status shows, until the candidates do, and until every chart is drawn."""
    page, times = signed_in(browser), []
    if from_list:
        page.goto(service.url)
        page.wait_for_function("() => window.Plotly")
    start = time.perf_counter()
    page.goto(f"{service.url}/#/runs/{run}", wait_until="commit")
    for selector in (".tile", ".comparison", DRAWN):
        page.wait_for_function("(selector) => document.querySelector(selector)", arg=selector)
        times.append(time.perf_counter() - start)
    page.context.close()
    return times


def show_opening(label, times):
    status, candidates, charts = (statistics.median(column) for column in zip(*times, strict=True))
    print(
        f"opening, {label}: status {status:.2f} s, candidates {candidates:.2f} s, all charts {charts:.2f} s"
    )


def show_openings(label, browser, service, run):
    for way, from_list in (("by its address, nothing cached", False), ("from the list of runs", True)):
        times = [opening(browser, service, run, from_list=from_list) for _ in range(OPENINGS)]
        show_opening(f"{label}, {way}", times)


def measure_opening(browser, service):
    run = service.client.submit(job(time="1h")).id
    while service.client.status(run).counts.simulations < MILLION:
        time.sleep(0.5)
    show_opening("running, first visitor", [opening(browser, service, run)])
    show_openings("running", browser, service, run)
    service.client.cancel(run)
    simulations = service.client.wait(run).counts.simulations
    show_openings(f"stopped at {simulations:,} simulations", browser, service, run)
    service.client.delete(run)


def measure_slowing(browser, service):
    runs = [(watched, timed_run(browser, service, watched)) for watched in WATCHED]
    for column, label in enumerate(("run's time", "service's processor time")):
        closed, open_ = (
            [times[column] for watched, times in runs if watched == side] for side in (False, True)
        )
        slowing = statistics.median(open_) / statistics.median(closed) - 1
        each = [", ".join(f"{seconds:.2f}" for seconds in side) for side in (closed, open_)]
        print(f"{label}: {slowing:+.1%} with a page open (without: {each[0]} s; with: {each[1]} s)")


def main():
    with (
        TemporaryDirectory() as home,
        serving("--workers", 0, MODCO_HOME=home) as service,
        chromium() as browser,
    ):
        measure_opening(browser, service)
        measure_slowing(browser, service)


if __name__ == "__main__":
    main()
