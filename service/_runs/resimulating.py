"""Simulates a design again for the sake of its files. Nothing of that enters the journal."""

import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from modco.service._common import ConflictError, Lock, ModcoError, RunFolder, StorageError
from modco.service._engine import Engine, Options, creation
from modco.service._queries import AGAIN, Rerun, Simulation, opened, simulations_of
from modco.simulators._stages import (
    Archives,
    Attempt,
    Batch,
    MachineError,
    Note,
    SimulationError,
    left_out_of,
    pack,
    unpack,
    whole_or_not_at_all,
)

BUSY_PAUSES = (1, 4, 15, 40)
"""Seconds between the attempts of a simulator that says it is busy."""
UNPLACED_SECONDS = {"machine": 10, "cluster": 600}
"""How long a simulation that fits nowhere waits. A cluster may add a node for it."""


def simulate_missing(folder: RunFolder, trial: int, options: Options, engine: Callable[[], Engine]) -> None:
    """Workers are only started if something is missing."""
    with opened(folder) as stored:
        simulations = simulations_of(stored, trial)
    if not any(simulation.is_missing() for simulation in simulations):
        return
    with _workspace(folder, trial) as scratch:
        resimulation = _Resimulation(simulations, scratch, options)
        wanted = resimulation.wanted()
        stages = tuple(stored.plan.stages[index] for index in sorted({each.stage for each in wanted}))
        creation.check_runnable(stored.job, replace(stored.plan, stages=stages), options)
        resimulation.run(wanted, engine(), stored.job.run.concurrency)


@contextmanager
def _workspace(folder: RunFolder, trial: int) -> Iterator[Path]:
    again = folder.path / AGAIN
    refusal = f"Trial {trial} is being simulated for its files already. Ask again when that has ended."
    try:
        again.mkdir(exist_ok=True)
        with closing(Lock(again / f"{trial}.lock", refusal)):
            for stale in again.glob(f".{trial}-*"):  # Left by a process that was killed.
                shutil.rmtree(stale, ignore_errors=True)
            with tempfile.TemporaryDirectory(
                prefix=f".{trial}-", dir=again, ignore_cleanup_errors=True
            ) as path:
                yield Path(path)
    except (OSError, MachineError) as error:
        raise StorageError(f"Cannot keep the new results in {again}: {error}") from error
    finally:
        if (
            not folder.journal.exists()
        ):  # The run was deleted meanwhile, and a worker has made its folder again.
            shutil.rmtree(folder.path, ignore_errors=True)


