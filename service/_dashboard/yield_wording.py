"""A yield in words that say what it rests on. The terminal uses them too."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from modco.service._common import Yield

MOST_UNCHECKED = 4
NOT_MEASURED = "not measured"


class YieldWords(NamedTuple):
    figure: str
    interval: str
    """Empty unless every constraint was really judged."""
    basis: str
    left_out: str = ""


def percent(share: float, *, up: bool = False) -> str:
    """Rounded down, or up for an upper limit. Only all is 100%, and only none is 0%."""
    exact, digits = Decimal(repr(share)) * 100, 2 if share > 0.99 else 1
    if share in (0, 1):
        return f"{share:.0%}"
    while (rounded := exact.quantize(Decimal(10) ** -digits, ROUND_CEILING if up else ROUND_FLOOR)) in (
        0,
        100,
    ):
        digits += 1
    return f"{rounded:f}%"


def yield_words(measured: Yield) -> YieldWords:
    if measured.basis == "estimated":
        return YieldWords(f"about {percent(measured.estimate)}", "", "linear estimate, not simulated")
    if measured.basis == "partial":
        names, more = measured.unchecked[:MOST_UNCHECKED], len(measured.unchecked) - MOST_UNCHECKED
        left_out = ", ".join(names) + (f" and {more} more" if more > 0 else "")
        if measured.estimate == 1 and not measured.by_part:  # No tolerance moves what was judged.
            return YieldWords(NOT_MEASURED, "", "no build simulated", left_out)
        return YieldWords(
            f"at most {percent(measured.high, up=True)}", "", "upper limit, not simulated", left_out
        )
    builds = f"build{'s' * (measured.samples != 1)}"
    return YieldWords(
        percent(measured.estimate),
        f"{percent(measured.low)} to {percent(measured.high, up=True)}",
        f"{measured.simulated:,} real {builds}"
        if measured.basis == "simulated"
        else f"exact formulas, {measured.samples:,} random {builds}",
    )


def share_meeting(measured: Yield, constraint: str) -> str:
    """The share of builds that meet one constraint."""
    if (share := measured.by_constraint.get(constraint)) is None:
        return NOT_MEASURED if constraint in measured.unchecked else ""
    is_estimate = measured.basis == "estimated" and constraint in measured.unchecked
    return f"{'about ' * is_estimate}{percent(share)}"
