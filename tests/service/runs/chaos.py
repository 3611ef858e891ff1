"""Kills the coordinator, its actors and Ray at random moments, and compares with an unbroken run."""

import random
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

import modco
from modco.service._common import Home
from modco.service._queries import Archive, opened
from tests.service.jobs import ANSWER, essence, shell_data
from tests.service.processes import Family, saved, simulations_of
from tests.workers.harness import wait_until

RUN = "chaos"


@dataclass
class Outcome:
    kills: dict
    equal: bool
    simulations: int
    repeated: int
    """Simulations that started again although they had been committed."""
    survivors: list


def job(script, generations):
    return shell_data(script, constraints={"cheap": "x + y >= 0.2"}, budget={"generations": generations})


def chaos(folder, victims, seed):
    """`victims` is a list of "coordinator", "actor" and "ray"."""
    rng, starts, home = random.Random(seed), folder / "starts", Home(folder / "home")
    starts.touch()
    script = f'echo "$1 $2" >> {starts}\nsetsid sleep 600 &\nsleep 0.05\n{ANSWER}'
    archive, snapshots = Archive(home), []
    with Family(MODCO_HOME=str(home.path)) as family:
        process = family.start("run", saved(job(script, 10**6), folder), "--id", RUN, "--workers", 3)
        for victim in rng.sample(victims, len(victims)):
            _wait_for_work(starts)
            time.sleep(rng.uniform(0, 0.4))
            snapshots.append((_committed(home), len(_lines(starts))))
            _kill(victim, process, family, rng)
            if victim == "coordinator":
                process.wait()
                snapshots.append((_committed(home), len(_lines(starts))))
                process = family.start("resume", RUN, "--workers", rng.randint(1, 4))
        _wait_for_work(starts)
        wait_until(lambda: simulations_of(archive, RUN))
        _kill("coordinator", process, family, rng)
        process.wait()
        generations = archive.status(RUN).counts.generations + 8
        last = family.start("resume", RUN, "--workers", 3, "--set", f"budget.generations={generations}")
        assert last.wait(600) == 0, last.communicate()
        with suppress(AssertionError):
            family.wait_until_gone()
        survivors = [process.cmdline() for process in family.members()]
    result, lines = archive.result(RUN), _lines(starts)
    unbroken = modco.run(job(ANSWER, generations), workers=0, home=folder / "unbroken")
    repeated = set().union(*(committed.intersection(lines[start:]) for committed, start in snapshots))
    kills = {victim: [*victims, "coordinator"].count(victim) for victim in sorted(set(victims))}
    return Outcome(
        kills, essence(result) == essence(unbroken), result.counts.simulations, len(repeated), survivors
    )


def _lines(starts):
    return [tuple(map(float, line.split())) for line in starts.read_text().splitlines()]


def _wait_for_work(starts):
    """More starts than there are slots, so that they are not the last gasps of what was killed."""
    before = len(_lines(starts))
    wait_until(lambda: len(_lines(starts)) > before + 4)


def _committed(home):
    with opened(home.find(RUN)) as stored:
        return {
            tuple(row) for a in stored.reader.attempts() if a.verdict == "ok" for row in a.inputs.tolist()
        }


def _kill(victim, process, family, rng):
    members = family.members()
    if victim == "coordinator":
        process.kill()
        return
    name = rng.choice(["raylet", "gcs_server"])
    candidates = wait_until(family.actors) if victim == "actor" else [p for p in members if _name(p) == name]
    with suppress(psutil.NoSuchProcess):
        rng.choice(candidates).kill()


def _name(process):
    with suppress(psutil.Error):
        return process.name()
