"""`problem = "zdt1"`: a built-in problem under the job's own keys."""

from typing import Any

from modco.service._job.formats import read_job_file
from modco.service._job.gather import gather_files
from modco.service._job.plain import plain_job
from modco.service._job.units import inherited_units
from modco.simulators._benchmarks import JOB_FILE, builtin_problem, example_folder, examples, problem_names
from modco.simulators._common import JobError, shown, suggestion
from modco.simulators._problem import KINDS, ProblemSpec
from modco.simulators._stages import STAGE_KINDS

_MERGED = ("problem", *ProblemSpec.model_fields)
_DEFINING_KEYS = {
    *KINDS.keys() - {"step"},
    "minimize",
    "maximize",
    *(kind.key for kind in STAGE_KINDS),
    "base64",
}
"""An entry with one of these takes the place of the problem's, where others only adjust it."""


def with_problem(data: dict[str, Any]) -> dict[str, Any]:
    """The job with its problem written out, so that it no longer depends on this release's definition."""
    own = {key: value for key, value in data.items() if value is not None or key not in _MERGED}
    if "problem" not in own:
        return own
    name, options = _name_and_options(own.pop("problem"))
    supplied = _supplied(name, options)
    if isinstance(constants := supplied.get("constants"), dict):
        varied = _case_names(own.get("cases"))
        supplied["constants"] = {name: value for name, value in constants.items() if name not in varied}
    merged = {key: _merged(key, supplied[key], own.get(key)) for key in _MERGED if key in supplied}
    job = {"name": name} | own | merged
    if "units" in supplied and isinstance(own_units := ProblemSpec.flat_units(own.get("units", {})), dict):
        job["units"] = inherited_units(supplied, job) | own_units
    return job


def _case_names(cases: object) -> set[str]:
    tables = cases if isinstance(cases, list) else [cases]
    return {name for table in tables if isinstance(table, dict) for name in table}


def _name_and_options(problem: object) -> tuple[str, dict[str, Any]]:
    options = dict(problem) if isinstance(problem, dict) else {"name": problem}
    if not isinstance(name := options.pop("name", None), str):
        raise JobError.at("problem", 'should be a name such as "zdt1", or a table with a name and options.')
    return name, options


def _supplied(name: str, options: dict[str, Any]) -> dict[str, Any]:
    if name in examples():
        if options:
            raise JobError.at("problem", f"{name} takes no options. Remove {shown(next(iter(options)))}.")
        folder = example_folder(name)
        data = plain_job(read_job_file(folder / JOB_FILE))
        gather_files(data, folder).raise_any()
        return with_problem(data)
    if name.lower() not in problem_names() and not name.lower().startswith("pymoo:"):
        hint = suggestion(name, [*examples(), *problem_names()])
        raise JobError.at("problem", f"there is no problem {shown(name)}. {hint}")
    return plain_job(builtin_problem(name, options))


def _merged(key: str, supplied: Any, own: Any) -> Any:
    if own is None:
        return supplied
    if type(own) is not type(supplied):
        return own  # Validation says what is wrong with it.
    if key == "cases":
        return own
    if key == "stages":
        return _merged_stages(supplied, own)
    if key == "objectives":
        supplied = {name: {"minimize": o} if isinstance(o, str) else o for name, o in supplied.items()}
    return supplied | {name: _merged_entry(supplied.get(name), entry) for name, entry in own.items()}


def _merged_stages(supplied: list[Any], own: list[Any]) -> list[Any]:
    stages, names = list(supplied), [stage.get("name") for stage in supplied]
    for stage in own:
        if isinstance(stage, dict) and stage.get("name") and stage["name"] in names:
            index = names.index(stage["name"])
            stages[index] = _merged_entry(stages[index], stage)
        else:
            stages.append(stage)
    return stages


def _merged_entry(supplied: Any, own: Any) -> Any:
    if not isinstance(supplied, dict) or not isinstance(own, dict):
        return own
    return own if own.keys() & _DEFINING_KEYS or {"min", "max"} <= own.keys() else supplied | own
