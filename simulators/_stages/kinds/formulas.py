"""A stage of formulas. They are computed in the coordinator, so they are never a simulation."""

from modco.simulators._stages.keys import Formulas, StageKind


class FormulaStage(StageKind):
    key = "formulas"

    formulas: Formulas
    """Named expressions. Later ones may use earlier ones."""

    @property
    def defines(self) -> list[str]:
        return list(self.formulas)
