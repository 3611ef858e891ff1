"""A design's files: each input deck made again from the job, the results that are there, and notes on the rest."""

import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from modco.service._common import NOTES_FILE, ConflictError, NewFile
from modco.service._queries.simulations import Rerun, Simulation, simulations_of
from modco.service._queries.stored import Stored
from modco.simulators._common import InputError, matching
from modco.simulators._stages import Deck, FolderContents, contents_of, deck_of, open_ordinary

CHANGED = ".after"
"""Ends the name of an input file as the simulation has left it."""
_MOST_LISTED = 20
_ANEW, _WARNING = "Results: simulated anew", "WARNING: "


def trial_files(stored: Stored, trial: int) -> list[NewFile]:
    """The notes come last. Results are only opened when they are read."""
    simulations = simulations_of(stored, trial)
    files, lines = [], [f"Trial {trial} of run {stored.folder.id}."]
    alike: dict[tuple[int, tuple[str, ...]], list[str]] = {}
    if not simulations:
        lines.append("The job has only formulas, so a design has no files.")
    if trial in stored.imported:
        lines.append("Its figures are imported: this job has not simulated it.")
    for simulation, place in zip(simulations, _places(simulations), strict=True):
        try:
            folder = _Folder(simulation, simulations)
        except OSError as error:  # A running run may be sweeping them.
            raise ConflictError(
                f"The files of trial {trial} changed while being read: {error}. Ask again."
            ) from None
        files += [replace(file, name=f"{place}/{file.name}") for file in folder.files.values()]
        alike.setdefault((simulation.stage, tuple(folder.notes)), []).append(place)
    if any(_WARNING in note and note.startswith(_ANEW) for _, notes in alike for note in notes):
        lines.append(f"{_WARNING}a new simulation does not agree with the run. See below.")
    for (_, notes), places in alike.items():
        lines += ["", _heading(places), *(f"  {line}" for note in notes for line in note.splitlines())]
    if any(simulation.is_missing() for simulation in simulations):
        lines += ["", f"To make the missing results: modco files {stored.folder.id} {trial} DIR --simulate"]
    text = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in "\n".join(lines))
    return [*files, NewFile.holding(NOTES_FILE, f"{text}\n".encode())]


def _heading(places: list[str]) -> str:
    """Of one stage's folders that have the same notes."""
    if len(places) == 1:
        return f"{places[0]}/"
    numbers = (place.partition("/")[2].partition("-")[0] for place in places)
    return f"{places[0].partition('/')[0]}/, {len(places)} folders: {', '.join(numbers)}"


def _places(simulations: list[Simulation]) -> Iterator[str]:
    """STAGE, or STAGE/NUMBER-CASE for a stage that has several."""
    several, seen = Counter(simulation.stage for simulation in simulations), Counter[int]()
    for simulation in simulations:
        seen[simulation.stage] += 1
        stage, names = simulation.simulator.name, simulation.stored.plan.cases.names
        if several[simulation.stage] == 1:
            yield stage
        elif simulation.cases:
            case = re.sub(r"[^\w=+.-]+", "_", names[simulation.cases[0]])[:50].strip("._")
            yield f"{stage}/{simulation.cases[0] + 1:0{len(str(len(names)))}}-{case}"
        else:
            yield f"{stage}/{seen[simulation.stage]}"


