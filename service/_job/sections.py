"""The tables of a job that say how to search, as opposed to what to design."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from modco.simulators._common import InputError, limits
from modco.simulators._parsing import (
    WHOLE,
    Count,
    FileName,
    Flag,
    Label,
    Number,
    Quantity,
    ScalarOrList,
    Seconds,
    Section,
    Share,
    Text,
    Whole,
    at_most,
    one_or_list,
)

FIRST_FORM, SECOND_FORM = "(first form)", "(second form)"
"""Tags of a key's two forms. They are left out of the keys that faults name."""
_Size = Annotated[int, Field(strict=True, ge=1, le=limits.POPULATION), WHOLE]


class Algorithm(Section):
    """The search algorithm. A key that is absent takes that algorithm's default."""

    name: Text = "gcfde"
    population: _Size | None = None
    F: Number | None = None
    """The scale of a mutation."""
    CR: Number | None = None
    """The chance that a variable is mutated."""
    bounds: Text | None = None
    """What becomes of a mutation that leaves a variable's range: reflect, clip, midpoint or mixed."""
    preference: Text | None = None
    """What decides between designs of which neither dominates, such as knee or weighted."""
    pruning: Text | None = None
    """How gde3 thins its population: crowding, 2nn or mnn."""
    centroid: Text | None = None
    """What stands for a cluster in gcfde and cfde: mean or leader."""
    selection: Text | None = None
    """How demo picks survivors: nsga2, spea2 or indicator."""
    batch: _Size | None = None
    """With screening: how many designs are simulated between fits of the model."""

    def options(self) -> dict[str, Any]:
        """The keys that the user set, as the optimiser's keyword arguments."""
        return self.model_dump(exclude={"name"}, exclude_none=True)


class Candidates(Section):
    """The shortlist of clearly different designs."""

    count: Annotated[int, Field(strict=True, ge=1, le=limits.CANDIDATES), WHOLE] = 5
    """K_NC: how many."""
    performance_distinctness: Annotated[
        Annotated[Share, Tag(FIRST_FORM)] | Annotated[dict[Text, Share], Tag(SECOND_FORM)],
        Discriminator(lambda value: SECOND_FORM if isinstance(value, dict) else FIRST_FORM),
    ] = 0.5
    """K_PD: how far apart in their objectives, for all or by objective."""
    design_distinctness: Share = 0.0
    """K_DD: how far apart in their variables."""


_Designs = Annotated[list[dict[Text, ScalarOrList]], at_most(limits.START_DESIGNS)]


class RunSpec(Section):
    """How the run goes about its work."""

    schedule: Literal["generational", "async"] = "generational"
    """With async, no worker waits for the end of a generation."""
    lazy: Flag = True
    """Skip what cannot change a design's fate."""
    screening: Flag = False
    """Search on a model, and simulate only the most promising designs. A small budget may turn it on."""
    repair: Flag = True
    """Move trials onto the constraints that need no simulation."""
    concurrency: Count | None = None
    """At most this many of the run's simulations at once."""
    start: Annotated[
        Annotated[FileName, Tag(FIRST_FORM)] | Annotated[_Designs, Tag(SECOND_FORM)],
        Discriminator(lambda value: FIRST_FORM if isinstance(value, str) else SECOND_FORM),
    ] = Field(default_factory=list)
    """Designs to start from: a CSV or xlsx file, or a list of tables."""
    reuse: Annotated[
        list[Label],
        Field(max_length=1000),
        BeforeValidator(one_or_list, json_schema_input_type=list[str] | str),
    ] = Field(default_factory=list)
    """Earlier runs whose simulations of identical stages are taken over."""
    parent: Label | None = None
    """The run that this one is a fork of. `modco fork` sets it."""


NO_BUDGET = "needs at least one of generations, trials, simulations and time, as in: simulations = 500"


class Budget(Section):
    """The first limit that is reached ends the run."""

    generations: Whole | None = None
    """After the initial population."""
    trials: Count | None = None
    """Designs that the algorithm proposes."""
    simulations: Count | None = None
    """A cap on the simulations of python and command stages. A simulation's retries count as one."""
    time: Seconds | None = None
    """Seconds, or text such as 48h."""
    converged: Flag | None = None
    """Stop when the status says that the search has converged."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.model_fields_set - {"converged"} and not self.converged:
            raise InputError(NO_BUDGET)
        return self


_Preferred = Annotated[
    list[Quantity],
    Field(min_length=1, max_length=limits.OBJECTIVES),
    BeforeValidator(one_or_list, json_schema_input_type=list[float | str] | float | str),
]


class DesirableSpec(Section):
    """Preferred values of variables, for pds and pds-single."""

    values: dict[Text, _Preferred] = Field(min_length=1, max_length=limits.OBJECTIVES)
    """By variable. Each value adds the objective |x - value|."""
    distance: Annotated[Number, Field(gt=0)]
    """A design nearer than this to the front is desirable, in the objectives' own units."""
    reference_share: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    """The part of the population that follows the true front."""
