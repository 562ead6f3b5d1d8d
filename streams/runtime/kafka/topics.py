"""The topics, and the partition that each key belongs on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from kafka.partitioner.default import murmur2

from streams.runtime.kafka.broker.interface import DEFAULT_MESSAGE_BYTES, TopicInfo
from streams.runtime.kafka.broker.interface import Partition as Partition

INPUTS = ("queries", "edges")
OUTPUTS = ("decisions", "measures", "reports", "rejected")
SETTINGS_LOG = "settings"
STATE = "state"
ROLES = (*INPUTS, *OUTPUTS, SETTINGS_LOG, STATE)

# Kafka takes a batch of 1 MiB by default; the rest is room for a key, headers and framing.
LARGEST_VALUE = 1_000_000


def largest_value(message_bytes: int) -> int:
    """The longest value for a topic with this max.message.bytes."""
    room = min(DEFAULT_MESSAGE_BYTES - LARGEST_VALUE, message_bytes // 8)
    return min(LARGEST_VALUE, message_bytes - room)


@dataclass(frozen=True)
class TopicSet:
    """The topics as they are on the broker. A *role* is a topic's name without the prefix."""

    prefix: str
    info: Mapping[str, TopicInfo]  # by role; STATE may be missing
    # The partitions that keys are spread over, by role. Those added later do not count, so no key
    # ever moves away from its state, and no key's outputs change their order.
    counts: Mapping[str, int]

    @property
    def identity(self) -> str:
        """Differs between topics that have merely had the same names."""
        return "-".join(self.info[role].id for role in INPUTS)

    def topic(self, role: str) -> str:
        return f"{self.prefix}.{role}"

    def info_of(self, topic: str) -> TopicInfo | None:
        """None for a topic that is not one of these."""
        prefix, _, role = topic.rpartition(".")
        return self.info.get(role) if prefix == self.prefix else None

    def id_of(self, topic: str) -> str:
        return info.id if (info := self.info_of(topic)) else ""

    def partitions(self, *roles: str) -> list[Partition]:
        """All of them, with those that were added."""
        sizes = {self.topic(role): self.info[role].partitions for role in roles}
        return [Partition(topic, i) for topic, size in sizes.items() for i in range(size)]

    def key_partitions(self, *roles: str) -> list[Partition]:
        """Those that hold keys."""
        return [at for role in roles for at in self._homes[role]]

    def partition_for(self, role: str, key: bytes) -> Partition:
        """Where Kafka's Java client would have put this key before any partition was added."""
        homes = self._homes[role]
        return homes[_hash(key) % len(homes)]

    def partition_of(self, is_market: bool, name: str) -> Partition:
        return self.partition_for("queries" if is_market else "edges", name.encode())

    def settings_log_of(self, source: Partition) -> Partition:
        index = source.partition + self.counts["queries"] * (source.topic == self.topic("edges"))
        return Partition(self.topic(SETTINGS_LOG), index % self.counts[SETTINGS_LOG])

    def rejections_of(self, source: Partition) -> Partition:
        return Partition(self.topic("rejected"), source.partition % self.counts["rejected"])

    @cached_property
    def _homes(self) -> dict[str, list[Partition]]:
        return {
            role: [Partition(self.topic(role), number) for number in range(count)]
            for role, count in self.counts.items()
        }


@lru_cache(maxsize=2**16)
def _hash(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF
