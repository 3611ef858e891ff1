"""Errors about runs and services. A wrong job raises `JobError` instead."""


class ModcoError(Exception):
    """Something could not be done; the message gives the cause and the fix."""


class NotFoundError(ModcoError):
    """There is no such run or trial."""


class ConflictError(ModcoError):
    """The run's state does not allow this."""


class StorageError(ModcoError):
    """A journal cannot be read or written."""


class LeaseLostError(StorageError):
    """Another process has taken over what this one was writing."""


class UnreachableError(ModcoError):
    """The service does not answer."""
