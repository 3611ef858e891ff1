"""What a result says of its figures beside their values. It needs neither NumPy nor the compiled job."""

import json
import sqlite3
from typing import Any

from pydantic import Field

from modco.service._common import Findings

# A job's files may be large, so only this key becomes Python objects.
_OBJECTIVES = "SELECT json_extract(json, '$.objectives') FROM documents WHERE name = 'job'"


class FindingsWithUnits(Findings):
    """Working units out takes the compiled job, so they are stored with the findings."""

    units: dict[str, str] = Field(default_factory=dict)


def objective_labels(connection: sqlite3.Connection) -> dict[str, Any]:
    """The fields `directions` and `descriptions` of a `Result`."""
    objectives = json.loads(connection.execute(_OBJECTIVES).fetchone()[0] or "{}")
    specs = {name: spec if isinstance(spec, dict) else {} for name, spec in objectives.items()}
    return {
        "directions": {
            name: "maximize" if spec.get("maximize") else "minimize" for name, spec in specs.items()
        },
        "descriptions": {
            name: spec["description"] for name, spec in specs.items() if spec.get("description")
        },
    }
