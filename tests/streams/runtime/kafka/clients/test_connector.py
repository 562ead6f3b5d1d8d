import asyncio
import socket

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.structs import BrokerMetadata

from streams.runtime.kafka.clients.group import Connector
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
