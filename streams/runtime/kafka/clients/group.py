"""aiokafka's group member, with timeouts that suit a broker that has frozen."""

import asyncio
from contextlib import nullcontext
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.client import ConnectionGroup
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)
from aiokafka.protocol.group import JoinGroupRequest, SyncGroupRequest
from aiokafka.protocol.metadata import MetadataRequest

from streams.model.version import RESULTS_VERSION
from streams.runtime.kafka.clients.cluster import REQUEST_SECONDS
from streams.runtime.kafka.clients.connection import Connection
from streams.runtime.kafka.options import WorkerOptions

_RECONNECT_SECONDS = 0.5


class NewestFirstAssignor(RoundRobinPartitionAssignor):  # type: ignore[misc]
    """Round robin among the workers of the latest results version, as the others cannot go on
    from their state. It keeps the name "roundrobin", which the first release's workers ask for."""

    @classmethod
    def metadata(cls, topics: Any) -> Any:
        return ConsumerProtocolMemberMetadata(cls.version, list(topics), b"%d" % RESULTS_VERSION)

    @classmethod
    def assign(cls, cluster: Any, members: dict[str, Any]) -> dict[str, Any]:
        def version(member: Any) -> int:
            return int(data) if (data := member.user_data or b"").isdigit() else 0

        latest = max(map(version, members.values()))
        newest = {name: each for name, each in members.items() if version(each) == latest}
        idle = {name: ConsumerProtocolMemberAssignment(cls.version, [], b"") for name in members}
        shares: dict[str, Any] = super().assign(cluster, newest)
        return idle | shares


def group_consumer(connection: Connection, options: WorkerOptions) -> Any:
    session_ms = int(options.session_timeout * 1000)
    consumer = AIOKafkaConsumer(
        **connection.client_options(),
        group_id=connection.options.prefix,
        partition_assignment_strategy=[NewestFirstAssignor],
        enable_auto_commit=False,
        session_timeout_ms=session_ms,
        rebalance_timeout_ms=session_ms,
        heartbeat_interval_ms=min(session_ms // 5, 1000),
        request_timeout_ms=REQUEST_SECONDS * 1000,
        metadata_max_age_ms=5000,  # how soon an added partition is served
    )
    _adapt(consumer._client, options.session_timeout + REQUEST_SECONDS)
    return consumer


class Connector:
    """Connects to each broker apart from the others, and waits only briefly for a reconnection.

    aiokafka connects under one lock and asks brokers at random, so one that has frozen would hold
    up every request, again and again.
    """

    def __init__(self, client: Any) -> None:
        self._open, self._connect, self._close = client._conns, client._get_conn, client.close
        self._attempts: dict[tuple[Any, Any], asyncio.Task[Any]] = {}
        self._tried: set[Any] = set()
        client._get_conn_lock_value, client.close = nullcontext(), self._close_all

    async def connection(self, node: Any, group: Any) -> Any:
        """None if it has failed, or is still being made."""
        if (found := self._open.get(key := (node, group))) and found.connected():
            return found
        if key not in self._attempts or self._attempts[key].done():
            self._attempts[key] = asyncio.create_task(self._connect(node, group=group))
        attempt = self._attempts[key]
        await asyncio.wait([attempt], timeout=_RECONNECT_SECONDS if node in self._tried else None)
        self._tried.add(node)
        return attempt.result() if attempt.done() else None

    async def _close_all(self) -> None:
        for attempt in self._attempts.values():
            attempt.cancel()
        await self._close()


def _adapt(client: Any, joining_seconds: float) -> None:
    """Only joining the group may rightly take long. And subscribing must create no topic."""
    connector = Connector(client)

    async def adapted_connection(node: Any, *, group: Any = ConnectionGroup.DEFAULT) -> Any:
        connection = await connector.connection(node, group)
        if connection and "send" not in vars(connection):
            send = connection.send

            def adapted_send(request: Any, **options: Any) -> Any:
                if isinstance(request, MetadataRequest):
                    request._allow_auto_topic_creation = False
                is_joining = isinstance(request, JoinGroupRequest | SyncGroupRequest)
                connection._request_timeout = joining_seconds if is_joining else REQUEST_SECONDS
                return send(request, **options)

            connection.send = adapted_send
        return connection

    client._get_conn = adapted_connection
