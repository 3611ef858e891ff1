"""The bundled examples: folders with a `job.toml` whose first line describes it."""

from pathlib import Path

from modco.simulators._common import JobError, shown, suggestion

_FOLDER = Path(__file__).parents[1] / "examples"
JOB_FILE = "job.toml"


def examples() -> dict[str, str]:
    """Each example's name and one-line description."""
    return {job.parent.name: _description(job) for job in sorted(_FOLDER.glob(f"*/{JOB_FILE}"))}


def example_folder(name: str) -> Path:
    if name not in (known := examples()):
        raise JobError.at("", f"There is no example {shown(name)}. {suggestion(name, known)}")
    return _FOLDER / name


def _description(job: Path) -> str:
    return job.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
