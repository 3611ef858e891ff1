"""A stage that runs a command, perhaps as a Dakota analysis driver."""

from pathlib import Path

from modco.simulators._common import File, InputError
from modco.simulators._parsing import Excerpt, Measurement
from modco.simulators._stages import dakota
from modco.simulators._stages.keys import Arguments
from modco.simulators._stages.program import Launch, ProgramStage
from modco.simulators._stages.simulator import Simulator


class CommandStage(ProgramStage):
    key = "command"

    command: Arguments
    """The program and its arguments, which may hold {{ name }}. No shell is used."""
    protocol: dakota.Protocol | None = None
    """Run the command as a Dakota analysis driver."""

    def commands(self) -> list[list[str]]:
        return [self.command]

    def check(self) -> None:
        super().check()
        if self.protocol and not self.outputs:
            raise InputError("needs outputs: the names of the driver's results, in order.")

    def prepare(self, simulator: Simulator, launch: Launch) -> None:
        if self.protocol:
            parameters = dakota.parameters(simulator, self.protocol, launch.values, launch.trial)
            launch.files[dakota.PARAMETERS] = File(parameters)
            launch.files.pop(dakota.RESULTS, None)
            launch.commands[0] += [dakota.PARAMETERS, dakota.RESULTS]
            launch.env |= dakota.ENVIRONMENT

    def accepts(self, exit_code: int) -> bool:
        return super().accepts(exit_code) or (bool(self.protocol) and dakota.ignores(exit_code))

    def read(self, simulator: Simulator, stdout: Excerpt, folder: Path) -> list[Measurement]:
        if self.protocol:
            return [Measurement(value) for value in dakota.results(simulator, folder)]
        return super().read(simulator, stdout, folder)
