"""What a reader has asked of a run's page: another shortlist, and designs to show beside it."""

import re

from pydantic import BaseModel, NonNegativeInt

from modco.service._common import Result
from modco.service._job import parse_weights
from modco.service._queries import Archive
from modco.simulators._common import JobError

MOST_PINS = 8


class Choice(BaseModel):
    """As the page's address has it."""

    where: list[str] = []
    count: int | None = None
    weight: list[str] = []
    """Each as NAME=W."""
    include: list[int] = []
    pin: list[NonNegativeInt] = []

    def pins(self) -> list[int]:
        if len(pins := [*dict.fromkeys(self.pin)]) > MOST_PINS:
            raise JobError.at("pin", f"at most {MOST_PINS} designs can be pinned. Unpin one.")
        return pins

    @property
    def cuts_anew(self) -> bool:
        return bool(self.where or self.count is not None or self.weight or self.include)

    def result_of(self, archive: Archive, run: str) -> Result:
        weights = parse_weights(self.weight)
        return archive.result(run, where=self.where, count=self.count, weights=weights, include=self.include)

    def words(self) -> str:
        """Empty for the job's own shortlist."""
        conditions = " and ".join(re.sub("`objectives\\.(.*?)`", r"\1", text) for text in self.where)
        parts = [
            f"only designs with {conditions}" * bool(self.where),
            f"a count of {self.count}" * (self.count is not None),
            f"the weights {', '.join(self.weight)}" * bool(self.weight),
            f"including trial {', '.join(map(str, self.include))}" * bool(self.include),
        ]
        return f"This is not the job's own shortlist: {'; '.join(filter(None, parts))}." * self.cuts_anew
