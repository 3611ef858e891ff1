"""An optimiser whose trials come with their steps."""

from modco.algorithms._core import CaseOutcomes, Outcomes, State, Trials
from modco.algorithms._optimizers import Optimizer
from modco.algorithms._screening import CaseScreened, SimulationBudget
from modco.service._search.case_order import CaseOrder
from modco.simulators._problem import Plan


class SteppedSearch:
    """For a plan without scenarios it only passes on what it is told and asked."""

    def __init__(self, plan: Plan, optimizer: Optimizer) -> None:
        self.optimizer = optimizer
        is_plain = plan.has_scenarios and not isinstance(optimizer, CaseScreened)
        self._order = CaseOrder(plan, optimizer) if is_plain else None

    def pending(self) -> Trials:
        return self._with_steps(self.optimizer.pending)

    def tell(self, outcomes: Outcomes) -> None:
        if self._order and isinstance(outcomes, CaseOutcomes):
            self._order.observe(outcomes)
        self.optimizer.tell(outcomes)

    def ask(self, count: int | None, budget: SimulationBudget) -> Trials:
        if isinstance(self.optimizer, CaseScreened):
            self.optimizer.budget = budget
        if self._order:
            self._order.revise()
        return self._with_steps(self.optimizer.ask(count))

    def state(self) -> State:
        return {"optimizer": self.optimizer.state()} | ({"cases": self._order.state()} if self._order else {})

    def restore(self, state: State) -> None:
        self.optimizer.restore(state["optimizer"])
        if self._order:
            self._order.restore(state["cases"])

    def _with_steps(self, trials: Trials) -> Trials:
        if isinstance(self.optimizer, CaseScreened):
            return self.optimizer.with_steps(trials)
        return self._order.with_steps(trials) if self._order else trials
