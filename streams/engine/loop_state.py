"""Where the compiled event loop stands in its batch, and why it returns to Python."""

import numpy as np

from algorithms.ads.records import CANDIDATE, PLACE
from algorithms.core.amounts import LARGEST_TOTAL, MICROS
from algorithms.core.arrays import Array
from algorithms.core.jit import njit_inline
from algorithms.core.native import Native, ensure_capacity, native, vector
from streams.model.limits import MOST_KEYS
from streams.model.rows import EVENT_ROW

DONE = 0
# The event is still to do. Whatever the loop did to it so far is safe to do again.
(
    NEW_KEY,  # a key that needs settings of its own, or the first of its side
    CONTROL,  # a settings or drop event, which Python applies and steps over
    START_MEASURES,  # the graph has live measures to set up before its next event
    FIND_PERIOD,  # the market's time has left the period that the loop knows
    RESOLVE_ALERTS,  # budgets were renewed
    REPLAN,
    CALL_POLICY,  # a custom policy, or someone asking why, must see this query first
    CHECK_SPEND,  # the event might overflow its market's spending graph
    RESET_TIME,  # a tick sets the key's time back
    START_DEDUPE,
    START_HOLDING,  # the market's first click that must wait for its ad
    GIVE_UP_CLICKS,  # such clicks are overdue
    EXTEND,  # the market lacks the state that this event needs
    RENEW,  # a period of an extended market has ended
    COMPACT,
) = range(1, 16)
# The event is done. A measure's `report` also returns REVIEW or PAUSE.
(
    REFUSED,  # the loop goes on by itself
    CHECK_ALERTS,  # a budget rule should look at it
    ALERTS_DUE,  # a budget alert has waited for long enough
    REVIEW,  # a live measure should look at the outputs that it has just written
    PAUSE,  # the same, and a job, a check or a watch event is due
) = range(16, 21)

UNKNOWN_CLICK, REPEATED_CLICK, LATE_CLICK, OVERFLOW, TOO_MANY_KEYS, TOO_LATE, DUPLICATE = range(7)
REASONS = {
    UNKNOWN_CLICK: "unknown click: no such ad was shown within the click window",
    REPEATED_CLICK: "repeated click: this ad was already clicked",
    LATE_CLICK: "late click: the click window of this ad has closed",
    OVERFLOW: f"`weight` would take the graph's total weight past {LARGEST_TOTAL // MICROS:,}",
    TOO_LATE: "too late: `ts` is more than `max_late` behind the time of its market or graph",
    DUPLICATE: "duplicate: an event with this `id` was seen within `dedupe`",
    TOO_MANY_KEYS: (
        f"too many keys: an engine holds at most {MOST_KEYS:,} markets and as many graphs; "
        "a `drop` event frees one"
    ),
}

# Values of LoopState.answered: Python has seen the query, or has also scored its candidates.
SEEN, SCORED = 1, 2

# What a market has billed. One with an advertiser of -1 only moves the spending graph's time.
CHARGE = np.dtype([(name, np.int64) for name in ("advertiser", "keyword", "amount", "time")])
UPCOMING = np.dtype([(name, np.int64) for name in ("row", "market", "graph", "keyword")])


@native
class LoopState(Native):
    """It also holds the scratch space that all keys share."""

    text: Array = vector(np.uint8, borrowed=True)
    events: Array = vector(EVENT_ROW, borrowed=True)
    position: int  # the next row to apply
    row: int  # the row that is being applied, which its outputs answer
    market: int  # the ids of that row's keys
    graph: int
    is_market_event: bool
    admitted: int  # a row that has passed its key's guard, plus one
    time: int  # the time that this row counts as having
    unconfirmed: int  # what the guard will keep under that name

    ranked: Array = vector(PLACE)  # the best bids on the last query
    n_ads: int  # how many of them were shown
    answered: int
    candidates: Array = vector(CANDIDATE)  # in an extended market
    n_candidates: int
    keyword: int  # the id of their query's exact keyword, or -1
    reserve: int  # that query's lowest price
    charges: Array = vector(CHARGE)  # of the last market event
    n_charges: int
    charges_applied: int  # to its spending graph
    spend_checked: int  # a row that is known not to overflow its spending graph, plus one
    names: Array = vector(np.uint8)  # for putting a name together
    upcoming: Array = vector(UPCOMING)  # a ring of the states of the next events' keys
    next_ends: Array = vector(np.int64)  # a ring of guesses at the nodes of a large graph's edges
    next_pair: int  # a guess too, for a measure that prefetches what it keeps by pair

    # The last period that Python worked out, and the times for which it holds.
    calendar: int
    period_start: int
    period_end: int
    period_known_from: int
    period_known_until: int

    graph_names: int  # the address of the dictionary in which a graph's id finds its name
    first_output: int  # where the rows of the last graph event begin in the output buffer
    idle: Array = vector(np.int32)  # nodes that lost their last edge in this event
    n_idle: int

    def restart(self) -> None:
        self.position = self.answered = self.n_charges = self.spend_checked = self.admitted = 0


@njit_inline
def add_charge(loop: LoopState, advertiser: int, keyword: int, amount: int, time: int) -> None:
    ensure_capacity(loop, "charges", loop.n_charges + 1)
    charge = loop.charges[np.uint64(loop.n_charges)]
    charge.advertiser, charge.keyword, charge.amount, charge.time = (
        advertiser,
        keyword,
        amount,
        time,
    )
    loop.n_charges += 1
