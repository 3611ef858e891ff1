"""Copies archives to and from a node in pieces, so that their size does not matter to memory."""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from modco.simulators._stages import MachineError, whole_or_not_at_all
from modco.workers._ray.messages import Transfer

PIECE_BYTES = 4 << 20


class NodeDiskError(Exception):
    """The node cannot store or read an archive."""


class TransferCancelled(Exception):
    """Nobody awaits the task any longer."""


class NodeStore:
    """A node's side. Each task has a folder of its own. Errors come back as text, which Ray passes on as it is."""

    def __init__(self, run_folder: Callable[[str], Path]) -> None:
        self._run_folder = run_folder

    def folder(self, run: str, task: int | None = None) -> Path:
        store = self._run_folder(run) / ".files"
        return store if task is None else store / f"{os.getpid()}-{task}"

    def write(self, run: str, task: int, name: str, offset: int, piece: bytes) -> str | None:
        try:
            (folder := self.folder(run, task)).mkdir(parents=True, exist_ok=True)
            with (folder / name).open("ab" if offset else "wb") as file:
                file.write(piece)
        except (OSError, MachineError) as error:
            return f"Cannot store the files that a stage needs: {error}. Free some space on that node."
        return None

    def read(self, run: str, task: int, name: str, offset: int) -> bytes | str | None:
        """None if there is no such archive."""
        try:
            with (self.folder(run, task) / name).open("rb") as file:
                file.seek(offset)
                return file.read(PIECE_BYTES)
        except FileNotFoundError:
            return None
        except (OSError, MachineError) as error:
            return f"Cannot read the files that a stage produced: {error}."

    def remove(self, run: str, task: int | None = None) -> None:
        with suppress(MachineError):
            shutil.rmtree(self.folder(run, task), ignore_errors=True)


class Copier:
    """The driver's side, for one task. `call` runs a method of the `NodeStore`, and waits for it."""

    def __init__(
        self, transfer: Transfer, task: int, call: Callable[..., Any], is_cancelled: Callable[[], bool]
    ) -> None:
        self._transfer, self._task, self._call, self._is_cancelled = transfer, task, call, is_cancelled

    def send(self) -> None:
        for name in self._transfer.before:
            with (self._transfer.store / name).open("rb") as file:
                while piece := file.read(PIECE_BYTES):
                    self._ask("write", name, file.tell() - len(piece), piece)

    def fetch(self) -> None:
        for name in self._transfer.after:
            if (piece := self._ask("read", name, 0)) is None:
                continue
            with whole_or_not_at_all(self._transfer.store / name) as file:
                while piece:
                    file.write(piece)
                    piece = self._ask("read", name, file.tell())
                if piece is None:
                    raise NodeDiskError(
                        "The files that a stage produced were removed while they were being fetched."
                    )

    def _ask(self, method: str, *arguments: object) -> Any:
        if self._is_cancelled():
            raise TransferCancelled
        if isinstance(answer := self._call(method, self._transfer.run, self._task, *arguments), str):
            raise NodeDiskError(answer)
        return answer
