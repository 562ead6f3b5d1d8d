"""Faust, bent to hand its agents whole fetches and to leave offsets and transactions alone.

This folder uses private names of Faust and aiokafka, which is why both are pinned.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from typing import Any

import faust
from aiokafka import errors
from faust.tables import TableManager
from faust.transport.drivers import aiokafka as stock
from faust.types import TP, ConsumerMessage
from mode import Service

from streams.model.errors import InputError
from streams.runtime.kafka.broker.interface import (
    NO_MEMBERSHIP,
    Membership,
    Partition,
)
from streams.runtime.kafka.clients.cluster import Cluster
from streams.runtime.kafka.clients.connection import Connection, described
from streams.runtime.kafka.clients.fetcher import Fetcher
from streams.runtime.kafka.clients.group import group_consumer
from streams.runtime.kafka.options import WorkerOptions
from streams.runtime.kafka.tasks.record_queue import RecordQueue

_REFUSALS = {
    errors.InvalidSessionTimeoutError: (
        "--session-timeout is outside the broker's group.min.session.timeout.ms (6 s by default) "
        "and group.max.session.timeout.ms"
    ),
    errors.GroupAuthorizationFailedError: "this client has no right to read as that group",
    errors.InconsistentGroupProtocolError: "other programs are using it; choose another --prefix",
}


class _ConsumerThread(stock.AIOKafkaConsumerThread):  # type: ignore[misc]
    def _create_worker_consumer(self, transport: Any) -> Any:
        return group_consumer(self.app.connection, self.app.options)

    async def on_start(self) -> None:
        """This client only keeps the worker in the group. `Fetcher` reads."""
        await super().on_start()
        await self._consumer._fetcher.close()

    async def on_partitions_assigned(self, assigned: Any, generation_id: int = 0) -> None:
        # The group cannot be joined again before this returns, so the two belong together.
        member = self._ensure_consumer()._coordinator.member_id
        self.app.membership = Membership(generation_id, member)
        await super().on_partitions_assigned(assigned, generation_id)

    async def on_thread_stop(self) -> None:
        # With the broker down, aiokafka lets the cancelling of its own fetch escape.
        with suppress(asyncio.CancelledError):
            await super().on_thread_stop()

    async def check_group(self) -> None:
        """After an error of the group, aiokafka waits until it is asked. Runs in this thread."""
        if coordinator := self._consumer and self._consumer._coordinator:
            try:
                # Else it would take the worker for stuck, as it is never polled, and leave.
                with self._consumer._subscription.fetch_context():
                    pass
                coordinator.check_errors()
            except errors.KafkaError as error:
                if coordinator._coordination_task.done():
                    raise
                _note_group_error(error, self.app.conf.id)


def _note_group_error(error: Exception, group: str) -> None:
    if reason := _REFUSALS.get(type(error)):
        raise InputError(f"Kafka will not let this worker join the group {group}: {reason}")
    logging.getLogger("tradewind").warning("Reading as %s failed: %s", group, described(error))


class _Consumer(stock.Consumer):  # type: ignore[misc]
    def _new_consumer_thread(self) -> Any:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def seek_to_committed(self) -> dict[Any, int]:
        """Faust calls this after a rebalance. The record queues know better where to go on."""
        return {}

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[Any, Any]]:
        if not self.flow_active:
            await self.wait(self.can_resume_flow)
        try:
            fetches = await self.app.fetcher.poll()
        except Exception as error:
            await self.app.crash(error)
            return
        # One message for each topic, as Faust's cost for each would grow with the partitions.
        by_topic = defaultdict(list)
        for fetched in fetches if self.flow_active else ():
            by_topic[fetched.partition.topic].append(fetched)
        for some in by_topic.values():
            tp = TP(*some[0].partition)
            # Faust drops a message whose offset is below the last one's, so all have 0.
            message = ConsumerMessage(*tp, 0, 0.0, 0, None, None, some, None, 0, 0, tp)
            message.generation_id = self.app.consumer_generation_id
            yield tp, message

    @Service.task  # type: ignore[untyped-decorator]
    async def _watch_group(self) -> None:
        while not self.should_stop:
            await self.sleep(0.5)
            try:
                await self._thread.call_thread(self._thread.check_group)
            except Exception as error:
                await self.app.crash(error)

    def verify_event_path(self, now: float, tp: Any) -> None:
        """Faust's watchdog looks for commits of its own, and there are none."""


class _Transport(stock.Transport):  # type: ignore[misc]
    Consumer = _Consumer


class _AsFetched(faust.Schema):  # type: ignore[misc]
    def loads_key(self, app: Any, message: Any, **_: Any) -> None:
        return None

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


class _WithoutProducer(faust.App.BootStrategy):  # type: ignore[misc]
    enable_kafka_producer = False


class _WithoutTables(TableManager):  # type: ignore[misc]
    async def on_start(self) -> None:
        """As Faust's, less the second that it waits for tables to be declared."""
        await self._update_channels()
        await self.recovery.start()


class BatchApp(faust.App):  # type: ignore[misc]
    """Fetches what `queues` ask for. An agent on `fetches(topic)` gets lists of fetches."""

    BootStrategy = _WithoutProducer

    def __init__(
        self,
        connection: Connection,
        queues: Callable[[], Mapping[Partition, RecordQueue]],
        options: WorkerOptions,
    ) -> None:
        self.connection, self.options = connection, options
        self.fetcher = Fetcher(Cluster(connection), queues, options.commit_interval)
        self.membership = NO_MEMBERSHIP
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        super().__init__(
            connection.options.prefix,
            broker=[
                f"kafka://{server}" for server in connection.client_options()["bootstrap_servers"]
            ],
            broker_session_timeout=options.session_timeout,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            TableManager=_WithoutTables,
        )

    def fetches(self, topic: str) -> Any:
        return self.topic(topic, schema=_AsFetched(), acks=False)

    async def crash(self, reason: BaseException) -> None:
        """Leave the stopping to whoever awaits `failure`; Faust would restart services."""
        if not self.failure.done():
            self.failure.set_result(reason)

    async def leave(self, patience: float) -> None:
        """Leave the group, so that the others need not wait for the session to time out."""
        await asyncio.wait([asyncio.create_task(self.stop())], timeout=patience)
        await self.fetcher.close()

    def _new_transport(self) -> Any:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """There are no tables to keep."""
