"""What the command line, REST and the Python interface all answer with."""

from datetime import datetime
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

RunState = Literal["running", "paused", "interrupted", "finished", "cancelled", "failed"]
ListedState = Literal["feasible", "infeasible", "failed", "unfinished"]
TrialState = Literal[ListedState, "pending"]
AttemptVerdict = Literal["ok", "failed", "retried", "busy", "lost", "reused", "remade"]
Value = bool | int | float | str
Item = TypeVar("Item")

_ABSENT_IF_NONE = Field(exclude_if=lambda value: value is None)


class Answer(BaseModel):
    # Building every model's validator at import would slow each command down.
    model_config = ConfigDict(defer_build=True)


class Counts(Answer):
    generations: int = 0
    trials: int = 0
    feasible: int = 0
    simulations: int = 0
    cached: int = 0
    failed: int = 0


class StageCounts(Answer):
    simulations: int = 0
    cached: int = 0
    skipped: int = 0
    failed: int = 0
    seconds: float = 0


class ConstraintCounts(Answer):
    checked: int = 0
    violated: int = 0


class Timing(Answer):
    seconds: float = 0
    utilization: float = Field(0, description="The share of the slots open to this run that it kept busy")
    remaining: float | None = Field(None, description="Estimated seconds until a budget is reached")
    created: datetime
    updated: datetime


class Screening(Answer):
    accuracy: float | None = Field(description="Rank correlation of recent predictions with their results")
    share: float = Field(description="The share of trials that the model chooses")


class Convergence(Answer):
    verdict: Literal["unknown", "improving", "slowing", "converged"] = "unknown"
    detail: str = Field("", description="What the verdict rests on, in a sentence")


class Inheritance(Answer):
    """What a fork took over."""

    parent: str
    simulations: int = Field(description="How many the parent knew")
    kept: int = Field(description="How many of them are still valid")
    imported: int = Field(description="How many more are likely to be valid, and so only guide the search")
    designs: int = Field(description="Old designs that were judged anew. They keep their trial numbers")
    feasible: int = Field(description="How many of those are feasible now")
    outside: int = Field(description="Old designs that the new variables do not allow")
    first_trial: int = Field(description="The fork's own trials count from here")
    notes: list[str] = Field(description="What was kept and why not the rest, in sentences")


class Chosen(Answer):
    """What modco chose where the job was silent. The run's stored job states it."""

    settings: dict[str, Value] = Field(description="By dotted key")
    notes: list[str] = Field(description="Why, and how to choose otherwise, in sentences")


class Status(Answer):
    """A run, without its designs."""

    id: str
    name: str
    state: RunState
    reason: str | None = Field(None, description="One word for why the run stopped or is about to")
    error: str | None = Field(None, description="Why a failed run failed")
    seed: int
    algorithm: str
    budget: dict[str, bool | int | float]
    concurrency: int | None = None
    progress: float = Field(0, description="The used share of the nearest budget")
    running: int = Field(0, description="Simulations under way")
    counts: Counts = Field(default_factory=Counts)
    stages: dict[str, StageCounts] = {}
    constraints: dict[str, ConstraintCounts] = {}
    timing: Timing
    screening: Screening | None = None
    convergence: Convergence = Field(default_factory=Convergence)
    inheritance: Inheritance | None = None
    chosen: Chosen | None = None
    warnings: list[str] = []


class CaseResult(Answer):
    name: str
    values: dict[str, Value]
    outputs: dict[str, Value]


class Yield(Answer):
    """The share of builds that meet every constraint in every case."""

    estimate: float
    low: float = Field(
        description="With `high`, a 95 % interval. 0 unless every constraint was really judged"
    )
    high: float
    samples: int = Field(description="How many builds were judged")
    simulated: int = Field(description="How many of them were really simulated")
    basis: Literal["simulated", "formulas", "estimated", "partial"] = Field(
        description="simulated: real simulations of each build. formulas: none were needed. "
        "estimated: outputs were taken to move linearly with the parts. "
        "partial: the constraints in `unchecked` are left out, so the true yield may be lower"
    )
    by_constraint: dict[str, float] = Field(description="The share of builds that meet each")
    by_part: dict[str, float] = Field(
        {},
        description="Each tolerance's share in the scatter of the constraints that builds miss, "
        "or come nearest to missing; the largest first",
    )
    unchecked: list[str] = []


