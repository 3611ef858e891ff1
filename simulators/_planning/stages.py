"""Makes a python or command stage ready to run: what it sees, which files it takes, and its fingerprint."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from modco.simulators._errors import Faults, InputError, JobError, shown
from modco.simulators._paths import named_in, python_file
from modco.simulators._plan import CostlyStage, FormulaSurrogate
from modco.simulators._planning.files import Files
from modco.simulators._planning.scope import Scope, Symbol
from modco.simulators._simulator import File, Input, Needs, Output, Simulator, Value
from modco.simulators._spec.stages import Function, StageSpec, SurrogateSpec, reference
from modco.simulators._templates import placeholders

INPUTS_FILE = "inputs.json"


class StageBuilder:
    def __init__(self, spec: StageSpec, key: str, scope: Scope, files: Files, faults: Faults) -> None:
        self._spec = spec
        self._key = key
        self._scope = scope
        self._files = files
        self._faults = faults
        self._seen = self._visible_symbols()

    def build(self, name: str, group: int) -> CostlyStage:
        """Also defines the stage's outputs, which belong to `group`."""
        templates = self._templates()
        self._check_placeholders(templates)
        simulator = self._simulator(name, templates)
        inputs = [symbol.column for symbol in self._seen.values() if symbol.column is not None]
        return CostlyStage(
            simulator=simulator,
            inputs=np.array(inputs, np.int64),
            outputs=np.array(list(self._define_outputs(group)), np.int64),
            fingerprint=_fingerprint(simulator, self._spec.python),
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

    def _templates(self) -> dict[str, File]:
        return self._matching(self._spec.templates, f"{self._key}.templates")

    def _matching(self, patterns: list[str], key: str) -> dict[str, File]:
        found: dict[str, File] = {}
        for pattern in dict.fromkeys(patterns):
            with self._faults.at(key):
                found |= self._files.matching(pattern)
        return found

    def _check_placeholders(self, templates: Mapping[str, File]) -> None:
        sources: list[tuple[str, str, bytes | str]] = [
            *(("templates", f"{name}: ", file.content) for name, file in templates.items()),
            *(("command", "", argument) for argument in self._spec.command or ()),
        ]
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

    def _copied(self, spec: StageSpec | SurrogateSpec, key: str) -> dict[str, File]:
        files = self._matching(spec.files, f"{key}.files")
        if script := python_file(spec.python):
            with self._faults.at(f"{key}.python"):
                files |= self._files.script(script)
        return files

    def _command_files(self, templates: Mapping[str, File]) -> dict[str, File]:
        spec, attached = self._spec, self._files.by_name
        named = {name: attached[name] for name in named_in(spec.command or ()) if name in attached}
        # An old result beside the job must not pass for this simulation's.
        written = {source.file for source in spec.outputs.values()} - {*spec.files} | {INPUTS_FILE}
        files = named | self._copied(spec, self._key)
        return {name: files[name] for name in sorted(files) if name not in written and name not in templates}

    def _simulator(self, name: str, templates: Mapping[str, File]) -> Simulator:
        spec, kinds, seen = self._spec, self._scope.kinds, self._seen.values()
        return Simulator(
            name=name,
            inputs=tuple(replace(kinds[s.column], name=s.name) for s in seen if s.column is not None),
            outputs=tuple(
                Output(output, source.file, source.regex, source.json_path, source.column, source.reduce)
                for output, source in spec.outputs.items()
            ),
            constants={s.name: s.value for s in seen if s.column is None},
            python=spec.python,
            vectorized=spec.vectorized,
            command=tuple(spec.command or ()),
            protocol=spec.protocol,
            templates=templates,
            files=self._command_files(templates) if spec.command else self._copied(spec, self._key),
            env={variable: _as_text(value) for variable, value in spec.env.items()},
            timeout=spec.timeout,
            ok_exit_codes=tuple(spec.ok_exit_codes),
            busy_exit_codes=tuple(spec.busy_exit_codes),
            keep=spec.keep,
            needs=Needs(spec.cpus, spec.gpus, round(spec.memory), tuple(sorted(spec.resources.items()))),
            retries=spec.retries,
            licenses=dict(spec.licenses),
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
        return Simulator(
            name=f"{simulator.name}-surrogate",
            inputs=simulator.inputs,
            outputs=tuple(Output(output.name) for output in simulator.outputs),
            constants=simulator.constants,
            python=spec.python,
            vectorized=spec.vectorized,
            files=self._copied(spec, key),
            keep="none",
        )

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


def _as_text(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _fingerprint(simulator: Simulator, function: Function | None) -> str:
    """Covers all that decides a stage's outputs: `reuse` takes stages with the same one as identical."""

    def digests(files: Mapping[str, File]) -> dict[str, str]:
        return {name: hashlib.sha256(file.content).hexdigest() for name, file in files.items()}

    decisive = {
        "inputs": [(kind.name, kind.integer, kind.choices) for kind in simulator.inputs],
        "outputs": [(o.name, o.file, o.regex, o.json, o.column, o.reduce) for o in simulator.outputs],
        "constants": dict(simulator.constants),
        "python": function and reference(function),
        "command": simulator.command,
        "protocol": simulator.protocol,
        "templates": digests(simulator.templates),
        "files": digests(simulator.files),
        "env": dict(simulator.env),
        "ok_exit_codes": sorted(simulator.ok_exit_codes),
    }
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()
