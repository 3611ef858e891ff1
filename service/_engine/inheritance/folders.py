"""Gives a fork the work folders that its parent kept, so that they outlive the parent."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

from modco.service._journal import Attempted


def with_own_folder(
    attempt: Attempted, parent: Path, draft: Path, final: Path, *, is_wanted: bool
) -> Attempted:
    """The paths are the runs' folders of work folders. The fork's is `draft` now, and will be `final`."""
    if not attempt.note or not attempt.note.folder:
        return attempt
    name, folder = Path(attempt.note.folder).name, ""
    if is_wanted and (parent / name).is_dir() and not (parent / name).is_symlink():
        try:
            shutil.copytree(parent / name, draft / name, symlinks=True, copy_function=_link_or_copy)
            folder = str(final / name)
        except OSError:  # A running parent may be removing it.
            shutil.rmtree(draft / name, ignore_errors=True)
    return replace(attempt, note=replace(attempt.note, folder=folder))


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
