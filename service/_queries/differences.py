"""How the jobs of several runs differ, key by key and file by file."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from difflib import unified_diff
from itertools import islice
from typing import Any, NamedTuple

from modco.service._common import FileDifference, KeyDifference
from modco.service._job import Job
from modco.simulators._common import File

DIFF_LINES = 200
_COMPARED_LINES = 5_000
"""Comparing takes time by their square."""


class _Setting(NamedTuple):
    full: Any
    """With the defaults filled in."""
    given: Any

    def at(self, key: str) -> "_Setting":
        return _Setting(self.full.get(key), (self.given or {}).get(key))

    def text(self) -> str | None:
        value = self.full if self.given is None else self.given
        return None if value is None else json.dumps(value, ensure_ascii=False)


def key_differences(jobs: Mapping[str, Job]) -> list[KeyDifference]:
    """A key that is set to its default does not differ from one that is left out."""
    settings = {run: _Setting(_keys(job, given=False), _keys(job, given=True)) for run, job in jobs.items()}
    return [*_differences((), settings)]


def _keys(job: Job, *, given: bool) -> dict[str, Any]:
    """Stages go by their names, so that one more does not make all the others differ."""
    data = job.model_dump(mode="json", by_alias=True, exclude={"attachments"}, exclude_unset=given)
    stages = enumerate(data.get("stages", ()))
    return data | {"stages": {stage.get("name") or str(place): stage for place, stage in stages}}


def _differences(path: tuple[str, ...], settings: Mapping[str, _Setting]) -> Iterator[KeyDifference]:
    values = [setting.full for setting in settings.values()]
    if all(value == values[0] for value in values):
        return
    if not all(isinstance(value, dict) for value in values):
        yield KeyDifference(key=".".join(path), values={run: own.text() for run, own in settings.items()})
        return
    for key in dict.fromkeys(key for value in values for key in value):
        yield from _differences((*path, key), {run: setting.at(key) for run, setting in settings.items()})


def file_differences(jobs: Mapping[str, Job]) -> list[FileDifference]:
    differences = []
    for name in sorted({name for job in jobs.values() for name in job.attachments}):
        files = {run: job.attachments[name].file() for run, job in jobs.items() if name in job.attachments}
        digests = {run: hashlib.sha256(file.content).hexdigest()[:12] for run, file in files.items()}
        versions = {run: digests.get(run) for run in jobs}
        if len(set(versions.values())) > 1:
            differences.append(FileDifference(name=name, versions=versions, diff=_diff(name, files)))
    return differences


def _diff(name: str, files: Mapping[str, File]) -> str:
    firsts = {file.content: run for run, file in reversed([*files.items()])}
    try:
        texts = {
            run: file.content.decode().splitlines()
            for run, file in files.items()
            if firsts[file.content] == run
        }
    except UnicodeDecodeError:
        return ""
    if any(b"\0" in content for content in firsts) or max(map(len, texts.values())) > _COMPARED_LINES:
        return ""
    (first, before), *others = texts.items()
    lines = (
        line[:200]
        for run, after in others
        for line in unified_diff(before, after, f"{first}/{name}", f"{run}/{name}", n=1, lineterm="")
    )
    shown = [*islice(lines, DIFF_LINES + 1)]
    return "\n".join(shown[:DIFF_LINES] + ["..."] * (len(shown) > DIFF_LINES))
