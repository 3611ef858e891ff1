"""A job as the dashboard's form holds it: the job file's text, and the files beside it."""

from pathlib import Path
from stat import S_IXUSR
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel, ValidationError

from modco.service._common import NewFile, zipped
from modco.service._job import JOB_SUFFIXES, Job, job_text, parse_json, read_job_file, write_job
from modco.simulators._benchmarks import JOB_FILE, example_folder
from modco.simulators._common import JobError


class Draft(BaseModel):
    file: str
    """The job file's name, which gives its format and the run's default name."""
    text: str
    attachments: dict[str, Any] = {}


def example_draft(name: str) -> Draft:
    file = example_folder(name) / JOB_FILE
    attachments = Job.from_file(file).to_data().get("attachments", {})
    return Draft(file=JOB_FILE, text=file.read_text(encoding="utf-8"), attachments=attachments)


def draft_of(job: Job) -> Draft:
    return Draft(file=JOB_FILE, text=job_text(job), attachments=job.to_data().get("attachments", {}))


def job_zip(job: Job) -> bytes:
    """What `modco job` writes."""
    with TemporaryDirectory() as folder:
        write_job(job, folder)
        return b"".join(zipped(_new_file(path, Path(folder)) for path in sorted(Path(folder).rglob("*"))))


def _new_file(path: Path, folder: Path) -> NewFile:
    name = path.relative_to(folder).as_posix()
    if path.is_dir():
        return NewFile(name, None)
    return NewFile.holding(name, path.read_bytes(), bool(path.stat().st_mode & S_IXUSR))


def job_from(body: bytes) -> Job:
    """The job of a `Draft` in JSON. As over REST, it can name no file on this machine."""
    try:
        draft = Draft.model_validate(parse_json(body))
    except ValidationError:
        raise JobError.at("", "Send the job file's name and text, and its attachments.") from None
    name = Path(draft.file.removesuffix(".txt"))
    data = _parsed(draft.text, name.suffix.lower() if name.suffix.lower() in JOB_SUFFIXES else ".toml")
    if not isinstance(data, dict):
        return Job.from_data(data)
    if isinstance(written := data.get("attachments") or {}, dict):
        data["attachments"] = draft.attachments | written
    if not data.get("name") and not data.get("problem") and name.stem.strip() and name.stem.isprintable():
        data["name"] = name.stem[:100]
    return Job.from_data(data)


def _parsed(text: str, suffix: str) -> Any:
    """Goes through a file, so as to be read with the same limits and messages as on the command line."""
    with TemporaryDirectory() as folder:
        file = Path(folder, f"job{suffix}")
        file.write_bytes(text.encode(errors="replace"))
        try:
            return read_job_file(file)
        except JobError as error:
            raise JobError.at("", error.faults[0].message) from None
