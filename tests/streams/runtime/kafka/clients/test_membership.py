import asyncio
from functools import partial

from aiokafka import AIOKafkaConsumer

from streams.runtime.kafka.broker.interface import NO_MEMBERSHIP
from streams.runtime.kafka.clients import group
from streams.runtime.kafka.clients.faust_adapter import BatchApp
from streams.runtime.kafka.options import WorkerOptions
from tests.streams.runtime.kafka.tools import NEEDS_BROKER

pytestmark = NEEDS_BROKER


def test_a_worker_stays_in_the_group_though_its_member_never_polls(pipeline, monkeypatch):
    impatient = partial(AIOKafkaConsumer, max_poll_interval_ms=4000)  # five minutes by default
    monkeypatch.setattr(group, "AIOKafkaConsumer", impatient)

    async def ignore(stream):
        async for _ in stream:
            pass

    async def run():
        app = BatchApp(pipeline.connection, dict, WorkerOptions())
        app.agent(app.fetches(pipeline.topic_set.topic("queries")))(ignore)
        starting = asyncio.create_task(app.start())
        while app.membership == NO_MEMBERSHIP:
            await asyncio.sleep(0.1)
        await asyncio.sleep(7)
        members = pipeline.admin.describe_groups([pipeline.prefix])[pipeline.prefix]["members"]
        starting.cancel()
        await app.leave(10)
        return [each["member_id"] for each in members], app.membership.member

    members, own = asyncio.run(asyncio.wait_for(run(), 120))
    assert members == [own]
