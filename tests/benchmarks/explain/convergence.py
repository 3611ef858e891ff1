"""How often `converged` is wrong, how often it is said where it is right, and what the tracker costs."""

import json
import time

import numpy as np

from modco.algorithms._core import Goals
from modco.algorithms._metrics import ConvergenceTracker
from tests.benchmarks.explain.traces import HELD_OUT, TUNING

WRONG, DONE = 0.02, 0.005
"""Later gains, as shares of the true hypervolume, above which `converged` is wrong and below which it is due."""
CUTS = 20
LATEST_CUT = 0.6
"""Of a run, so that what follows has time to show."""


def verdicts(trace):
    told, quality = trace.load()
    tracker, said = ConvergenceTracker(trace.goals(), len(told[1])), []
    for objectives in told:
        tracker.observe(objectives)
        said.append(tracker.verdict()[0])
    return np.array(said), quality


def share(hits):
    return f"{hits.sum()} of {len(hits)} ({hits.mean():.1%})" if len(hits) else "none"


def report(title, traces):
    rng = np.random.default_rng(0)
    said, gains, stops, ends, wrong = [], [], [], [], []
    for trace in traces:
        words, quality = verdicts(trace)
        converged, later = words == "converged", quality[-1] - quality
        latest = int(LATEST_CUT * len(words))
        cuts = rng.integers(latest, size=CUTS)
        said.append(converged[cuts])
        gains.append(later[cuts])
        if converged[:latest].any():
            stops.append(later[converged.argmax()])
            wrong += [f"{trace.problem} {trace.algorithm} {trace.seed}: {stops[-1]:.1%}"] * int(
                stops[-1] > WRONG
            )
        if later[len(words) // 2] < DONE:
            ends.append(converged[-1])
    said, gains = np.concatenate(said), np.concatenate(gains)
    print(f"{title}: {len(traces)} runs")
    print("  wrong, of all cuts:", share(said & (gains > WRONG)))
    print("  wrong, of the cuts where it was said:", share(gains[said] > WRONG))
    print("  wrong, of the runs stopped at its first saying:", share(np.array(stops) > WRONG), *wrong)
    print("  said, of the cuts where it was due:", share(said[gains < DONE]))
    print("  said at the end, of the runs where it was due half way:", share(np.array(ends)))


def report_filter(trace):
    words, quality = verdicts(trace)
    first = (words == "converged").argmax()
    stop = f"after {first} generations at {-quality[first]:.3f}" if first else "never"
    print(
        f"alpha-pro, seed {trace.seed}: {words[10]} after 10 generations at an excess of {-quality[10]:.2f}; "
        f"converged {stop}; {-quality[-1]:.3f} at the end"
    )


def report_cost(objectives, trials=200_000):
    points = np.abs(np.random.default_rng(0).normal(size=(trials, objectives)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    costs = []
    for size in (1, 100):
        tracker, started = ConvergenceTracker(Goals.plain(objectives), 100), time.process_time()
        for start in range(0, trials, size):
            tracker.observe(points[start : start + size])
        costs.append(f"{1e6 * (time.process_time() - started) / trials:.1f} µs a trial in calls of {size}")
    print(f"{objectives} objectives: {', '.join(costs)}; {len(json.dumps(tracker.state())):,} bytes of state")


def main():
    for name, sets in (("Tuning", TUNING), ("Held out", HELD_OUT)):
        for kind in ("plain", "screened"):
            report(f"{name}, {kind}", sets[kind])
        for trace in sets["filter"]:
            report_filter(trace)
    for objectives in (1, 2, 5, 20):
        report_cost(objectives)
