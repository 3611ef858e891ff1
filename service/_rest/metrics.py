"""Prometheus metrics. No label holds a user's text or a run's id, so the number of series is fixed."""

import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from modco.service._common import AttemptVerdict, RunState, Status
from modco.service._rest.problems import documented
from modco.service._rest.requests import TheRuns
from modco.service._runs import Runs

MEDIA_TYPE = "text/plain; version=0.0.4"

router = APIRouter(responses=documented(401))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(runs: TheRuns) -> Response:
    """In Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Service(runs))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=MEDIA_TYPE)


@dataclass(eq=False)
class _Service(Collector):
    runs: Runs

    def collect(self) -> Iterator[Metric]:
        statuses = list(self._statuses())
        yield _by_state(statuses)
        yield self._by_verdict()
        engine, live = self.runs.engine, [status for status in statuses if status.state == "running"]
        gauges = {
            "runs_with_warnings": (sum(bool(run.warnings) for run in live), "Running runs with a warning"),
            "slots": (engine.pool.slots, "Slots that the workers offer"),
            "slots_busy": (engine.busy, "Slots that simulations occupy"),
            "pool_up": (not engine.pool.outage, "0 while Ray is lost, else 1"),
            "last_result_timestamp_seconds": (
                engine.last_result,
                "When an attempt last ended; 0 if none has",
            ),
            "home_free_bytes": (shutil.disk_usage(self.runs.home.path).free, "Free space for journals"),
        }
        for name, (value, meaning) in gauges.items():
            yield GaugeMetricFamily(f"modco_{name}", meaning, float(value))

    def _by_verdict(self) -> Metric:
        meaning = "Attempts since the service started; ok and failed ones are simulations"
        family = CounterMetricFamily("modco_simulations", meaning, labels=["verdict"])
        for verdict in get_args(AttemptVerdict):
            family.add_metric([verdict], self.runs.engine.verdicts[verdict])
        return family

    def _statuses(self) -> Iterator[Status]:
        page = self.runs.list()
        yield from page.items
        while page.next:
            page = self.runs.list(page.next)
            yield from page.items


def _by_state(statuses: list[Status]) -> Metric:
    counts = Counter(status.state for status in statuses)
    family = GaugeMetricFamily("modco_runs", "Runs in the home", labels=["state"])
    for state in get_args(RunState):
        family.add_metric([state], counts[state])
    return family
