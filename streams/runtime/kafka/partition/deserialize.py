"""Turns a partition's records into a batch for its engine. The worker, `audit` and `export` all do
it here, so they agree on what each record means."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, groupby
from typing import NamedTuple

import msgspec
import numpy as np

from algorithms.core.arrays import Array
from streams.codec.decoding import decode_lines, encode_event
from streams.engine.checking import checked_settings
from streams.engine.routing import Key, group_by_key, key_of
from streams.model.batch import Batch
from streams.model.errors import InputError
from streams.model.rows import BAD, CLICK, QUERY, SETTINGS
from streams.model.settings import Settings, settings_from
from streams.runtime.kafka.broker.interface import ConsumerRecord
from streams.runtime.kafka.partition.record_keys import are_in_place
from streams.runtime.kafka.partition.record_times import note_times
from streams.runtime.kafka.topics import INPUTS, LARGEST_VALUE, Partition, TopicSet

# On a record whose events are not to take its timestamp, such as the lines of an old log.
UNSTAMPED = ("tradewind-time", b"none")
# On a row of a file that `produce` could not read, whose fault JSON's rules would not name.
REASON_HEADER = "tradewind-reason"
# On a tick from `worker --tick`. Its value is "market" or "graph".
TICK = "tradewind-tick"

_MAY_BE_OVERTAKEN = np.isin(np.arange(256), [QUERY, CLICK])
_NO_EVENT = b"null"
_whole_json = msgspec.json.Decoder(msgspec.Raw).decode


class Repartitioned(NamedTuple):
    """An event whose key lives on another partition, or settings for every key."""

    target: Partition
    key: Key | None
    line: bytes
    record: ConsumerRecord


@dataclass
class DecodedRecords:
    records: Sequence[ConsumerRecord]
    batch: Batch  # the partition's own events, and the bad ones
    text: bytes  # the lines that the batch's line numbers count
    record_of_line: Array | None  # None if each record is one line
    timestamps: Array  # for each line, its record's, in milliseconds
    repartitioned_events: list[Repartitioned] = field(default_factory=list)

    @cached_property
    def _lines(self) -> list[bytes]:
        return self.text.split(b"\n")

    def record(self, row: int) -> ConsumerRecord:
        return self.records[int(self.records_of(self.batch.records[row]["line"]))]

    def records_of(self, lines: Array) -> Array:
        return lines if self.record_of_line is None else self.record_of_line[lines]

    def line(self, row: int) -> bytes:
        return self._lines[int(self.batch.records[row]["line"])]

    def original(self, row: int) -> bytes:
        """The record's value as it came, or the row's line if the record has several."""
        value = self.record(row).value or b""
        return self.line(row) if b"\n" in _as_lines(_trimmed(value)) else value


def deserialize(
    records: Sequence[ConsumerRecord], topic_set: TopicSet, source: Partition
) -> DecodedRecords:
    values = [_trimmed(record.value) for record in records]
    text, record_of_line = b"\n".join(values), None
    timestamps = np.array([record.timestamp or 0 for record in records], np.int64)
    if text.count(b"\n") >= len(records):
        values = [_as_lines(value) for value in values]
        text = b"\n".join(values)
        record_of_line = np.arange(len(records)).repeat([each.count(b"\n") + 1 for each in values])
        timestamps = timestamps[record_of_line]
    batch = decode_lines(text, first_line=0)
    decoded = DecodedRecords(records, batch, text, record_of_line, timestamps)
    for row, reason in batch.errors.items():
        batch.errors[row] = _better_reason(decoded.record(row)) or reason
    _note_times(decoded)
    if record_of_line is not None or not are_in_place(records, batch, topic_set, source):
        _route_settings(decoded, topic_set, source)
        _set_repartitioned_aside(decoded, topic_set, source)
    return decoded


def without_stale_ticks(
    records: Sequence[ConsumerRecord], exists: Callable[[Key], bool]
) -> Iterator[Sequence[ConsumerRecord]]:
    """The records in runs, each to be applied before the next is asked for.

    A worker's tick may land behind a `drop` of its key, and must not bring that key back.
    """
    if not [record for record in records if record.headers and _tick_side(record) is not None]:
        yield records
        return
    for side, group in groupby(records, _tick_side):
        run = list(group)
        if side is not None:
            names = ((each.key or b"").decode(errors="replace") for each in run)
            run = list(compress(run, (exists(Key(side == b"market", name)) for name in names)))
        if run:
            yield run


def settings_set_by(batch: Batch, row: int) -> Settings | None:
    """What a SETTINGS row sets, or None if the engine would reject it."""
    try:
        return checked_settings(settings_from(batch.settings_change(row).settings))
    except InputError:
        return None


def _tick_side(record: ConsumerRecord) -> bytes | None:
    return record.headers[0][1] if record.headers and record.headers[0][0] == TICK else None


def _better_reason(record: ConsumerRecord) -> str | None:
    if given := dict(record.headers).get(REASON_HEADER):
        return given.decode(errors="replace")
    if record.value is None:
        return "the record has no value (a tombstone)"
    return None if record.value.strip() else "the record is empty"


def _trimmed(value: bytes | None) -> bytes:
    return (value and value.strip(b" \t\r\n")) or _NO_EVENT


def _as_lines(value: bytes) -> bytes:
    """A pretty-printed object becomes one line. Anything else stays as it is."""
    if b"\n" not in value:
        return value
    try:
        _whole_json(value)
    except (ValueError, RecursionError):
        return value
    return value.replace(b"\n", b" ")


def _note_unordered(decoded: DecodedRecords, groups: list[tuple[Key, Array]]) -> None:
    """Only a record that is keyed by its market is sure to keep its order with the others."""
    record_keys, rows = [record.key for record in decoded.records], decoded.batch.records
    numbers = {key.name.encode(): i for i, (key, _) in enumerate(groups) if key.is_market}
    named = np.array([numbers.get(key or b"", -1) for key in record_keys])
    own = np.full(len(rows), -1)
    for number, (key, its_rows) in enumerate(groups):
        own[its_rows] = number if key.is_market else -1
    is_misnamed = named[decoded.records_of(rows["line"])] != own
    rows["unordered"][is_misnamed & _MAY_BE_OVERTAKEN[rows["kind"]]] = 1


def _note_times(decoded: DecodedRecords) -> None:
    rows = decoded.batch.records
    stamps = sent = decoded.timestamps[rows["line"]]
    if any([record.headers for record in decoded.records]):  # noqa: C419 (a generator is slower)
        allowed = np.array([UNSTAMPED not in record.headers for record in decoded.records])
        stamps = sent * allowed[decoded.records_of(rows["line"])]
    note_times(rows, sent, stamps)


def _route_settings(decoded: DecodedRecords, topic_set: TopicSet, source: Partition) -> None:
    """Settings without a key are for every partition. Those that Tradewind sent are there."""
    batch = decoded.batch
    for row in sorted(batch.control_events):
        if batch.records[row]["kind"] != SETTINGS:
            continue
        if batch.settings_change(row).checkpoint:
            _reject(batch, row, "only `replay` can start from an exported checkpoint")
        elif (
            key_of(batch, row) is None and UNSTAMPED not in (record := decoded.record(row)).headers
        ):
            if len(line := encode_event(batch, row)) > LARGEST_VALUE:
                _reject(batch, row, "the settings are too large to send to every partition")
            elif settings_set_by(batch, row):
                others = [at for at in topic_set.key_partitions(*INPUTS) if at != source]
                decoded.repartitioned_events += [
                    Repartitioned(target, None, line, record) for target in others
                ]


def _reject(batch: Batch, row: int, reason: str) -> None:
    batch.records["kind"][row] = BAD
    batch.control_events.pop(row, None)
    batch.errors[row] = reason


def _set_repartitioned_aside(
    decoded: DecodedRecords, topic_set: TopicSet, source: Partition
) -> None:
    batch, leaving = decoded.batch, []
    _note_unordered(decoded, groups := group_by_key(batch))
    for key, rows in groups:
        if (target := topic_set.partition_of(*key)) == source:
            continue
        for row in rows.tolist():
            # Written afresh, so that it keeps its time, and a tick of two keys becomes two.
            line = encode_event(batch, row)
            if len(line) <= LARGEST_VALUE:
                decoded.repartitioned_events.append(
                    Repartitioned(target, key, line, decoded.record(row))
                )
                leaving.append(row)
            else:
                _reject(batch, row, f"the event belongs on {target}, and is too large to forward")
    if leaving:
        stays = np.ones(len(batch), bool)
        stays[leaving] = False
        decoded.batch = batch.take(stays)
