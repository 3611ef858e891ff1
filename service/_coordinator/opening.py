"""How a run begins that has a parent, or imported outputs."""

from modco.algorithms._core import Floats
from modco.service._coordinator.imports import disagreement, probes_of
from modco.service._coordinator.pipeline import Pipeline
from modco.service._journal import Seeding, Verified


class Opening:
    """The best of the imported designs are simulated before the algorithm is asked for anything."""

    def __init__(self, seeding: Seeding | None, verified: Verified | None, pipeline: Pipeline) -> None:
        self._seeding, self._pipeline = seeding, pipeline
        self.first_trial = seeding.first_trial if seeding else 0
        self.probes = len(seeding.expected) if seeding else 0
        self.is_probing = bool(self.probes and not verified)
        self.free_trials = 0
        self.warning = ""
        self._other_start: Floats | None = None
        if seeding and verified:
            self._adopt(seeding, verified)
        elif seeding and self.is_probing:
            evaluator = pipeline.evaluator
            pipeline.simulate_apart(evaluator.launch_nominal(probes_of(seeding, evaluator.plan)))

    def conclude(self) -> Verified:
        """When the probes are back."""
        assert self._seeding
        pipeline, self.is_probing = self._pipeline, False
        verified = Verified(disagreement(self._seeding, pipeline.evaluator.plan, pipeline.take_apart()))
        self._adopt(self._seeding, verified)
        return verified

    def take_start(self) -> Floats | None:
        """Once, the designs to start from if they have changed."""
        start, self._other_start = self._other_start, None
        return start

    def _adopt(self, seeding: Seeding, verified: Verified) -> None:
        self.warning = verified.disagreement
        if verified.disagreement:
            self._other_start = seeding.start_if_refuted
            return
        self.free_trials, first = seeding.free_trials, seeding.first_trial
        self._pipeline.accept_imports(seeding.imports, range(first + self.probes, first + seeding.imported))
