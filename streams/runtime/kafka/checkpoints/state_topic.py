"""The compacted `.state` topic, less the checkpoints' chunks. Values are JSON.

| Partition | Key                   | Value                                                    |
|-----------|-----------------------|----------------------------------------------------------|
| 0         | `layout`              | The partitions that keys are spread over                 |
| 0         | `checkpoint/INPUT/ID` | A manifest                                               |
| 0         | `fault/INPUT`         | What a parked partition asks of `repair`                 |
| 0         | `repair/INPUT`        | The position at which `repair --yes` has allowed a loss  |
| 0         | `owner/INPUT`         | Where the worker that holds it answers questions         |
| 0         | `notify/NAME/N`       | How far a receiver has got in partition N of `measures`  |
| 0         | `notify/NAME/N/ID`    | An alert that is firing at that Alertmanager             |
| 1         | `offset/INPUT`        | A copy of the group's offset, from the same transaction  |
| The rest  | `chunk/INPUT/ID/N`    | A piece of a snapshot, compressed with Zstandard         |

A topic with fewer partitions uses its last for those that it lacks.
"""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import msgspec

from streams.runtime.kafka.broker.interface import (
    Broker,
    GroupOffset,
    Message,
    Partition,
    read,
    span,
)
from streams.runtime.kafka.checkpoints.offsets import CommittedOffset, parse_offset
from streams.runtime.kafka.topics import STATE, TopicSet

T = TypeVar("T")

CHUNK = "chunk/"
STATE_PARTITIONS = 4


class RepairRequest(NamedTuple):
    source: Partition
    fault: tuple[str, ...]  # its cause and its remedy
    fingerprint: str


class _OffsetCopy(msgspec.Struct, array_like=True):
    offset: int
    metadata: str
    topic_id: str
    outputs_id: str


class LastCommit(NamedTuple):
    """Where a partition stood when a worker last committed, and what has happened to that."""

    committed: CommittedOffset | None  # None if no trace of a commit is left
    in_group: GroupOffset | None
    is_replaced: bool = False  # the topic has been deleted and created again since

    @property
    def moved_to(self) -> int | None:
        """The group's offset, if something other than a worker has set it."""
        return self.in_group.offset if self.in_group and not parse_offset(self.in_group) else None

    @property
    def fingerprint(self) -> str:
        return repr((self.in_group and tuple(self.in_group), self.committed and self.committed[-1]))


class _Table:
    """The last value of each key of one partition. Each `refresh` reads only what is new."""

    def __init__(self, broker: Broker, partition: Partition) -> None:
        self.partition, self._broker = partition, broker
        self.values: dict[bytes, tuple[int, bytes]] = {}
        self._position, self._lock = 0, asyncio.Lock()

    async def refresh(self) -> None:
        async with self._lock:
            start, end = await span(self._broker, self.partition)
            async for records in read(
                self._broker, self.partition, max(start, self._position), end
            ):
                for record in records:
                    self.values.pop(key := record.key or b"", None)
                    if record.value and not key.startswith(CHUNK.encode()):
                        self.values[key] = record.offset, record.value
            self._position = end
            if start:  # a topic that is not compacted loses its oldest records
                self.values = {k: each for k, each in self.values.items() if each[0] >= start}

    def get(self, key: str, kind: type[T]) -> T | None:
        try:
            return msgspec.json.decode(self.values[key.encode()][1], type=kind)
        except KeyError:
            return None
        except msgspec.DecodeError as error:
            logging.getLogger("tradewind").warning(
                "%s holds a record %r that no worker wrote: %s", self.partition, key, error
            )
            return None

    def under(self, prefix: str, kind: type[T]) -> Iterator[T]:
        """In the order in which they were written."""
        start = prefix.encode()
        for key in [key for key in self.values if key.startswith(start)]:
            if (value := self.get(key.decode(errors="replace"), kind)) is not None:
                yield value


class StateTopic:
    """If the topic does not exist, this reads nothing and writes nothing."""

    def __init__(self, broker: Broker, topic_set: TopicSet) -> None:
        self.broker, self.topic_set = broker, topic_set
        self.exists = STATE in topic_set.info
        self._size = topic_set.info[STATE].partitions if self.exists else 1
        self._catalog = _Table(broker, self._partition(0))
        self._offsets = _Table(broker, self._partition(1))
        self._copies: dict[Partition, tuple[str, tuple[str, str]]] = {}  # what never changes

    async def get(self, key: str, kind: type[T]) -> T | None:
        if self.exists:
            await self._catalog.refresh()
        return self._catalog.get(key, kind)

    async def under(self, prefix: str, kind: type[T]) -> list[T]:
        if self.exists:
            await self._catalog.refresh()
        return list(self._catalog.under(prefix, kind))

    async def keys(self) -> set[bytes]:
        await self._catalog.refresh()
        return set(self._catalog.values)

    async def put(self, values: Mapping[str, Any]) -> None:
        """None deletes a key."""
        if self.exists and values:
            await self.broker.append(
                self._catalog.partition, [_message(*each) for each in values.items()]
            )

    def chunks_of(self, source: Partition) -> Partition:
        return self._partition(2 + source.partition % max(1, self._size - 2))

    def offset_copy(self, source: Partition, offset: GroupOffset) -> dict[Partition, list[Message]]:
        """What to add to the transaction that commits this offset."""
        if not self.exists:
            return {}
        if source not in self._copies:
            self._copies[source] = f"offset/{source}", self._ids(source)
        key, ids = self._copies[source]
        return {self._offsets.partition: [_message(key, _OffsetCopy(*offset, *ids))]}

    async def last_commit(self, source: Partition, in_group: GroupOffset | None) -> LastCommit:
        """The copy counts only if the group's own offset is lost or has been moved."""
        if (committed := parse_offset(in_group)) or not self.exists:
            return LastCommit(committed, in_group)
        await self._offsets.refresh()
        key = f"offset/{source}"
        copy = self._offsets.get(key, _OffsetCopy) or await self.get(key, _OffsetCopy)
        topic_id, outputs_id = self._ids(source)
        if copy is None or (copy.topic_id != topic_id and copy.outputs_id != outputs_id):
            return LastCommit(None, in_group)  # with new inputs and outputs, all starts afresh
        committed = parse_offset(GroupOffset(copy.offset, copy.metadata))
        return LastCommit(committed, in_group, copy.topic_id != topic_id)

    async def allow_repair(self, source: Partition, fingerprint: str) -> None:
        await self.put({f"repair/{source}": fingerprint})

    async def request_repair(self, source: Partition, last: LastCommit, *fault: str) -> None:
        """Tell `repair` the cause and the remedy of a fault that it cannot see for itself."""
        request = RepairRequest(source, fault, last.fingerprint)
        if await self.get(f"fault/{source}", RepairRequest) != request:
            await self.put({f"fault/{source}": request})

    async def requests(self) -> list[RepairRequest]:
        return await self.under("fault/", RepairRequest)

    async def is_repair_allowed(self, source: Partition, last: LastCommit) -> bool:
        """An approval lapses with the partition's next commit."""
        return await self.get(f"repair/{source}", str) == last.fingerprint

    def _ids(self, source: Partition) -> tuple[str, str]:
        return self.topic_set.id_of(source.topic), self.topic_set.info["decisions"].id

    def _partition(self, number: int) -> Partition:
        return Partition(self.topic_set.topic(STATE), min(number, self._size - 1))


def _message(key: str, value: Any) -> Message:
    return key.encode(), None if value is None else msgspec.json.encode(value), None, []
