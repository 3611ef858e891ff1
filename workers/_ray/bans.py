"""Nodes of a cluster that are left out, for one stage or for all."""

from collections.abc import Collection
from dataclasses import dataclass

from modco.simulators._stages import Simulator

BAN_SECONDS = 300
"""Then the node gets another try: somebody may have installed the program or cleared the disk."""
_MOST_NAMED = 5


@dataclass(frozen=True)
class _Ban:
    node_name: str
    reason: str
    until: float


class Bans:
    def __init__(self) -> None:
        self._bans: dict[Simulator | None, dict[str, _Ban]] = {}

    def add(self, simulator: Simulator | None, node: str, node_name: str, reason: str, now: float) -> None:
        self._bans.setdefault(simulator, {})[node] = _Ban(node_name, reason, now + BAN_SECONDS)

    def nodes(self, simulator: Simulator | None) -> frozenset[str]:
        return frozenset(self._for(simulator))

    def warning(self, simulator: Simulator) -> str:
        by_reason: dict[str, list[str]] = {}
        for ban in self._for(simulator).values():
            by_reason.setdefault(ban.reason, []).append(ban.node_name)
        return " ".join(f"It leaves out {_list(names)}. {reason}" for reason, names in by_reason.items())

    def expire(self, alive: Collection[str], now: float) -> bool:
        """Whether any ban has ended."""
        before = self._bans
        kept = {
            simulator: {node: ban for node, ban in bans.items() if node in alive and ban.until > now}
            for simulator, bans in before.items()
        }
        self._bans = {simulator: bans for simulator, bans in kept.items() if bans}
        return self._bans != before

    def _for(self, simulator: Simulator | None) -> dict[str, _Ban]:
        return self._bans.get(None, {}) | self._bans.get(simulator, {})


def _list(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{'nodes' if names[1:] else 'node'} {', '.join(sorted(names)[:_MOST_NAMED])}{more}"
