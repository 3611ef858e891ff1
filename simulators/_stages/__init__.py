"""The kinds of stage, and how one runs for a batch of designs."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.simulators._stages.contents import FolderContents, contents_of, left_out_of, open_ordinary
    from modco.simulators._stages.decks import Deck, deck_of
    from modco.simulators._stages.detached.batch_queue import BatchQueue
    from modco.simulators._stages.detached.handle import HANDLES, Handle, handles_in, renew_lease, withdraw
    from modco.simulators._stages.detached.wrapper import WRAPPER_SCRIPT
    from modco.simulators._stages.failures import MachineError, SimulationError
    from modco.simulators._stages.folders import folder_prefix, writing_to
    from modco.simulators._stages.handover import (
        UNFINISHED,
        Archives,
        archive_name,
        pack,
        unpack,
        whole_or_not_at_all,
    )
    from modco.simulators._stages.keys import Keep
    from modco.simulators._stages.kinds.formulas import FormulaStage
    from modco.simulators._stages.kinds.python import PythonStage
    from modco.simulators._stages.kinds.registry import STAGE_KINDS, StageSpec
    from modco.simulators._stages.program import ProgramStage
    from modco.simulators._stages.python.loading import BENCHMARK_FUNCTION
    from modco.simulators._stages.runner import Runner, missing_programs
    from modco.simulators._stages.simulator import Batch, Needed, Requirements, SimulatedStage, Simulator
    from modco.simulators._stages.templates import placeholders
    from modco.simulators._stages.verdicts import Attempt, Note
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "BENCHMARK_FUNCTION",
    "HANDLES",
    "STAGE_KINDS",
    "UNFINISHED",
    "WRAPPER_SCRIPT",
    "Archives",
    "Attempt",
    "Batch",
    "BatchQueue",
    "Deck",
    "FolderContents",
    "FormulaStage",
    "Handle",
    "Keep",
    "MachineError",
    "Needed",
    "Note",
    "ProgramStage",
    "PythonStage",
    "Requirements",
    "Runner",
    "SimulatedStage",
    "SimulationError",
    "Simulator",
    "StageSpec",
    "archive_name",
    "contents_of",
    "deck_of",
    "folder_prefix",
    "handles_in",
    "left_out_of",
    "missing_programs",
    "open_ordinary",
    "pack",
    "placeholders",
    "renew_lease",
    "unpack",
    "whole_or_not_at_all",
    "withdraw",
    "writing_to",
]
