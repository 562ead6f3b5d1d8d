"""What a worker's tasks have in common."""

import uuid

from streams.runtime.kafka.broker.interface import NO_MEMBERSHIP, Broker
from streams.runtime.kafka.checkpoints.state_topic import StateTopic
from streams.runtime.kafka.options import WorkerOptions
from streams.runtime.kafka.tasks.committer import Committer
from streams.runtime.kafka.tasks.compute import Compute
from streams.runtime.kafka.topics import TopicSet
from streams.runtime.metrics import Metrics


class WorkerContext:
    def __init__(
        self, broker: Broker, topic_set: TopicSet, options: WorkerOptions, metrics: Metrics
    ) -> None:
        self.broker, self.topic_set, self.options = broker, topic_set, options
        self.metrics, self.state_topic = metrics, StateTopic(broker, topic_set)
        self.id = f"{topic_set.prefix}.worker-{uuid.uuid4().hex[:12]}"
        self.membership = NO_MEMBERSHIP
        self.compute = Compute()
        self.committer = Committer(broker, self.id, self.compute)
        # For the partitions that have made a transaction fail, so that they fail no other's.
        self.retry_committer = Committer(broker, f"{self.id}-retry")
        self.committers = self.committer, self.retry_committer
