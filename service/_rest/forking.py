"""The body of a request for a fork."""

from typing import Any

from modco.service._job import Job, parse_json, parse_toml
from modco.service._runs import Runs
from modco.simulators._common import JobError, suggestion

_KEYS: dict[str, Any] = {
    "job": {"$ref": "#/components/schemas/Job"},
    "toml": {"type": "string", "description": "The text of a job file, in place of `job`"},
    "set": {"type": "object", "description": "Changes by dotted key; null removes one"},
}
_SCHEMA = {"anyOf": [{"type": "object", "properties": _KEYS, "additionalProperties": False}, _KEYS["job"]]}
FORK_BODY = {"requestBody": {"required": False, "content": {"application/json": {"schema": _SCHEMA}}}}


def fork_request(runs: Runs, parent: str, body: bytes) -> tuple[Job | None, dict[str, Any]]:
    """The job, if one was sent, and the settings. A job that brings no files has the parent's."""
    asked = parse_json(body) if body.strip() else {}
    if not isinstance(asked, dict):
        raise JobError.at("", 'Send a job, or changes such as {"set": {"budget.simulations": 60}}.')
    if asked.keys().isdisjoint(_KEYS) and asked.keys() & Job.model_fields.keys():
        asked = {"job": asked}
    for key in asked.keys() - _KEYS.keys():
        raise JobError.at(key[:100], f"a fork has no such key. {suggestion(key, _KEYS)}")
    data, text, settings = asked.get("job"), asked.get("toml"), asked.get("set")
    if not isinstance(settings, dict | None):
        raise JobError.at("set", 'should hold values by dotted key, as in {"budget.simulations": 60}.')
    if text is not None:
        if data is not None or not isinstance(text, str):
            raise JobError.at("toml", "should be the text of a job file, and stands in place of `job`.")
        data = parse_toml(text)
    if data is None:
        return None, settings or {}
    if isinstance(data, dict) and not data.keys() & {"attachments", "problem"}:
        files = runs.job(parent).to_data().get("attachments")
        data = data | {"attachments": files} if files else data
    return Job.from_data(data), settings or {}
