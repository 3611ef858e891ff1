"""Finds a shell's operators among a command's arguments, where they would do nothing."""

import re
import shlex
from collections.abc import Collection, Iterator, Sequence
from pathlib import PurePath

from modco.simulators._common import InputError, shown, tidy

_FIXES = {
    r"<": 'Give the file as stdin = "{following}".',
    r"[12&]?>>?|2>&1": "What it prints is read as it is, so leave out the redirection, and `file` in the outputs.",
    r"&&": "Give the commands as steps = [[...], [...]].",
    r"\|\|?": "",
}
_TAKE_OPERATORS = {"[", "test", "expr", "find", "ssh", "grep", "egrep", "tr", "printf", "watch"}


def check_operators(command: Sequence[str], files: Collection[str]) -> Iterator[str]:
    """Raises `InputError` for one that is plainly meant for a shell, and yields a warning for one that may be."""
    if any(PurePath(word).name in _TAKE_OPERATORS for word in command[:1]):
        return
    for before, word, following in zip(command, command[1:], [*command[2:], ""], strict=False):
        fix = next((fix for pattern, fix in _FIXES.items() if re.fullmatch(pattern, word)), None)
        if fix is None or (word == "|" and re.fullmatch(r"-[dFst]|--?(?:sep|delim|field)\S*", before)):
            continue
        line = " ".join(
            each if any(re.fullmatch(p, each) for p in _FIXES) or "{{" in each else shlex.quote(each)
            for each in command
        )
        message = (
            f"no shell runs it, so {shown(word)} reaches the program as an argument. {fix.format(following=following)} "
            f'For a shell, write ["sh", "-c", {line[:200]!r}].'
        ).replace("  ", " ")
        if _is_plainly_for_a_shell(before, word, following, files):
            raise InputError(message)
        yield message


def _is_plainly_for_a_shell(before: str, operator: str, following: str, files: Collection[str]) -> bool:
    """A comparison may be an argument too, as in `--if stress < 5`, and so may a separator."""
    is_file = tidy(following) in files or re.fullmatch(r"[\w/.-]*[^\W\d]\.[^\W\d]\w*|/dev/null", following)
    if operator in ("<", ">"):
        return bool(is_file)
    if operator == "|" and before.startswith("-") and is_file:
        return False
    return operator == "2>&1" or re.match(r"[./\w]", following) is not None
