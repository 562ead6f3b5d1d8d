"""The records that a run of a user's records causes: packed events, and rejections."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from streams.codec.event_lines import encode_events
from streams.engine.routing import group_by_key
from streams.formats.messages.decoder import TopicDecoder
from streams.model.batch import Batch
from streams.model.rows import EDGE, REMOVE, SETTINGS
from streams.model.sources import Source
from streams.runtime.kafka.broker.interface import Broker, ConsumerRecord, Message, Partition
from streams.runtime.kafka.partition.deserialize import UNSTAMPED
from streams.runtime.kafka.partition.record_collector import RecordCollector
from streams.runtime.kafka.partition.record_times import lacks_time, note_times
from streams.runtime.kafka.topics import TopicSet, largest_value

# A record costs as much as many events do, but a worker applies each in one piece.
_PACK_BYTES = 128 * 1024


class Counts(NamedTuple):
    """Of records, but `rounded` is of amounts."""

    mapped: int = 0
    skipped: int = 0
    rejected: int = 0
    unset: int = 0
    rounded: int = 0


class Forwarder:
    def __init__(self, sources: Sequence[Source], broker: Broker, topic_set: TopicSet) -> None:
        self._decoder, self._broker, self._topic_set = TopicDecoder(sources), broker, topic_set
        # A deleted row's own time is in the past, and the record's may be on another clock.
        self._has_untimed_removals = any(
            source.format == "debezium" and "ts" in source.fields for source in sources
        )

    def forward(self, all_records: Sequence[ConsumerRecord], collector: RecordCollector) -> Counts:
        """Raises RegistryUnavailable. Tombstones count as skipped."""
        records = [record for record in all_records if record.value is not None]
        if not records:
            return Counts(skipped=len(all_records))
        values = [record.value or b"" for record in records]
        mapped = self._decoder.decode(values, [record.key for record in records])
        batch, lines = mapped.batch, mapped.batch.records["line"]
        reasons = {int(lines[row]): reason for row, reason in batch.errors.items()}
        for at in lines[batch.records["kind"] == SETTINGS].tolist():
            reasons[at] = "a source cannot change the settings"
        self._note_records(batch.records, records)
        while True:
            packs, too_large = self._packed(batch.take(~np.isin(lines, [*reasons])))
            if not too_large:
                break
            reasons |= dict.fromkeys(too_large, "its event is too large for the input topic")
        for target, message in packs:
            collector.messages[target].append(message)
        for at, reason in sorted(reasons.items()):
            collector.add_rejection(records[at], reason, values[at])
        taken = len(records) - mapped.skipped - len(reasons)
        skipped = len(all_records) - taken - len(reasons)
        return Counts(taken, skipped, len(reasons), mapped.unset, mapped.rounded)

    def _note_records(self, rows: Array, records: Sequence[ConsumerRecord]) -> None:
        """Put in each event what its record says of it, which is gone once it is packed."""
        sent = np.array([record.timestamp or 0 for record in records])[rows["line"]]
        stamps = sent
        if self._has_untimed_removals:
            stamps = np.where((rows["kind"] == EDGE) & (rows["op"] == REMOVE), 0, sent)
        note_times(rows, sent, stamps)

    def _packed(self, batch: Batch) -> tuple[list[tuple[Partition, Message]], list[int]]:
        """The messages, and the records whose events no message can hold."""
        groups = group_by_key(batch)
        if len(groups) > 1:
            batch = batch.take(np.concatenate([rows for _, rows in groups]))
        text, ends = encode_events(batch)
        starts = np.concatenate([[0], ends])
        headers = [UNSTAMPED] if lacks_time(batch.records).any() else []
        packs: list[tuple[Partition, Message]] = []
        first, too_large = 0, []
        for key, rows in groups:
            target, name = self._topic_set.partition_of(*key), key.name.encode()
            # Without its market as the key, a record's clicks may have overtaken their queries,
            # as those from another partition or topic can.
            record_key = None if key.is_market else name
            room = largest_value(self._broker.message_bytes(target.topic)) - len(name)
            for start, stop in _runs(starts, first, first + len(rows), min(room, _PACK_BYTES)):
                value = text[starts[start] : starts[stop] - 1]
                if len(value) > room:
                    too_large.append(int(batch.records["line"][start]))
                # The old record's timestamp could be refused as too old.
                packs.append((target, (record_key, value, None, headers)))
            first += len(rows)
        return packs, too_large


def _runs(starts: Array, first: int, last: int, size: int) -> Iterator[tuple[int, int]]:
    """Ranges of lines, each of at most `size` bytes or else of one line."""
    while first < last:
        stop = last
        if starts[last] - starts[first] > size:
            stop = max(first + 1, int(starts.searchsorted(starts[first] + size, "right")) - 1)
        yield first, stop
        first = stop
