"""Several runs side by side: their fronts on one scale, and how their jobs differ."""

from typing import Literal

from pydantic import Field

from modco.service._common.models import Answer, RunState


class FrontPoint(Answer):
    trial: int
    objectives: dict[str, float]
    dominated: bool = Field(description="By a design of another run")


class ComparedRun(Answer):
    """Its front is that of the common objectives. The shares are absent if there are none, or no front."""

    id: str
    name: str
    state: RunState
    simulations: int
    feasible: int = Field(description="How many feasible designs it has recorded")
    front_size: int = 0
    front: list[FrontPoint] = Field([], description="Thinned to be drawn")
    best: dict[str, float] = Field({}, description="The best value of each common objective")
    hypervolume: float | None = Field(None, description="As a share of that of all the fronts together")
    dominated: float | None = Field(None, description="The share of its front that the others dominate")
    dominated_by: dict[str, float] = Field({}, description="That share for each other run alone")


class KeyDifference(Answer):
    key: str = Field(description="Dotted, as `--set` takes it")
    values: dict[str, str | None] = Field(description="By run, as JSON text; null where the key is not set")


class FileDifference(Answer):
    name: str
    versions: dict[str, str | None] = Field(
        description="By run, the start of the file's SHA-256; null where the job has no such file"
    )
    diff: str = Field("", description="Of a text file, from its first version to each other; cut if long")


class RunComparison(Answer):
    objectives: list[str] = Field(description="Those that all the runs have, with one meaning")
    directions: dict[str, Literal["minimize", "maximize"]]
    units: dict[str, str]
    runs: list[ComparedRun]
    differences: list[KeyDifference]
    files: list[FileDifference]
    warnings: list[str]
