"""The Faust application: an agent for each topic that is read, and the timers.

Faust joins the consumer group. An agent gets a whole fetch at a time, and hands each
part to the task of its partition, which applies it and commits the outputs with the offset.
"""

from collections.abc import AsyncIterable
from typing import Any

from streams.runtime.kafka.broker.interface import FetchResult, Partition
from streams.runtime.kafka.clients.connection import Connection
from streams.runtime.kafka.clients.faust_adapter import BatchApp
from streams.runtime.kafka.monitor import Monitor
from streams.runtime.kafka.partition.task import PartitionTask
from streams.runtime.kafka.tasks.manager import TaskManager


def create_app(connection: Connection, manager: TaskManager, monitor: Monitor) -> BatchApp:
    options, tasks = manager.context.options, manager.tasks
    app = BatchApp(connection, lambda: {at: task.queue for at, task in tasks.items()}, options)

    async def deliver(stream: AsyncIterable[list[FetchResult]]) -> None:
        async for fetches in stream:
            for fetched in fetches:
                if task := tasks.get(fetched.partition):
                    task.queue.receive(fetched)

    for topic in manager.factories:  # `queries`, `edges`, and any of the user's own
        app.agent(app.fetches(topic), name=topic)(deliver)

    @app.on_partitions_assigned.connect
    async def rebalanced(_: Any, partitions: set[Any], **__: Any) -> None:
        manager.assign([Partition(*each) for each in partitions], app.membership)

    @app.timer(1)
    async def wake() -> None:
        """A partition that has gone quiet still gets its checkpoint."""
        for task in tasks.values():
            task.queue.wake()

    @app.timer(2)
    async def measure_lag() -> None:
        await manager.refresh_ends()

    @app.timer(5)
    async def check_retention() -> None:
        await monitor.check_retention()

    @app.timer(30)
    async def check_topics() -> None:
        await monitor.check_topics()

    if options.tick:

        @app.timer(options.tick)
        async def tick() -> None:
            """Move idle keys to the wall clock."""
            for task in tasks.values():
                if isinstance(task, PartitionTask):
                    task.tick()

    return app
