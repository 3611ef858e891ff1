"""A run's last phase, in which its candidates are simulated again: for noise, or as built."""

from dataclasses import dataclass

from modco.service._coordinator.messages import Ending


@dataclass
class Checking:
    ending: Ending
    """How the search has ended."""
    is_clear: bool = False
    """Whether the search's own simulations have left the pipeline."""
    is_saved: bool = False
    """Whether the journal has the search as it ended."""
    rounds: int = 0
    is_done: bool = False
    is_outdated: bool = False
    """The budget has changed, so the search may go on."""
    counted: int = 0
    """The run's simulations when those of the checks were last counted."""
