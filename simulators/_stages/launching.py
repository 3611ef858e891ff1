"""Finds the program that a command names, and starts job scripts as a shell would."""

import codecs
import errno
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


def not_made(word: str) -> SimulationError:
    return SimulationError(
        f"The program {word} was not made",
        "It is not among the job's files, so an earlier step or stage must write it.",
    )


def not_started(program: str, number: int) -> Exception:
    """From the system's error number."""
    if number in (errno.EINVAL, errno.E2BIG):
        return SimulationError("The command's arguments cannot be passed", os.strerror(number))
    hint = {
        errno.ENOENT: "Install the interpreter that its first line names, or the loader that it needs.",
        errno.ENOEXEC: "It is built for another machine, or is a script that needs a #! line.",
        errno.EACCES: "Check its permissions, and that the work folder is not mounted noexec.",
    }.get(number, "Run fewer simulations at once, or raise the limits (ulimit).")
    return MachineError(f"Cannot start {program}: {os.strerror(number)}. {hint}")


def launch_arguments(
    simulator: Simulator, command: Sequence[str], folder: Path, *, find_later: bool = False
) -> list[str]:
    """The command with an absolute path for its program, or for the interpreter that this needs.

    With `find_later`, only the job's own files get one: the rest is looked for where and when it runs.
    """
    name = job_file(simulator, command[0])
    if name is None and find_later:
        return list(command)
    if name is None and may_be_made(simulator, command[0]):
        if not (folder / command[0]).is_file():
            raise not_made(command[0])
        return [str(folder / command[0]), *command[1:]]
    if name is None:
        return [installed_program(simulator, command[0]), *command[1:]]
    content = (simulator.files.get(name) or simulator.templates[name]).content
    arguments = [str(folder / name), *command[1:]]
    if _has_shebang(content) or b"\0" in content[:256]:
        return arguments
    interpreter = "python3" if name.endswith(".py") else "/bin/sh"
    return [interpreter if find_later else installed_program(simulator, interpreter), *arguments]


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
