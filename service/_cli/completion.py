"""What the shell offers after Tab. It must be quick, and must never print an error."""

import os
from contextlib import suppress
from pathlib import Path

from modco.service._common import RUN_ID, Home, ModcoError
from modco.simulators._benchmarks import JOB_FILE, examples

_JOB_SUFFIXES = (".toml", ".yaml", ".yml", ".json")


def run_ids(incomplete: str) -> list[str]:
    with suppress(ModcoError, OSError):
        if os.environ.get("MODCO_URL"):
            from modco.service._runs import Client

            with Client() as client:
                ids = [status.id for status in client.list().items]
        else:
            ids = [folder.id for folder in Home().folders()]
        return [run for run in ids if run.startswith(incomplete) and RUN_ID.fullmatch(run)]
    return []


def example_names(incomplete: str) -> list[str]:
    return [name for name in examples() if name.startswith(incomplete)]


def job_names(incomplete: str) -> list[str]:
    """With nothing offered, the shell completes paths itself. So jobs in this folder join the examples."""
    if names := example_names(incomplete):
        with suppress(OSError):
            near = (path for path in Path().iterdir() if path.name.startswith(incomplete))
            jobs = (path.name for path in near if path.suffix in _JOB_SUFFIXES or (path / JOB_FILE).is_file())
            # The shell would take an offer as it is, with no quoting.
            names += [name for name in jobs if name not in names and RUN_ID.fullmatch(name)]
    return names
