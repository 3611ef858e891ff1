"""Writes a job out again, as a file that is ready to edit."""

import json
import os
import re
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Item, Table

from modco.service._common import NewFile, write_new_files
from modco.service._job.job import Job
from modco.simulators._benchmarks import JOB_FILE
from modco.simulators._common import limits, matching
from modco.simulators._stages import SimulatedStage

_WIDTH = 100
_ORDER = (
    *("name", "seed", "variables", "constants", "cases", "stages", "objectives", "constraints", "production"),
    *("units", "desirable", "algorithm", "candidates", "run", "budget"),
)
_STAGE_ORDER = ("name", "formulas", "python", "command", "steps")


def job_text(job: Job) -> str:
    """As TOML, without the attachments."""
    return _document(_keys(job))


def write_job(job: Job, folder: str | os.PathLike[str]) -> list[Path]:
    """Writes job.toml and the job's files, and returns their paths in that order. It replaces no file."""
    files = [
        NewFile(name, None) if file.folder else NewFile.holding(name, file.content, file.executable)
        for name, file in ((name, attachment.file()) for name, attachment in job.attachments.items())
    ]
    is_long = len(job_text(job).encode()) > limits.JOB_FILE_BYTES
    name = "job.json" if is_long else JOB_FILE
    while any(taken.partition("/")[0] == name for taken in job.attachments):
        name = f"modco-{name}"
    data = _keys(job)
    for stage, keys in zip(job.stages, data.get("stages", ()), strict=True):
        for table in (keys, keys.get("surrogate") or {}):
            for key in table.keys() & {"files", "templates"}:
                table[key] = [own for each in table[key] for own in _sparing(name, each, stage.kind, job)]
    text = json.dumps(data, indent=1, ensure_ascii=False) if is_long else _document(data)
    return write_new_files(folder, [NewFile.holding(name, text.encode()), *files])


def _keys(job: Job) -> dict[str, Any]:
    """Without its name, a job would take that of its folder. With its parent, running it would fork that."""
    data = job.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude={"attachments"})
    data.get("run", {}).pop("parent", None)
    return data | {"name": job.name}


def _sparing(job_file: str, pattern: str, stage: object, job: Job) -> list[str]:
    """A pattern such as `.` is spelled out. It would take in the job file, and each edit would change the stage."""
    if not (isinstance(stage, SimulatedStage) and matching(pattern, [job_file])):
        return [pattern]
    names = matching(pattern, job.attachments)
    partly = {name.partition("/")[0] for name in job.attachments.keys() - {*names}}
    entries = (name if (top := name.partition("/")[0]) in partly else top for name in names)
    return [name for name in dict.fromkeys(entries) if not stage.is_made_anew(name)]


def _document(data: dict[str, Any]) -> str:
    document = tomlkit.document()
    for key, value in sorted(_in_order(_set(data), _ORDER).items(), key=lambda entry: _is_section(entry[1])):
        if not _is_section(value):
            document[key] = _value(value)
        elif isinstance(value, dict):
            document[key] = _table({name: _short(entry, key) for name, entry in value.items()})
        else:
            document[key] = tables = tomlkit.aot()
            for entry in value:
                tables.append(_stage(entry) if key == "stages" else _table(entry))
    return re.sub(r"\n+(?=\[)", "\n\n", tomlkit.dumps(document))


def _set(value: Any) -> Any:
    """TOML has no null, and a job takes one for a key that is left out."""
    if isinstance(value, dict):
        return {key: _set(entry) for key, entry in value.items() if entry is not None}
    return [_set(entry) for entry in value] if isinstance(value, list) else value


def _in_order(table: dict[str, Any], first: tuple[str, ...]) -> dict[str, Any]:
    return {key: table[key] for key in first if key in table} | table


def _is_section(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and bool(value) and isinstance(value[0], dict))


def _short(entry: Any, section: str) -> Any:
    return entry["minimize"] if section == "objectives" and [*entry] == ["minimize"] else entry


def _stage(stage: dict[str, Any]) -> Table:
    if "outputs" in stage and not any(stage["outputs"].values()):
        stage = stage | {"outputs": [*stage["outputs"]]}
    stage = _in_order(stage, _STAGE_ORDER)
    sections = [key for key in ("formulas", "outputs", "surrogate") if isinstance(stage.get(key), dict)]
    table = _table({key: value for key, value in stage.items() if key not in sections})
    for key in sections:
        table[key] = _table(stage[key])
    return table


def _table(entries: dict[str, Any]) -> Table:
    table = tomlkit.table(is_super_table=False)
    for key, value in entries.items():
        table[key] = _value(value, may_break=True)
    return table


def _value(value: Any, *, may_break: bool = False) -> Item:
    if isinstance(value, dict):
        inline = tomlkit.inline_table()
        for key, entry in value.items():
            inline[key] = _value(entry)
        return inline
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_value(entry) for entry in value)
        return array.multiline(may_break and len(array.as_string()) > _WIDTH)
    if isinstance(value, str) and value.isprintable() and "'" not in value and {"\\", '"'} & {*value}:
        return tomlkit.string(value, literal=True)  # So that a regex reads as it was written.
    item: Item = tomlkit.item(value)
    return item
