"""A stage's `queue`: what each of its batch jobs asks the scheduler for."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from modco.simulators._common import InputError, shown
from modco.simulators._parsing import WHOLE, Seconds, Section, Text, one_or_list
from modco.simulators._stages.keys import at_least

_TAKEN_OPTIONS = (
    *("--array", "--chdir", "--clusters", "--error", "--help", "--job-name", "--output", "--requeue"),
    *("--test-only", "--usage", "--version", "--wait", "--wrap"),
)
_TAKEN_LETTERS = "aDMehJoVW"


def _scheduler(name: Any) -> Any:
    if isinstance(name, str) and name.lower() != "slurm":
        raise InputError(
            f'{shown(name)} is not supported. Only "slurm" is; name a partition with `partition`.'
        )
    return name.lower() if isinstance(name, str) else name


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise InputError(f"{shown(text)} should be one line of text.")
    return text


def _options(options: list[str]) -> list[str]:
    for before, option in zip(["=", *options], options, strict=False):
        name = option.partition("=")[0]
        if not option.startswith("-") and ("=" in before or not before.startswith("-")):
            raise InputError(f'{shown(option)} is no option. Write each like "--account=x".')
        if name.startswith("--") and " " in name:
            raise InputError(f'{shown(option)} is passed as one word. Write each option like "--account=x".')
        if len(name) > 3 and "--signal".startswith(name):
            raise InputError(
                "--signal would stop a solver early, and a result may then be wrong. Use `timeout`."
            )
        is_short = option.startswith("-") and option[1:2] in _TAKEN_LETTERS
        if is_short or (name.startswith("--") and any(taken.startswith(name) for taken in _TAKEN_OPTIONS)):
            raise InputError(f"{shown(option)} would keep modco from following the job. Remove it.")
    return options


_Word = Annotated[Text, Field(max_length=1000), AfterValidator(_one_line)]
_Amount = Annotated[int, Field(strict=True, ge=1, le=10_000_000), WHOLE]


class QueueSpec(Section):
    """Each simulation is a batch job."""

    scheduler: Annotated[Literal["slurm"], BeforeValidator(_scheduler)] = "slurm"
    partition: _Word | None = None
    nodes: _Amount | None = None
    tasks: _Amount | None = None
    """Default: the ranks that the command gives its MPI launcher, or else the scheduler's."""
    options: Annotated[
        list[_Word],
        Field(max_length=100),
        BeforeValidator(one_or_list, json_schema_input_type=list[str] | str),
        AfterValidator(_options),
    ] = Field(default_factory=list)
    """Further arguments for sbatch, such as --account=x. They overrule the other keys."""
    poll: Annotated[Seconds, at_least(0.1)] = 10
    """The time between two queries to the scheduler."""
