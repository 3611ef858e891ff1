"""When the simulators really ran, by a clock that starts with the run and stands still while it is stopped."""

import sqlite3

import numpy as np

from modco.algorithms._core import Floats
from modco.service._common import Status
from modco.service._journal import database

# A lost worker does not say how long it ran.
_TIMES = """
SELECT started, ended, CASE verdict WHEN 'lost' THEN ended - started ELSE seconds END
FROM attempts WHERE verdict != 'reused' ORDER BY id
"""


def running_times(connection: sqlite3.Connection) -> tuple[Floats, float]:
    """The start and end of each attempt that was not reused, and the seconds of stops that are left out."""
    sent, heard, seconds = np.fromiter(connection.execute(_TIMES), np.dtype((np.float64, 3))).T
    if not len(sent):
        return np.empty((0, 2)), 0.0
    timing = Status.model_validate_json(database.text_of(connection, "status") or "").timing
    created, updated = timing.created.timestamp(), timing.updated.timestamp()
    sent, heard = sent - created, heard - created
    times = _within_trips(sent, heard, seconds)
    gap_ends, cuts = _stops(sent, heard, updated - created, updated - created - timing.seconds)
    cut_before = np.cumsum(cuts)[np.searchsorted(gap_ends, sent, "right") - 1]
    return times - cut_before[:, None], float(np.ptp(cut_before))


def _within_trips(sent: Floats, heard: Floats, seconds: Floats) -> Floats:
    """A trip to a worker includes waiting for it, so the simulator's own time is placed at the trip's end.

    A batch with several verdicts has several rows in a row. They share its trip, one after another.
    """
    is_last = np.append((np.diff(sent) != 0) | (np.diff(heard) != 0), True)
    last = np.flatnonzero(is_last)[np.cumsum(is_last) - is_last]
    so_far = np.cumsum(seconds)
    # Two trips can have the same times by chance. Then they do not fit in a row, and lie side by side.
    starts = np.maximum(heard - (so_far[last] - so_far) - seconds, sent)
    return np.column_stack([starts, np.minimum(starts + seconds, heard)])


def _stops(sent: Floats, heard: Floats, latest: float, stopped: float) -> tuple[Floats, Floats]:
    """The ends of the gaps between trips, and how much of each the run was stopped.

    The journal has only the total, which is taken from the longest gaps.
    """
    order = sent.argsort()
    ends = np.append(sent[order], max(latest, heard.max()))
    gaps = np.maximum(ends - np.maximum.accumulate(np.append(0, heard[order])), 0)
    longest = np.argsort(-gaps)
    cuts = np.empty_like(gaps)
    cuts[longest] = np.clip(stopped - (np.cumsum(gaps[longest]) - gaps[longest]), 0, gaps[longest])
    return ends, cuts
