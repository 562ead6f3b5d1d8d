"""The records that a worker writes, and the partition that each goes to."""

import base64
from collections import defaultdict

import msgspec

from streams.codec.encoding import encode_json
from streams.codec.outputs import Outputs
from streams.model.errors import InputError
from streams.model.outputs import TYPES, Rejected
from streams.runtime.kafka.broker.interface import Broker, ConsumerRecord, Message
from streams.runtime.kafka.partition.deserialize import TICK, UNSTAMPED
from streams.runtime.kafka.partition.settings_log import SettingsVersion
from streams.runtime.kafka.partition.state import BatchResult
from streams.runtime.kafka.topics import (
    LARGEST_VALUE,
    SETTINGS_LOG,
    Partition,
    TopicSet,
    largest_value,
)

_ROLES = {"decision": "decisions", "charge": "decisions", "rejected": "rejected"}
_ROLE_OF_TYPE = [_ROLES.get(each, "measures") for each in TYPES]
_NO_HEADERS: list[tuple[str, bytes]] = []
_ALWAYS_FITS = 2000
_LONGEST_KEY = 8192


def destinations(outputs: Outputs) -> list[tuple[str, bytes]]:
    """For each output, its topic's role and its record key."""
    return [(_ROLE_OF_TYPE[label[0]], label[1:]) for label in outputs.labels()]


def truncate_to_record(line: bytes, largest: int = LARGEST_VALUE, note: str = "") -> bytes:
    """The output, or if no record can hold it, its short fields and an `error`."""
    if len(line) <= largest:
        return line
    fields = msgspec.json.decode(line, type=dict[str, msgspec.Raw])
    short = {name: value if len(value) < largest // 33 else None for name, value in fields.items()}
    error = f"{len(line):,} bytes are too many for a Kafka record{note}"
    return encode_json({**short, "error": error})


class RecordCollector:
    """What one transaction of the partition `source` will hold."""

    def __init__(self, broker: Broker, topic_set: TopicSet, source: Partition) -> None:
        self._broker, self._topic_set, self._source = broker, topic_set, source
        self.messages: defaultdict[Partition, list[Message]] = defaultdict(list)

    def largest(self, role: str) -> int:
        return largest_value(self._broker.message_bytes(self._topic_set.topic(role)))

    def add_result(self, result: BatchResult) -> None:
        self._add_outputs(result)
        for row, reason in sorted(result.rejections.items()) if result.rejections else ():
            self.add_rejection(result.decoded.record(row), reason, result.decoded.original(row))
        for target, key, line, _ in result.decoded.repartitioned_events:
            # The event holds its time. The old record's timestamp could be refused as too old.
            self.messages[target].append(
                (key.name.encode() if key else None, line, None, [UNSTAMPED])
            )

    def add_report(self, graph: str, line: bytes) -> None:
        queue = self.messages[self._topic_set.partition_for("reports", key := graph.encode())]
        queue.append((key, line, None, _NO_HEADERS))

    def add_tick(self, side: str, name: str, seconds: float) -> None:
        line = encode_json({"type": "tick", side: name, "ts": seconds})
        self.messages[self._source].append((name.encode(), line, None, [(TICK, side.encode())]))

    def add_change(self, change: SettingsVersion) -> None:
        value = encode_json(change)
        if len(value) > self.largest(SETTINGS_LOG):
            raise InputError("the settings, with the files they name, do not fit a Kafka record")
        settings_log = self._topic_set.settings_log_of(self._source)
        self.messages[settings_log].append((change.key(self._source), value, None, _NO_HEADERS))

    def _add_outputs(self, result: BatchResult) -> None:
        queues: dict[bytes, tuple[list[Message], bytes]] = {}
        for label, line in zip(result.outputs.labels(), result.lines.each(), strict=True):
            if label not in queues:
                target = self._topic_set.partition_for(_ROLE_OF_TYPE[label[0]], label[1:])
                queues[label] = self.messages[target], label[1:]
            queue, key = queues[label]
            if len(line) > _ALWAYS_FITS:
                line = truncate_to_record(line, self.largest(_ROLE_OF_TYPE[label[0]]))
            queue.append((key, line, None, _NO_HEADERS))

    def add_rejection(self, record: ConsumerRecord, reason: str, original: bytes) -> None:
        output = Rejected(
            reason[:2000], topic=record.topic, partition=record.partition, offset=record.offset
        )
        # Even as JSON escapes, six bytes for one, this much fits a record.
        if len(original) > (longest := self.largest("rejected") // 10):
            output.original_length, original = len(original), original[:longest]
        try:
            output.original = None if record.value is None else original.decode()
        except UnicodeDecodeError:
            output.original_base64 = base64.b64encode(original).decode()
        key = record.key and record.key[: min(longest, _LONGEST_KEY)]
        queue = self.messages[self._topic_set.rejections_of(self._source)]
        queue.append((key, encode_json(output), None, _NO_HEADERS))
