"""Makes a costly stage ready to run: what it sees, and which files it takes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from modco.simulators._common import (
    SEED,
    Faults,
    File,
    Input,
    InputError,
    JobError,
    matching,
    may_overlap,
    named_in,
    python_file,
    shown,
    suggestion,
)
from modco.simulators._parsing import ByColumn, Curve, NamesFiles, OutputSpec, marked, one_or_list
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.compile.scope import Scope, Symbol
from modco.simulators._problem.plan import CostlyStage, FormulaSurrogate
from modco.simulators._stages import Needed, PythonStage, SimulatedStage, Simulator, placeholders


class StageBuilder:
    def __init__(self, spec: SimulatedStage, key: str, scope: Scope, files: Files, faults: Faults) -> None:
        self._spec = spec
        self._key = key
        self._scope = scope
        self._files = files
        self._faults = faults
        self._seen = self._visible_symbols()
        self._lists = dict(scope.lists)

    def build(self, name: str, above: Sequence[CostlyStage], seed: int) -> CostlyStage:
        """Also defines the stage's outputs."""
        needed = self._needed(above)
        for stage in above:
            if self._spec.inputs is None and not stage.simulator.spec.outputs:
                self._seen.pop(stage.simulator.outputs[0], None)  # The size of its files decides nothing.
        for producer in needed:
            # What the files were made from decides this stage's outputs too, and so belongs to its cache's key.
            for kind in above[producer].simulator.inputs:
                if above[producer].seed is None or kind.name != SEED:
                    self._seen.setdefault(
                        kind.name, self._scope.symbols.get(kind.name) or self._scope.symbol(kind.name)
                    )
        # Files from a noisy stage differ from repeat to repeat, and so does what is made of them.
        is_noisy = self._spec.noisy or any(above[producer].seed is not None for producer in needed)
        if is_noisy:
            if SEED in self._scope.symbols:
                self._faults.add(f"{self._key}.noisy", f"the job has its own {SEED}. Rename that.")
            self._seen[SEED] = self._scope.add_seed(seed, len(above), self._input_columns())
        templates = self._templates()
        self._check_placeholders(templates)
        simulator = replace(
            self._simulator(
                name, self._spec, self._key, {file: self._files.by_name[file] for file in templates}
            ),
            needed=tuple(
                Needed(tuple(patterns), above[at].simulator.fingerprint) for at, patterns in needed.items()
            ),
        )
        if self._files.reading > 1:
            self._advise(simulator, above)
        return CostlyStage(
            simulator=simulator,
            inputs=np.array(self._input_columns(), np.int64),
            outputs=np.array(list(self._define_outputs(simulator, group=len(above) + 1)), np.int64),
            surrogate=self._surrogate(simulator),
            producers=tuple(needed),
            seed=self._seen[SEED].column if is_noisy else None,
        )

    def _input_columns(self) -> list[int]:
        return [symbol.column for symbol in self._seen.values() if symbol.column is not None]

    def _needed(self, above: Sequence[CostlyStage]) -> dict[int, list[str]]:
        """By stage above, the entries of `needs` that it may have files for, back to one that surely has."""
        needed: dict[int, list[str]] = {}
        for pattern in dict.fromkeys(self._spec.needs):
            producers = [at for at, stage in enumerate(above) if _produces(stage, pattern)]
            for at in reversed(producers):
                needed.setdefault(at, []).append(pattern)
                if any(f"{pattern}/".startswith(f"{own}/") for own in above[at].simulator.spec.produces):
                    break
            if not producers:
                known = [name for stage in above for name in stage.simulator.spec.produces]
                hint = suggestion(pattern, known) if known else "List it in `produces` there."
                self._faults.add(f"{self._key}.needs", f"no stage above produces {shown(pattern)}. {hint}")
        return dict(sorted(needed.items()))

    def _advise(self, simulator: Simulator, above: Sequence[CostlyStage]) -> None:
        with self._faults.at(key := f"{self._key}.{self._spec.key}"):
            for warning in self._spec.advice(simulator):
                self._faults.warn(key, warning)
        for file, stage in product(simulator.files, above):
            if file not in stage.simulator.files and _produces(stage, file):
                self._faults.warn(
                    self._key,
                    f"it gets the job's own {shown(file)}, the same for every design, and not the one that stage "
                    f"{stage.simulator.name!r} produces. For that one, list it in `needs`.",
                )

    def _templates(self) -> dict[str, str]:
        """Each with the key that names it. A single file, such as `stdin`, is one if it has a placeholder."""
        templates: dict[str, str] = {}
        for key, mark in marked(type(self._spec), NamesFiles).items():
            if mark == NamesFiles.TEMPLATES:
                templates |= dict.fromkeys(
                    self._matching(one_or_list(getattr(self._spec, key) or []), f"{self._key}.{key}"), key
                )
            elif mark == NamesFiles.FILE and self._has_placeholder(name := getattr(self._spec, key)):
                templates.setdefault(name, key)
        return {name: key for name, key in templates.items() if not self._files.by_name[name].folder}

    def _has_placeholder(self, name: str) -> bool:
        file = self._files.by_name.get(name)
        is_marked = file is not None and re.search(rb"\{\0{0,3}\{", file.content)  # In any encoding.
        return bool(is_marked) and not self._spec.is_made_anew(name)

    def _visible_symbols(self) -> dict[str, Symbol]:
        symbols = self._scope.symbols
        inputs, constants = self._spec.inputs, self._spec.constants
        seen = {
            name: symbol
            for name, symbol in symbols.items()
            if (constants if symbol.column is None else inputs) is None
        }
        for key, names in (("inputs", inputs), ("constants", constants)):
            for name in names or ():
                with self._faults.at(f"{self._key}.{key}"):
                    # Either list may name either kind, so that both stay right when a fork fixes a variable.
                    for symbol in self._scope.symbols_of(name):
                        seen.setdefault(symbol.name, symbol)
        return seen

    def _matching(self, patterns: list[str], key: str) -> dict[str, File]:
        found: dict[str, File] = {}
        for pattern in dict.fromkeys(patterns):
            with self._faults.at(key):
                found |= self._files.matching(pattern)
        return found

    def _check_placeholders(self, templates: Mapping[str, str]) -> None:
        sources: list[tuple[str, str, bytes | str]] = [
            *((key, f"{name}: ", self._files.by_name[name].content) for name, key in templates.items()),
        ]
        for key, mark in marked(type(self._spec), NamesFiles).items():
            if mark == NamesFiles.ARGUMENTS:
                sources += [(key, "", argument) for argument in _flat(getattr(self._spec, key) or ())]
        visible: set[str] = set()
        for key, place, content in sources:
            try:
                names = sorted(placeholders(content, elements=bool(self._scope.lists)) - visible)
            except JobError as error:
                self._faults.add(f"{self._key}.{key}", f"{place}{error}")
                continue
            for name in names:
                with self._faults.at(f"{self._key}.{key}", prefix=f"{place}{{{{ {name[:100]} }}}}: "):
                    self._require_visible(name)
                    visible.add(name)

    def _require_visible(self, name: str) -> None:
        if name == SEED and name in self._seen:
            return
        if spelled := self._scope.list_named(name):
            for element in self._scope.lists[spelled]:
                self._require_visible(element)
            self._lists[name] = self._scope.lists[spelled]
            return
        symbol = self._scope.symbol(name)
        if name not in self._seen and symbol.column is None:
            raise InputError("it is not among the stage's constants. Add it to them.")
        if name not in self._seen and symbol.column not in {seen.column for seen in self._seen.values()}:
            raise InputError("it is not among the stage's inputs. Add it to them.")
        self._seen[name] = symbol  # A catalogue's column may be spelled in another letter case.

    def _named_files(self, spec: SimulatedStage, place: str) -> dict[str, File]:
        """The files that the stage's keys name."""
        found: dict[str, File] = {}
        for key, mark in marked(type(spec), NamesFiles).items():
            if (value := getattr(spec, key)) and not (mark == NamesFiles.FILE and _is_needed(spec, value)):
                with self._faults.at(f"{place}.{key}"):
                    found |= self._files_of(value, mark, f"{place}.{key}")
        return found

    def _files_of(self, value: Any, mark: NamesFiles, key: str) -> dict[str, File]:
        attached = self._files.by_name
        match mark:
            case NamesFiles.SCRIPT:
                return self._files.script(script) if (script := python_file(value)) else {}
            case NamesFiles.FILE:
                return {value: self._files.require(value)}
            case NamesFiles.ARGUMENTS:
                return {
                    name: attached[name]
                    for name in named_in(_flat(value))
                    if name in attached and not attached[name].folder
                }
            case NamesFiles.TEMPLATES | NamesFiles.PATTERNS:
                return self._matching(one_or_list(value), key)

    def _simulator(
        self, name: str, spec: SimulatedStage, key: str, templates: Mapping[str, File]
    ) -> Simulator:
        kinds, seen = self._scope.kinds, self._seen.values()
        files = self._named_files(spec, key)
        return Simulator(
            name=name,
            inputs=tuple(replace(kinds[s.column], name=s.name) for s in seen if s.column is not None),
            # Arrays show a failure as NaN, so even a stage that only produces files needs an output.
            outputs=tuple(spec.outputs) or (re.sub(r"\W", "_", name) + "_bytes",),
            constants={s.name: s.value for s in seen if s.column is None},
            lists={name: own for name, own in self._lists.items() if self._seen.keys() >= {*own}},
            files={
                name: files[name]
                for name in sorted(files)
                if name not in templates and not spec.is_made_anew(name)
            },
            templates=templates,
            measured=dict(self._measured(spec, key)),
            reading=self._files.reading,
            # The surrogate stays with the coordinator, and may be a function that cannot be sent.
            spec=spec.model_copy(update={"surrogate": None}),
        )

    def _measured(self, spec: SimulatedStage, key: str) -> Iterator[tuple[str, Curve]]:
        for name, output in spec.outputs.items():
            if isinstance(source := output.source, ByColumn) and source.minus:
                with self._faults.at(f"{key}.outputs.{name}.minus"):
                    curve = self._files.table(source.minus.file).curve(source.minus.x, source.minus.column)
                    if source.window and not len(curve.within(*source.window)):
                        raise InputError("none of its points lies in the window. Widen that.")
                    yield name, curve

    def _define_outputs(self, simulator: Simulator, group: int) -> Iterator[int]:
        key = f"{self._key}.outputs"
        for name in simulator.outputs:
            with self._faults.at(key):
                self._scope.claim(name, key)
                yield self._scope.add_column(Input(name), group)

    def _surrogate(self, simulator: Simulator) -> FormulaSurrogate | Simulator | None:
        spec, key = self._spec.surrogate, f"{self._key}.surrogate"
        if spec is None:
            return None
        if not self._spec.outputs:
            self._faults.add(key, "the stage has no outputs to estimate. Remove it.")
            return None
        if spec.formulas:
            return self._formula_surrogate(spec.formulas, simulator, f"{key}.formulas")
        outputs = dict.fromkeys(simulator.outputs, OutputSpec())
        stage = PythonStage.model_construct(**dict(spec), outputs=outputs, keep="none")
        return self._simulator(f"{simulator.name}-surrogate", stage, key, {})

    def _formula_surrogate(
        self, sources: Mapping[str, str], simulator: Simulator, key: str
    ) -> FormulaSurrogate:
        scope, formulas = Scope(later=sources), {}
        for name in self._seen:
            scope.claim(name, "one of the stage's inputs")
        for name, value in simulator.constants.items():
            scope.add_constant(name, value)
        for kind in simulator.inputs:
            scope.add_column(kind)
        for name, elements in simulator.lists.items():
            scope.claim(name, "one of the stage's inputs")
            scope.add_list(name, elements)
        for name, source in sources.items():
            with self._faults.at(f"{key}.{name}"):
                formulas[name] = scope.add_formula(name, source, f"{key}.{name}")
                if name in self._spec.outputs:
                    formulas[name].term.as_number()
        for name in self._spec.outputs:
            if name not in sources:
                self._faults.add(key, f"there is none for the output {shown(name)}. Add one for each output.")
        outputs = [formulas[name].column for name in self._spec.outputs if name in formulas]
        return FormulaSurrogate(tuple(formulas.values()), np.array(outputs, np.int64))


def _flat(arguments: Sequence[Any]) -> list[str]:
    """Of one command, or of several."""
    return [word for entry in arguments for word in one_or_list(entry)]


def _is_needed(spec: SimulatedStage, file: str) -> bool:
    return any(matching(pattern, [file]) for pattern in spec.needs)


def _produces(stage: CostlyStage, pattern: str) -> bool:
    return any(may_overlap(own, pattern) for own in stage.simulator.spec.produces)
