"""Moves a run's trials through its stations, within the cap on simulations."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from modco.algorithms._records import Trials
from modco.service._coordinator.station import Delivery, History, Station
from modco.service._evaluation import Evaluator, Flight


class Line:
    """The cap cuts where it would if trials were evaluated one by one, in order of id.

    So a trial passes the gate only when the cap has room for every stage of it and of all before it, or
    when it would be alone on the line. Which simulations run then does not depend on the workers.
    """

    def __init__(self, evaluator: Evaluator, histories: Sequence[History], leniency: int) -> None:
        self.evaluator = evaluator
        self.stations = [
            Station(index, stage, history, leniency)
            for index, (stage, history) in enumerate(zip(evaluator.plan.stages, histories, strict=True))
        ]
        self.ended: list[Flight] = []
        """Trials that go no further."""
        self.gate: deque[Flight] = deque()

    @property
    def simulations(self) -> int:
        return sum(station.simulations for station in self.stations)

    @property
    def running(self) -> int:
        return sum(station.running for station in self.stations)

    @property
    def queued(self) -> int:
        return sum(station.queued for station in self.stations)

    @property
    def twins(self) -> int:
        """Trials that wait for another with the same inputs."""
        return sum(station.present - station.queued - station.running for station in self.stations)

    def launch(self, trials: Trials) -> None:
        if flight := self._check(0, self.evaluator.launch(trials)):
            self.gate.append(flight)

    def admit(self, cap: int | None) -> None:
        stages = len(self.stations)
        while self.gate:
            room = len(self.gate[0])
            if cap is not None:
                reserved = sum(station.present * (stages - station.index) for station in self.stations)
                room = max((cap - self.simulations - reserved) // stages, 0 if reserved else 1)
            if not room:
                return
            flight = self.gate.popleft()
            if room < len(flight):
                self.gate.appendleft(flight[room:])
                flight = flight[:room]
            self.deliver(0, self.stations[0].arrive(flight))

    def deliver(self, stage: int, deliveries: Sequence[Delivery]) -> None:
        if not deliveries:
            return
        flight, outputs, origins = deliveries[0] if len(deliveries) == 1 else _merged(deliveries)
        self.evaluator.deliver(stage, flight, outputs, origins)
        if onward := self._check(stage + 1, flight):
            self.deliver(stage + 1, self.stations[stage + 1].arrive(onward))

    def _check(self, group: int, flight: Flight) -> Flight | None:
        """The trials that go on to the next stage, if any."""
        going = self.evaluator.check(group, flight)
        if group == len(self.stations) or not going.any():
            self.ended.append(flight)
            return None
        if not going.all():
            self.ended.append(flight[~going])
        return flight.where(going)


def _merged(deliveries: Iterable[Delivery]) -> Delivery:
    flights, outputs, origins = zip(*deliveries, strict=True)
    return Delivery(Flight.join(flights), np.concatenate(outputs), np.concatenate(origins))
