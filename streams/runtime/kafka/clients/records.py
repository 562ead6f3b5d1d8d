"""Asks for committed records, and unpacks the batches that come."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import msgspec
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.record.memory_records import MemoryRecords

from streams.runtime.kafka.broker.interface import (
    ConsumerRecord,
    FetchResult,
    Partition,
    RefusedError,
)
from streams.runtime.kafka.clients.connection import described
from streams.runtime.kafka.clients.requests import FetchRequest


class _Record(msgspec.Struct, gc=False):
    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes]]


class _CommittedRecords(PartitionRecords):  # type: ignore[misc]
    def _consumer_record(self, at: Partition, record: Any) -> _Record:
        headers = tuple(record.headers)
        return _Record(*at, record.offset, record.timestamp, record.key, record.value, headers)


def fetch_request(
    starts: Mapping[Partition, int], bytes_each: int, bytes_in_all: int, wait_ms: int = 0
) -> FetchRequest:
    """The broker fills its answer in this order, and sends the first batch whatever its size."""
    topics = [
        (topic, [(at.partition, -1, starts[at], -1, bytes_each) for at in run])
        for topic, run in groupby(starts, attrgetter("topic"))
    ]
    return FetchRequest(-1, wait_ms, 1, bytes_in_all, READ_COMMITTED, 0, -1, topics, [], "")


def unpack(at: Partition, start: int, aborted: list[Any], data: bytes) -> FetchResult:
    """Up to the first batch that cannot be read, which is an error if it comes first."""
    found = _CommittedRecords(
        at, MemoryRecords(data), aborted, start, None, None, True, READ_COMMITTED
    )
    records: list[ConsumerRecord] = []
    try:
        records += found._records_iterator
    except Exception as error:  # Each compression library has errors of its own.
        if found.next_fetch_offset == start:
            cause = f"{at} cannot be read at offset {start}: {described(error)}"
            raise RefusedError(cause, [at]) from None
    size = sum([len(record.value or b"") for record in records])
    return FetchResult(at, start, found.next_fetch_offset, records, size)
