"""What a record's timestamp means for its events. `sent` has it for each row, in milliseconds."""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc
from streams.model.events import MOST_LEAD
from streams.model.rows import CLICK, EDGE, NO_TIME, QUERY
from streams.model.times import FIRST_MILLISECONDS

# Only what *happens* moves a clock. A bid or a watch sent today must not age a log of 2004.
_TAKES_TIME = np.isin(np.arange(256), [QUERY, CLICK, EDGE])
_CLOCK_SKEW_SECONDS = 60


def lacks_time(rows: Array) -> Array:
    lacks: Array = (rows["time"] == NO_TIME) & _TAKES_TIME[rows["kind"]]
    return lacks


@njit_noalloc
def note_times(rows: Array, sent: Array, stamps: Array) -> None:
    """An event's own time is suspect if it is later than the record that brought it. An event that
    lacks one takes its stamp, unless that is 0."""
    for place in range(len(rows)):
        row = rows[place]
        if row.time == NO_TIME:
            if _TAKES_TIME[row.kind] and 0 < stamps[place] < FIRST_MILLISECONDS * 1000:
                row.time = stamps[place] * 1000
        elif sent[place] > 0:
            lead = (row.time // 1000 - sent[place]) // 1000
            if lead > _CLOCK_SKEW_SECONDS:
                row.lead = max(row.lead, min(lead, MOST_LEAD))
