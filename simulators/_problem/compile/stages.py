"""Makes a costly stage ready to run: what it sees, and which files it takes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from modco.simulators._common import (
    Faults,
    File,
    Input,
    InputError,
    JobError,
    named_in,
    python_file,
    shown,
)
from modco.simulators._parsing import NamesFiles, OutputSpec, marked, one_or_list
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.compile.scope import Scope, Symbol
from modco.simulators._problem.plan import CostlyStage, FormulaSurrogate
from modco.simulators._stages import PythonStage, SimulatedStage, Simulator, placeholders


class StageBuilder:
    def __init__(self, spec: SimulatedStage, key: str, scope: Scope, files: Files, faults: Faults) -> None:
        self._spec = spec
        self._key = key
        self._scope = scope
        self._files = files
        self._faults = faults
        self._seen = self._visible_symbols()

    def build(self, name: str, group: int) -> CostlyStage:
        """Also defines the stage's outputs, which belong to `group`."""
        templates = self._named_files(self._spec, self._key, NamesFiles.TEMPLATES)
        self._check_placeholders(templates)
        simulator = self._simulator(name, self._spec, self._key, templates)
        inputs = [symbol.column for symbol in self._seen.values() if symbol.column is not None]
        return CostlyStage(
            simulator=simulator,
            inputs=np.array(inputs, np.int64),
            outputs=np.array(list(self._define_outputs(group)), np.int64),
            surrogate=self._surrogate(simulator),
        )

    def _visible_symbols(self) -> dict[str, Symbol]:
        symbols = self._scope.symbols
        if self._spec.inputs is None:
            return dict(symbols)
        # Constants stay in sight, as they cannot spoil the cache.
        seen = {name: symbol for name, symbol in symbols.items() if symbol.column is None}
        for name in self._spec.inputs:
            with self._faults.at(f"{self._key}.inputs"):
                seen[name] = self._scope.symbol(name)
        return seen

    def _matching(self, patterns: list[str], key: str) -> dict[str, File]:
        found: dict[str, File] = {}
        for pattern in dict.fromkeys(patterns):
            with self._faults.at(key):
                found |= self._files.matching(pattern)
        return found

    def _check_placeholders(self, templates: Mapping[str, File]) -> None:
        sources: list[tuple[str, str, bytes | str]] = [
            *(("templates", f"{name}: ", file.content) for name, file in templates.items()),
        ]
        for key, mark in marked(type(self._spec), NamesFiles).items():
            if mark == NamesFiles.ARGUMENTS:
                sources += [(key, "", argument) for argument in getattr(self._spec, key)]
        for key, place, content in sources:
            try:
                names = sorted(placeholders(content))
            except JobError as error:
                self._faults.add(f"{self._key}.{key}", f"{place}{error}")
                continue
            for name in names:
                with self._faults.at(f"{self._key}.{key}", prefix=f"{place}{{{{ {name[:100]} }}}}: "):
                    self._require_visible(name)

    def _require_visible(self, name: str) -> None:
        symbol = self._scope.symbol(name)
        if name not in self._seen and symbol.column not in {seen.column for seen in self._seen.values()}:
            raise InputError("it is not among the stage's inputs. Add it to them.")
        self._seen[name] = symbol  # A catalogue's column may be spelled in another letter case.

    def _named_files(self, spec: SimulatedStage, place: str, *marks: NamesFiles) -> dict[str, File]:
        """The files that the keys with these marks name."""
        found: dict[str, File] = {}
        for key, mark in marked(type(spec), NamesFiles).items():
            if mark in marks and (value := getattr(spec, key)):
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
                return {name: attached[name] for name in named_in(value) if name in attached}
            case NamesFiles.TEMPLATES | NamesFiles.PATTERNS:
                return self._matching(one_or_list(value), key)

    def _simulator(
        self, name: str, spec: SimulatedStage, key: str, templates: Mapping[str, File]
    ) -> Simulator:
        kinds, seen = self._scope.kinds, self._seen.values()
        files = self._named_files(spec, key, *(mark for mark in NamesFiles if mark != NamesFiles.TEMPLATES))
        left_out = spec.written_files() | templates.keys()
        return Simulator(
            name=name,
            inputs=tuple(replace(kinds[s.column], name=s.name) for s in seen if s.column is not None),
            outputs=tuple(spec.outputs),
            constants={s.name: s.value for s in seen if s.column is None},
            files={name: files[name] for name in sorted(files) if name not in left_out},
            templates=templates,
            # The surrogate stays with the coordinator, and may be a function that cannot be sent.
            spec=spec.model_copy(update={"surrogate": None}),
        )

    def _define_outputs(self, group: int) -> Iterator[int]:
        key = f"{self._key}.outputs"
        for name in self._spec.outputs:
            with self._faults.at(key):
                self._scope.claim(name, key)
                yield self._scope.add_column(Input(name), group)

    def _surrogate(self, simulator: Simulator) -> FormulaSurrogate | Simulator | None:
        spec, key = self._spec.surrogate, f"{self._key}.surrogate"
        if spec is None:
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
