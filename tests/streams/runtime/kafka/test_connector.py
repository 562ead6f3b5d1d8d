import asyncio
import socket

import pytest
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.structs import BrokerMetadata

from streams.runtime.kafka.clients.broker import with_broker
from streams.runtime.kafka.clients.group import Connector, pace_fetches
from tests.streams.runtime.kafka.tools import NEEDS_BROKER

pytestmark = NEEDS_BROKER
FROZEN, REAL = 99, 1


def test_a_broker_that_never_answers_holds_up_no_other_connection(broker):
    async def connect(silent):
        client = AIOKafkaClient(bootstrap_servers=broker.address, request_timeout_ms=600_000)
        await client.bootstrap()
        client.cluster._brokers[FROZEN] = BrokerMetadata(FROZEN, *silent.getsockname(), None)
        connector = Connector(client)
        stuck = asyncio.create_task(connector.connection(FROZEN, ConnectionGroup.DEFAULT))
        accepted, _ = await asyncio.to_thread(silent.accept)
        with accepted:
            assert (await connector.connection(REAL, ConnectionGroup.COORDINATION)).connected()
            assert not stuck.done()
        assert await stuck is None
        # It is waited for only briefly from now on, though the request's limit is ten minutes.
        assert await connector.connection(FROZEN, ConnectionGroup.DEFAULT) is None
        await client.close()

    with socket.create_server(("127.0.0.1", 0)) as silent:
        asyncio.run(asyncio.wait_for(connect(silent), 120))


def test_a_fetch_waits_only_after_one_that_brought_a_few_records(broker, pipeline):
    small, large, empty = pipeline.topic_set.partitions("queries", "edges")[:3]
    for at, size in ((small, 10), (large, 300_000)):
        message = None, b"x" * size, None, []
        with_broker(pipeline.connection, lambda b, at=at, message=message: b.append(at, [message]))

    async def fetch_in_turn():
        client = AIOKafkaClient(bootstrap_servers=broker.address)
        await client.bootstrap()
        pace_fetches(client, interval=3600)

        def fetch(at):
            wanted = [(at.topic, [(at.partition, 0, 1 << 20)])]
            return client.send(REAL, FetchRequest(0, 1, 1 << 20, 0, wanted))

        for at in (empty, large, large, small):
            await fetch(at)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(fetch(small), 0.5)
        await client.close()

    asyncio.run(asyncio.wait_for(fetch_in_turn(), 120))