class Design(Answer):
    """One design in the user's own units and signs. What was not computed is absent."""

    # `yield` is a word of Python's, so the attribute is `yield_`.
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    trial: int
    feasible: bool
    variables: dict[str, Value | list[Value]]
    objectives: dict[str, float]
    outputs: dict[str, Value]
    violations: dict[str, float]
    inactive: Annotated[list[str] | None, _ABSENT_IF_NONE] = None
    """The variables whose `when` does not hold. They are at their first values, and not part of the design."""
    failed: Annotated[str | None, _ABSENT_IF_NONE] = None
    """The stage that gave no result."""
    imported: Annotated[bool | None, _ABSENT_IF_NONE] = None
    """Its figures rest on outputs that this job has not simulated, so it is no candidate."""
    margins: Annotated[dict[str, float] | None, _ABSENT_IF_NONE] = None
    """Of a candidate: the amount by which it meets each constraint."""
    dominated: Annotated[bool | None, _ABSENT_IF_NONE] = None
    """Of a candidate: whether another design is better in every respect."""
    desirable: Annotated[bool | None, _ABSENT_IF_NONE] = None
    distance_to_front: Annotated[float | None, _ABSENT_IF_NONE] = None
    cases: Annotated[list[CaseResult] | None, _ABSENT_IF_NONE] = None
    """Of a candidate in a job with cases. `outputs` are those of the first."""
    worst_cases: Annotated[dict[str, str] | None, _ABSENT_IF_NONE] = None
    """For each margin, the case that it is from."""
    yield_: Annotated[Yield | None, _ABSENT_IF_NONE] = Field(None, alias="yield")
    """Of a candidate in a job with tolerances."""
    repeats: Annotated[int | None, _ABSENT_IF_NONE] = None
    """In a job with noise: of how many simulations the figures are the means."""
    standard_errors: Annotated[dict[str, float] | None, _ABSENT_IF_NONE] = None
    """Of those means: by objective, by output (`outputs.NAME` if an objective has its name) and as `margins.NAME`."""


class Findings(Answer):
    warnings: list[str] = []
    candidates: list[Design] = []
    front: list[Design] = []
    population: list[Design] = []
    nearest_misses: list[Design] = Field([], description="Filled only while nothing is feasible")


class ProgressPoint(Answer):
    trials: int
    simulations: int
    seconds: float
    hypervolume: float = Field(description="As a share of the last point's")
    best: dict[str, float] = Field(description="The best value of each objective so far")


class Progress(Answer):
    points: list[ProgressPoint] = []


class CurvePoints(Answer):
    """Thinned to be drawn, with its peaks."""

    x: list[float]
    y: list[float]


class TrialAttempt(Answer):
    stage: str
    verdict: AttemptVerdict
    worker: str
    started: datetime
    ended: datetime
    inputs: dict[str, Value]
    outputs: dict[str, float]
    error: str
    log: str
    folder: str


class Trial(Design):
    state: TrialState
    cached: dict[str, int | None] = Field(
        {}, description="For each stage answered by the cache: the trial that ran it, if this run did"
    )


class TrialDetail(Trial):
    """A trial with every attempt behind its outputs."""

    attempts: list[TrialAttempt]
    curves: dict[str, CurvePoints] = Field(
        {}, description="Of the outputs with `x`, and a python stage's `curves`"
    )


class Worker(Answer):
    name: str
    node: str
    slots: int
    busy: int


class Example(Answer):
    name: str
    description: str


class Page(Answer, Generic[Item]):
    items: list[Item]
    next: str | None = Field(None, description="Pass as `cursor` for the next page")