class _Resimulation:
    def __init__(self, simulations: list[Simulation], scratch: Path, options: Options) -> None:
        self._simulations, self._scratch = simulations, scratch
        self._patience = UNPLACED_SECONDS["cluster" if options.address else "machine"]
        # Under the run's own id, its simulations would be cancelled when the run stops.
        self._name = f"{simulations[0].stored.folder.id}.files-{secrets.token_hex(4)}"

    def wanted(self) -> list[Simulation]:
        """The missing ones, and those whose files they need and cannot have from a folder."""
        wanted = {simulation for simulation in self._simulations if simulation.is_missing()}
        for simulation in reversed(self._simulations):
            for producer in simulation.producers(self._simulations) if simulation in wanted else ():
                if producer and producer.has_inputs and producer not in wanted and not self._repack(producer):
                    wanted.add(producer)
        return [simulation for simulation in self._simulations if simulation in wanted]

    def run(self, wanted: list[Simulation], engine: Engine, concurrency: int | None) -> None:
        try:
            for _, of_one_stage in groupby(wanted, lambda simulation: simulation.stage):
                self._run_stage([*of_one_stage], engine, concurrency or len(wanted))
        finally:
            engine.abandon_errands(self._name)

    def _run_stage(self, waiting: list[Simulation], engine: Engine, at_once: int) -> None:
        simulator = waiting[0].simulator.with_keys(keep="none")
        running: dict[Future[Attempt], Simulation] = {}
        notes: dict[Simulation, list[Note]] = {simulation: [] for simulation in waiting}
        stuck_since = time.monotonic()
        while waiting or running:
            while waiting and len(running) < at_once:
                simulation = waiting.pop(0)
                if (archives := self._archives(simulation)) is None:
                    _store(simulation, Rerun(outputs=None, error="An earlier stage gave no files for it."))
                    continue
                design = np.array([simulation.trial]), np.array([simulation.inputs])
                batch = Batch(
                    self._name, simulator, *design, self._scratch / "work", (archives,), self._scratch
                )
                running[engine.simulate(batch)] = simulation
            for done in wait(running, 1, FIRST_COMPLETED).done:
                simulation, attempt, stuck_since = running.pop(done), done.result(), time.monotonic()
                notes[simulation].append(attempt.notes.get(0, Note("ok")))
                if _is_worth_another_try(simulation, notes[simulation]):
                    waiting.append(simulation)
                else:
                    self._keep(simulation, attempt, notes[simulation][-1])
            obstacle = engine.pool.capacity_for(simulator).warning
            if not obstacle or simulator.spec.queue or any(worker.busy for worker in engine.pool.workers()):
                stuck_since = time.monotonic()
            elif time.monotonic() > stuck_since + self._patience:
                raise ModcoError(f"Cannot simulate stage {simulator.name!r}. {obstacle}")

    def _archives(self, simulation: Simulation) -> Archives | None:
        """None if files that it needs are lacking."""
        needed = [producer and _handed_on(producer) for producer in simulation.producers(self._simulations)]
        if len(present := [name for name in needed if name and (self._scratch / name).exists()]) < len(
            needed
        ):
            return None
        produced = _handed_on(simulation) if simulation.simulator.spec.produces else ""
        return Archives(produced, tuple(present), _whole(simulation))

    def _repack(self, producer: Simulation) -> bool:
        if (results := producer.results()) and not producer.has_failed:
            with suppress(SimulationError):
                pack(results, producer.simulator.spec.produces, self._scratch / _handed_on(producer))
                return True
        return False

    def _keep(self, simulation: Simulation, attempt: Attempt, note: Note) -> None:
        outputs = attempt.outputs[0].tolist() if note.verdict == "ok" else None
        rerun = Rerun(outputs=outputs, error=note.error, log=note.log)
        (draft := self._scratch / simulation.name).mkdir()
        if (archive := self._scratch / _whole(simulation)).exists():
            unpack(archive, ["**"], draft)
            rerun.left_out = left_out_of(archive)
            archive.unlink()
        _store(simulation, rerun, draft)


def _handed_on(simulation: Simulation) -> str:
    return f"{simulation.name}.tar"


def _whole(simulation: Simulation) -> str:
    return f"{simulation.name}-whole.tar"


def _is_worth_another_try(simulation: Simulation, notes: list[Note]) -> bool:
    """After a pause, if the simulator is busy. A failure that the run met too is what was asked for."""
    busy = sum(note.verdict == "busy" for note in notes)
    if notes[-1].verdict == "busy":
        if busy > len(BUSY_PAUSES):
            raise ConflictError(
                f"Stage {simulation.simulator.name!r} stays busy. {notes[-1].error}. Try again later."
            )
        time.sleep(BUSY_PAUSES[busy - 1])
        return True
    is_answer = notes[-1].verdict == "ok" or (notes[-1].verdict == "failed" and simulation.has_failed)
    return not is_answer and len(notes) - busy <= simulation.simulator.spec.retries


def _store(simulation: Simulation, rerun: Rerun, draft: Path | None = None) -> None:
    """The record comes last, so that a reader never meets half a folder."""
    simulation.rerun_record.unlink(missing_ok=True)
    shutil.rmtree(simulation.rerun_folder, ignore_errors=True)
    if draft:
        draft.rename(simulation.rerun_folder)
    with whole_or_not_at_all(simulation.rerun_record) as file:
        file.write(rerun.model_dump_json().encode(errors="replace"))
