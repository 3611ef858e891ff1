"""Finds the program that a command names, and starts job scripts as a shell would."""

import codecs
import os
import posixpath
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from modco.simulators._common import File, leaves_folder
from modco.simulators._stages.failures import MachineError, SimulationError
from modco.simulators._stages.keys import as_text
from modco.simulators._stages.simulator import Simulator


def job_file(simulator: Simulator, word: str) -> str | None:
    """The name of the job file that a word of the command refers to."""
    name = posixpath.normpath(word)
    return name if name in simulator.files or name in simulator.templates else None


def installed_program(simulator: Simulator, word: str) -> str:
    """The absolute path of a program that is not among the job's files."""
    if "/" in word and not word.startswith(("/", "~")):
        raise MachineError(f"The program {word!r} is not among the job's files. Put it beside the job file.")
    if path := shutil.which(os.path.expanduser(word), path=as_text(simulator.spec.env).get("PATH")):  # noqa: PTH111
        return str(Path(path).absolute())
    if word in ("python", "python3"):
        return sys.executable
    if "/" in word:
        raise MachineError(f"The program {word!r} does not exist or is not executable. Correct its path.")
    raise MachineError(
        f"The program {word!r} is not on PATH. Install it, or give its full path in `command`."
    )


def may_be_made(simulator: Simulator, word: str) -> bool:
    """Whether the word is a path in the work folder that an earlier step or stage may fill."""
    return (
        "/" in word
        and not leaves_folder(word)
        and not word.startswith("~")
        and simulator.spec.may_make_programs
    )


def _made_program(word: str, folder: Path) -> str:
    if not (folder / word).is_file():
        raise SimulationError(
            f"The program {word} was not made",
            "It is not among the job's files, so an earlier step or stage must write it.",
        )
    return str(folder / word)


def launch_arguments(simulator: Simulator, command: Sequence[str], folder: Path) -> list[str]:
    """The command with an absolute path for its program, or for the interpreter that this needs."""
    name = job_file(simulator, command[0])
    if name is None and may_be_made(simulator, command[0]):
        return [_made_program(command[0], folder), *command[1:]]
    if name is None:
        return [installed_program(simulator, command[0]), *command[1:]]
    content = (simulator.files.get(name) or simulator.templates[name]).content
    arguments = [str(folder / name), *command[1:]]
    if _has_shebang(content) or b"\0" in content[:256]:
        return arguments
    return [installed_program(simulator, "python3" if name.endswith(".py") else "/bin/sh"), *arguments]


def make_runnable(simulator: Simulator, command: Sequence[str], files: dict[str, File]) -> None:
    """Undo what Windows and uploads do to scripts: no executable bit, a byte-order mark, CR LF."""
    for position, word in enumerate(command):
        if name := job_file(simulator, word):
            content = files[name].content
            if _has_shebang(content) or name.endswith(".sh"):
                content = content.removeprefix(codecs.BOM_UTF8)
                if content.partition(b"\n")[0].endswith(b"\r"):
                    content = content.replace(b"\r\n", b"\n")
            files[name] = File(content, files[name].executable or position == 0)


def _has_shebang(content: bytes) -> bool:
    return content.startswith((b"#!", codecs.BOM_UTF8 + b"#!"))
