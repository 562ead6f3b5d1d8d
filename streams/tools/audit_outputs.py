"""The audit's comparison of one input partition's committed outputs with those of a re-run."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import msgspec

from streams.engine.job_trigger import JobTrigger
from streams.engine.routing import graph_key
from streams.runtime.kafka.broker.interface import Broker, ConsumerRecord, Partition
from streams.runtime.kafka.partition.record_collector import destinations, truncate_to_record
from streams.runtime.kafka.partition.state import BatchResult
from streams.runtime.kafka.topics import INPUTS, TopicSet, largest_value

# Outputs whose order is fixed: one key's on one topic, or one input partition's rejections.
Stream = tuple[str, bytes]


def origin_of(
    topic_set: TopicSet, role: str, record: ConsumerRecord
) -> tuple[Partition, Stream, bytes]:
    """The input partition that an output is from, its stream, and what to compare of it."""
    key, value = record.key or b"", record.value or b""
    if role == "decisions":
        return topic_set.partition_for("queries", key), (role, key), value
    fields = _fields(value)
    if role == "rejected" and "market" not in fields:  # else it is a click that waited in vain
        topic, number, offset = (fields.get(name) for name in ("topic", "partition", "offset"))
        if isinstance(topic, str) and isinstance(number, int):
            return Partition(topic, number), *_rejection(topic, number, offset)
        return topic_set.partitions(*INPUTS)[0], *_rejection(topic, number, offset)
    name = key.decode(errors="replace")
    state_key = (True, name) if "market" in fields else graph_key(name)
    return topic_set.partition_of(*state_key), (role, key), value


class _Committed:
    """One stream's records, at 16 bytes each, and how far the re-run has matched them."""

    def __init__(self) -> None:
        self.hashes, self.offsets = array("q"), array("q")
        self.place = ""
        self.matched = 0
        self.failed = False


class CommittedOutputs:
    """`from_checkpoint` allows for the reports of jobs that were running when it was taken."""

    def __init__(self, broker: Broker, topic_set: TopicSet, from_checkpoint: bool) -> None:
        self._largest = {
            role: largest_value(broker.message_bytes(topic_set.topic(role)))
            for role in topic_set.info
        }
        self._from_checkpoint = from_checkpoint
        self._streams: defaultdict[Stream, _Committed] = defaultdict(_Committed)
        self._reports: Counter[tuple[str, ...]] = Counter()
        self._has_reported: set[tuple[str, ...]] = set()
        self._first_reports: set[tuple[str, ...]] = set()
        self._faults: list[str] = []

    def add(self, name: Stream, value: bytes, place: Partition, offset: int) -> None:
        if name[0] == "reports":
            fields = _fields(value)
            self._reports[report := tuple(str(fields.get(f)) for f in ("graph", "job", "at"))] += 1
            if self._from_checkpoint and report[:2] not in self._has_reported:
                self._has_reported.add(report[:2])
                self._first_reports.add(report)
            return
        stream = self._streams[name]
        stream.place = stream.place or str(place)
        stream.hashes.append(hash(value))
        stream.offsets.append(offset)

    def note_due(self, due: JobTrigger) -> None:
        reports = [(due.graph, name, str(due.at)) for name in due.names]
        self._reports.subtract(reports)
        self._first_reports.difference_update(reports)

    def compare(self, result: BatchResult, certain_until: int) -> None:
        for row, name, value in self._expected(result):
            stream = self._streams[name]
            if stream.failed:
                continue
            at = stream.matched
            if at < len(stream.hashes) and stream.hashes[at] == hash(value):
                stream.matched += 1
                continue
            cause = result.decoded.record(row)
            if at < len(stream.hashes):
                found = f"{stream.place} has something else at offset {stream.offsets[at]}"
            elif cause.offset < certain_until:
                found = "that was never committed"
            else:
                continue
            stream.failed = True
            self._faults.append(
                f"{_title(name)}: offset {cause.offset} of {cause.topic}-{cause.partition} gives "
                f"{value[:300].decode(errors='replace')}, but {found}"
            )

    def faults(self) -> list[str]:
        """Call it when the re-run has ended."""
        surplus = [
            f"{_title(name)}: {extra:,} that no input explains, "
            f"from offset {stream.offsets[stream.matched]} of {stream.place}"
            for name, stream in self._streams.items()
            if not stream.failed and (extra := len(stream.hashes) - stream.matched)
        ]
        repeats = [
            f"reports: {job!r} of graph {graph!r} at {at} appears more often than it was due"
            for graph, job, at in self._reports - Counter(self._first_reports)
        ]
        return self._faults + surplus + repeats

    def _expected(self, result: BatchResult) -> Iterator[tuple[int, Stream, bytes]]:
        rows, streams = result.lines.rows.tolist(), destinations(result.outputs)
        for row, stream, line in zip(rows, streams, result.lines.each(), strict=True):
            yield row, stream, truncate_to_record(line, self._largest[stream[0]])
        for row in sorted(result.rejections):
            record = result.decoded.record(row)
            yield row, *_rejection(record.topic, record.partition, record.offset)


def _rejection(topic: object, partition: object, offset: object) -> tuple[Stream, bytes]:
    """Rejections are matched by their place, as a later version may word a reason better."""
    return ("rejected", f"{topic}-{partition}".encode()), f"a rejection at {offset}".encode()


def _fields(value: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(value, type=dict[str, Any])
    except (ValueError, RecursionError):
        return {}


def _title(stream: Stream) -> str:
    return f"{stream[0]} of {stream[1].decode(errors='replace')!r}"
