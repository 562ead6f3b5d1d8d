"""The requests that list partitions, each in one version that Kafka 2.5 and later speak.

aiokafka lacks the last two, of KIP-447. They let one transaction serve any number of input
partitions: the group's generation fences a worker that has lost them.
"""

from typing import Any

from aiokafka.errors import IncompatibleBrokerVersion
from aiokafka.protocol.api import RequestStruct
from aiokafka.protocol.struct import Struct
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int8,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
)

from streams.runtime.kafka.clients.encodings import Batches, Fetched, Numbers, Offsets, TaggedErrors

_TEXT, _COMPACT_TEXT = String("utf-8"), CompactString("utf-8")
_TAGS = ("tags", TaggedFields)
_THROTTLE = ("throttle_time_ms", Int32)
_PRODUCER = ("producer_id", Int64), ("producer_epoch", Int16)


def _topics(partitions: Any) -> tuple[str, Any]:
    return "topics", Array(("name", _TEXT), ("partitions", partitions))


def _compact_topics(partitions: Any) -> tuple[str, Any]:
    return "topics", CompactArray(("name", _COMPACT_TEXT), ("partitions", partitions), _TAGS)


def _response(*fields: Any) -> type:
    return type("Response", (Struct,), {"SCHEMA": Schema(*fields)})


class _OneVersion:
    API_KEY: int
    API_VERSION: int

    def prepare(self, versions: dict[int, tuple[int, int]]) -> Any:
        """A connection calls this with the versions that its broker speaks."""
        if versions[self.API_KEY][1] < self.API_VERSION:
            raise IncompatibleBrokerVersion("Tradewind needs Kafka 2.5 or later")
        return self


class ProduceRequest(_OneVersion, RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 0, 7
    SCHEMA = Schema(
        ("transactional_id", _TEXT), ("acks", Int16), ("timeout_ms", Int32), _topics(Batches())
    )
    RESPONSE_TYPE = _response(_topics(Numbers("ihq16x")), _THROTTLE)  # partition, error, offset


class FetchRequest(_OneVersion, RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 1, 11
    SCHEMA = Schema(
        ("replica", Int32),
        ("max_wait_ms", Int32),
        ("min_bytes", Int32),
        ("max_bytes", Int32),
        ("isolation_level", Int8),
        ("session", Int32),
        ("session_epoch", Int32),
        _topics(Numbers("iiqqi")),  # partition, leader's epoch, offset, log's start, most bytes
        ("forgotten_topics", Numbers("i")),
        ("rack", _TEXT),
    )
    RESPONSE_TYPE = _response(
        _THROTTLE, ("error_code", Int16), ("session", Int32), _topics(Fetched())
    )


class ListOffsetsRequest(_OneVersion, RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 2, 3
    # A partition and a time; then a partition, its error and an offset.
    SCHEMA = Schema(("replica", Int32), ("isolation_level", Int8), _topics(Numbers("iq")))
    RESPONSE_TYPE = _response(_THROTTLE, _topics(Numbers("ih8xq")))


class AddPartitionsToTxnRequest(_OneVersion, RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 24, 0
    SCHEMA = Schema(("transactional_id", _TEXT), *_PRODUCER, _topics(Numbers("i")))
    RESPONSE_TYPE = _response(_THROTTLE, _topics(Numbers("ih")))  # partition, error


class TxnOffsetCommitRequest(_OneVersion, RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 28, 3, True
    SCHEMA = Schema(
        ("transactional_id", _COMPACT_TEXT),
        ("group", _COMPACT_TEXT),
        *_PRODUCER,
        ("generation", Int32),
        ("member", _COMPACT_TEXT),
        ("instance", _COMPACT_TEXT),
        _compact_topics(Offsets()),
        _TAGS,
    )
    RESPONSE_TYPE = _response(_THROTTLE, _compact_topics(TaggedErrors()), _TAGS)


class OffsetFetchRequest(_OneVersion, RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION = 9, 7, True
    SCHEMA = Schema(
        ("group", _COMPACT_TEXT),
        _compact_topics(CompactArray(Int32)),
        ("require_stable", Boolean),
        _TAGS,
    )
    RESPONSE_TYPE = _response(
        _THROTTLE,
        _compact_topics(
            CompactArray(
                ("partition", Int32),
                ("offset", Int64),
                ("leader_epoch", Int32),
                ("metadata", _COMPACT_TEXT),
                ("error_code", Int16),
                _TAGS,
            )
        ),
        ("error_code", Int16),
        _TAGS,
    )
