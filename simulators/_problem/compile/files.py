"""A job's attachments, looked up by the names that its keys give."""

from collections.abc import Mapping

from modco.simulators._common import (
    AlreadyReported,
    Faults,
    File,
    InputError,
    Reading,
    matching,
    shown,
    suggestion,
    with_local_imports,
)
from modco.simulators._parsing import TableFile
from modco.simulators._problem.spec.problem import Attachment

NOT_ATTACHED = "is not among the job's attachments. Attach it."


class Files:
    def __init__(self, attachments: Mapping[str, Attachment], faults: Faults, reading: Reading) -> None:
        self.reading = reading
        self.by_name: dict[str, File] = {}
        self._listed = set(attachments)
        self._tables: dict[str, TableFile] = {}
        for name, attachment in attachments.items():
            with faults.at(f"attachments.{name}"):
                self.by_name[name] = attachment.file()

    def require(self, name: str) -> File:
        if name in self.by_name:
            return self.by_name[name]
        if name in self._listed:
            raise AlreadyReported
        hint = f" {suggestion(name, self.by_name)}" if self.by_name else ""
        raise InputError(f"{shown(name)} {NOT_ATTACHED}{hint}")

    def matching(self, pattern: str) -> dict[str, File]:
        """The files that a name, a folder or a glob stands for: at least one."""
        return {name: self.require(name) for name in matching(pattern, self._listed) or [pattern]}

    def script(self, name: str) -> dict[str, File]:
        """A Python file with the attached modules that it imports."""
        self.require(name)
        return {module: self.by_name[module] for module in sorted(with_local_imports(name, self._sources))}

    def _sources(self, pattern: str) -> dict[str, bytes]:
        return {name: self.by_name[name].content for name in matching(pattern, self.by_name)}

    def table(self, name: str) -> TableFile:
        if name not in self._tables:
            self._tables[name] = TableFile(name, self.require(name).content, self.reading)
        return self._tables[name]
