"""The buffer between the fetcher and the task that serves one partition."""

import asyncio

from streams.runtime.kafka.broker.interface import BrokerError, ConsumerRecord, FetchResult

# A queue that holds this much is not fetched for, so a slow partition holds up no other.
_MOST_RECORDS = 20_000
_MOST_BYTES = 4 << 20


class RecordQueue:
    """Passes on an unbroken run of records, whatever is dropped or repeated on the way here.

    Faust empties its queues in a rebalance, and a recovery goes back in the log. Both are mended in
    one way: what does not start where the last fetch stopped is thrown away, and fetched again.
    """

    def __init__(self) -> None:
        self.end: int | None = None  # the partition's last known stable offset
        self._requested: int | None = None
        self._received: int | None = None
        self._records: list[ConsumerRecord] = []
        self._size = 0
        self._failure: BrokerError | None = None
        self._news = asyncio.Event()

    def restart(self, offset: int | None) -> None:
        """Forget what is buffered, and go on from `offset`; None stops the fetching."""
        self._requested = self._received = offset
        self._records, self._size, self._failure = [], 0, None

    def rewind(self) -> None:
        """Fetch again whatever is on its way."""
        self._requested = self._received

    @property
    def is_full(self) -> bool:
        return len(self._records) >= _MOST_RECORDS or self._size >= _MOST_BYTES

    def wanted(self) -> int | None:
        """The offset to fetch from, or None for no fetch."""
        return None if self.is_full or self._failure else self._requested

    def expect(self, fetched: FetchResult) -> bool:
        """Note that a fetch is on its way. False if it is no longer of use."""
        if fetched.start != self._requested:
            return False
        self._requested = fetched.stop
        return True

    def receive(self, fetched: FetchResult) -> None:
        if fetched.start != self._received:
            self.rewind()
            return
        self._records += fetched.records
        self._size += fetched.size
        self._received = fetched.stop
        self.wake()

    def fail(self, offset: int, error: BrokerError) -> None:
        """A fetch from this offset has failed. `take` raises that after what came before."""
        if offset == self._received:
            self._failure = error
            self.wake()

    def wake(self) -> None:
        self._news.set()

    async def wait(self) -> None:
        await self._news.wait()

    def take(self) -> tuple[list[ConsumerRecord], int]:
        """All that is buffered, and the offset after it."""
        assert self._received is not None
        if self._failure and not self._records:
            failure, self._failure = self._failure, None
            raise failure
        records, self._records, self._size = self._records, [], 0
        if not self._failure:
            self._news.clear()
        return records, self._received
