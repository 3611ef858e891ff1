"""Why a run's result is what it is: which variables matter, and what holds the designs back."""

from typing import Literal

from pydantic import Field

from modco.service._common.models import Answer

Trust = Literal["high", "fair", "low"]
Basis = Literal["formulas", "model"]

_BASIS = (
    "formulas: worked out from the job's formulas. "
    "model: an estimate by a model of the simulations, and never a measurement"
)


class ImportanceTrust(Answer):
    """How far one objective's shares can be trusted."""

    basis: Basis = Field(description=_BASIS)
    trust: Trust
    explained: float | None = Field(
        None, description="Of a model: the share of the variance that it explains in designs left out of it"
    )
    ranked: bool = Field(
        False, description="The shares are those of its ranks, as a few extreme values rule it"
    )
    designs: int = Field(0, description="How many simulated designs the model rests on")
    detail: str = Field(description="All this in a sentence")


class Gain(Answer):
    """An objective's best value, in the user's own units and signs."""

    now: float = Field(description="The estimate with the limit as it is. It may be better than `found`")
    relaxed: float = Field(description="The estimate with the limit moved. No simulation has confirmed it")
    found: float | None = Field(None, description="The best that the run has really found")


class Relaxation(Answer):
    """What moving one limit, and no other, would gain."""

    holds_back: bool | None = Field(description="Whether moving it would gain anything; null if unknown")
    candidates: list[int] = Field([], description="The trials of the candidates that lie at the limit")
    amount: float | None = Field(
        None, description="How far it is moved, in its own units; both ends of a range"
    )
    gains: dict[str, Gain] = Field({}, description="By objective, where its best value would improve")
    front_gain: float | None = Field(
        None, description="The share by which the front's hypervolume would grow; null with one objective"
    )
    basis: Basis | None = Field(None, description=_BASIS)
    trust: Trust | None = Field(None, description="Null where there is no estimate")
    detail: str = Field(description="All this in a sentence or two, without the limit's name")


class ConstraintRelaxation(Relaxation):
    text: str = Field(description="The constraint as the job states it")


class BoundRelaxation(Relaxation):
    variable: str
    side: Literal["min", "max"]
    value: float = Field(description="The bound as it is")
    widened: float | None = Field(None, description="The bound that the gains are for")


class Explanation(Answer):
    """What the data is too thin for is absent, and `notes` says why."""

    importance: dict[str, dict[str, float]] = Field(
        {},
        description="By objective and variable, the largest first: Sobol's total index, which is the share of "
        "the objective's variance within the bounds that involves the variable. Variables that act together "
        "each count that part, so the shares may add up to more than 1",
    )
    main_effects: dict[str, dict[str, float]] = Field(
        {},
        description="Likewise Sobol's first-order index: the share that the variable causes alone. "
        "Absent where constraints tie the variables together",
    )
    trust: dict[str, ImportanceTrust] = Field({}, description="For each objective in `importance`")
    idle: list[str] = Field(
        [], description="Variables whose share is below 0.005 in every objective and constraint"
    )
    constraints: dict[str, ConstraintRelaxation] = Field(
        {}, description="By name, those that would gain most first"
    )
    bounds: list[BoundRelaxation] = Field(
        [], description="Those that hold the candidates or the front back, the largest gain first"
    )
    notes: list[str] = Field([], description="What was left out and why, in sentences")