class _Folder:
    """One simulation's."""

    def __init__(self, simulation: Simulation, others: list[Simulation]) -> None:
        self._simulation, self._spec = simulation, simulation.simulator.spec
        self.files: dict[str, NewFile] = {}
        self.notes: list[str] = []
        cases = simulation.stored.plan.cases
        if len(simulation.cases) > 1:
            names = "; ".join(cases.names[case] for case in simulation.cases)
            self.notes.append(
                "For every case." if len(simulation.cases) == len(cases) else f"For the cases: {names}"
            )
        if not simulation.has_inputs:
            name = simulation.simulator.input_names[int(np.isfinite(simulation.inputs).argmin())]
            self.notes.append(f"No files: its input {name} is not known, as an earlier step gave none.")
            return
        try:
            self._add_deck(deck_of(simulation.simulator, simulation.trial, simulation.inputs.tolist()))
        except InputError as error:
            self.notes.append(f"No input files: {error}")
        self._add_needed(others)
        self._add_results()

    def _add_deck(self, deck: Deck) -> None:
        for name, file in deck.files.items():
            self.files[name] = (
                NewFile(name, None) if file.folder else NewFile.holding(name, file.content, file.executable)
            )
        for step, command in enumerate(deck.commands):
            stdin = f" < {shlex.quote(deck.stdin)}" if deck.stdin and not step else ""
            self.notes.append(f"Command: {shlex.join(command)}{stdin}")
        if deck.env:
            self.notes.append(
                f"Environment: {' '.join(f'{k}={shlex.quote(v)}' for k, v in deck.env.items())}"
            )
        if not deck.commands:
            self.notes.append("inputs.json holds what the function was called with.")

    def _add_needed(self, others: list[Simulation]) -> None:
        """What earlier stages hand on replaces the job's files, but no template."""
        simulator = self._simulation.simulator
        own = self.files.keys() - simulator.files.keys()
        for needed, producer in zip(simulator.needed, self._simulation.producers(others), strict=True):
            if producer and (results := producer.results()):
                found = contents_of(results).files
                handed = {name for p in producer.simulator.spec.produces for name in matching(p, found)}
                names = {name for pattern in needed.patterns for name in matching(pattern, handed)}
                self.files |= {name: _stored_file(name, found[name]) for name in sorted(names - own)}
            elif self._simulation.results():
                self.notes.append(
                    f"{', '.join(needed.patterns)}: from an earlier stage, as this one left it."
                )
            else:
                self.notes.append(
                    f"Missing input: {', '.join(needed.patterns)}, which an earlier stage makes."
                )

    def _add_results(self) -> None:
        simulation = self._simulation
        note = simulation.attempt and simulation.attempt.note
        if simulation.has_failed and note:
            self.notes.append(f"It failed in the run: {note.error}")
        rerun = None if simulation.kept else simulation.rerun()
        if results := simulation.results():
            self._add_contents(contents_of(results), rerun.left_out if rerun else [])
        if rerun:
            self.notes.append(_verdict(simulation, rerun))
        elif simulation.kept:
            self.notes.append(f"Results: as the run kept them, from trial {simulation.trial}.")
        elif simulation.wrote_nothing:
            self.notes.append("The function left no files in its folder.")
        else:
            self.notes.append(f"Results are missing: {self._why_missing()}.")
        if not results and (log := rerun.log if rerun else note.log if note else ""):
            self.files.setdefault("modco-tail.log", NewFile.holding("modco-tail.log", log.encode()))
            self.notes.append("modco-tail.log is the end of what it printed.")

    def _add_contents(self, contents: FolderContents, left_out: list[str]) -> None:
        inputs = dict(self.files)
        folders = {name[:at] for name in inputs for at, letter in enumerate(name) if letter == "/"}
        left_out = [*left_out, *(f"{name!r}: {why}" for name, why in contents.left_out.items())]
        found = [_stored_file(*entry) for entry in contents.files.items()]
        for file in (*found, *(NewFile(name, None) for name in contents.empty_folders)):
            parents = (file.name[:at] for at, letter in enumerate(file.name) if letter == "/")
            if any(parent in inputs and inputs[parent].open for parent in parents):
                left_out.append(f"{file.name!r}: its folder has the name of an input file")
            elif file.name not in inputs and file.name not in folders:
                self.files[file.name] = file
            elif file.open and not (file.name in inputs and file.equals(inputs[file.name])):
                name = file.name + CHANGED
                while name in inputs or name in contents.files:
                    name += CHANGED
                self.files[name] = replace(file, name=name)
                self.notes.append(f"The simulation changed {file.name}. {name} is how it left it.")
        self.notes += [f"Left out: {entry}." for entry in left_out[:_MOST_LISTED]]
        if len(left_out) > _MOST_LISTED:
            self.notes.append(f"Left out: {len(left_out) - _MOST_LISTED:,} more.")

    def _why_missing(self) -> str:
        simulation, keep = self._simulation, self._spec.keep
        attempt, folder = simulation.attempt, simulation.recorded_folder
        if attempt is None and simulation.outputs is None:
            return "the run did not simulate it, as the design's fate was decided before"
        if attempt is None or attempt.verdict == "reused":
            return "its outputs were taken over from another run or a start file, without the folder"
        if folder and not folder.startswith("/"):
            return f"they were left on another node, in {folder}"
        if folder:
            return f'the folder was swept, as keep = "{keep}" spares only the candidates of the time, and failures'
        if keep == "none" or (keep == "failed" and not simulation.has_failed):
            return f'keep = "{keep}" does not keep them'
        if attempt.verdict not in ("ok", "failed"):
            return "its attempt was cut short"
        return 'it left no folder here. On a cluster, keep = "candidates" keeps only those of failures'


def _stored_file(name: str, path: Path) -> NewFile:
    return NewFile(name, partial(open_ordinary, path), os.access(path, os.X_OK))


def _verdict(simulation: Simulation, rerun: Rerun) -> str:
    recorded = None if simulation.has_failed else simulation.outputs
    if rerun.outputs is None:
        opening = "It" if recorded is None else f"{_WARNING}unlike in the run, it"
        return f"{_ANEW}. {opening} failed: {rerun.error}"
    new = dict(zip(simulation.simulator.outputs, rerun.outputs, strict=True))
    if recorded is None:
        opening = f"{_WARNING}it failed in the run, but now gave" if simulation.has_failed else "It gave"
        return f"{_ANEW}. {opening} {', '.join(f'{name} = {value!r}' for name, value in new.items())}."
    old = dict(zip(new, recorded.tolist(), strict=True))
    if differing := [f"{name} = {new[name]!r}, not {old[name]!r}" for name in new if new[name] != old[name]]:
        return f"{_ANEW}. {_WARNING}the outputs differ from the recorded ones: {'; '.join(differing)}."
    return f"{_ANEW}, with the same outputs as the run has recorded."
