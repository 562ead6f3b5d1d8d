"""A client that has exceeded its quota on a real broker is slowed, and nothing fails."""

import asyncio
import socket

from kafka.protocol.admin import AlterClientQuotasRequest

from streams.runtime.kafka.broker.interface import NO_MEMBERSHIP, GroupOffset, read, span
from streams.runtime.kafka.clients.broker import KafkaBroker
from tests.streams.runtime.kafka.tools import NEEDS_BROKER

pytestmark = NEEDS_BROKER


def limited(pipeline, **quotas):
    """A broker's client, with an id that no other test has."""
    connection, entry = pipeline.connection, AlterClientQuotasRequest.EntryData
    changes = [(name, float(rate), False) for name, rate in quotas.items()]
    entries = [entry(entity=[("client-id", pipeline.prefix)], ops=changes)]
    request = AlterClientQuotasRequest[0](entries=entries, validate_only=False)
    request.with_header()
    with socket.create_connection(connection.options.addresses()[0]) as wire:
        wire.sendall(request.encode(header=True, framed=True))
        assert wire.recv(1000)
    options = connection.client_options() | {"client_id": pipeline.prefix}
    connection.client_options = options.copy
    return KafkaBroker(connection)


def messages(count, size):
    return [(None, b"%0*d" % (size, i), None, []) for i in range(count)]


def test_a_transaction_may_wait_for_a_quota_beyond_its_usual_limit(pipeline, caplog):
    source, target = pipeline.inputs[:2]

    async def run():
        async with limited(pipeline, producer_byte_rate=100_000) as broker:
            producer = await broker.producer(pipeline.prefix)
            while "exceeded a quota" not in caplog.text:
                await broker.append(source, messages(1, 900_000))
            # The first record brings a pause of 17 s, which the second has to sit out.
            work = {target: messages(2, 900_000)}, {source: GroupOffset(1, "")}
            await producer.commit(*work, NO_MEMBERSHIP)

    pipeline.reader.committed(source)  # The first use makes Kafka's own topic.
    asyncio.run(asyncio.wait_for(run(), 200))
    assert [each.value for each in pipeline.records("queries") if each.partition == 1] == [
        value for _, value, *_ in messages(2, 900_000)
    ]


def test_readers_that_share_a_connection_wait_for_a_quota(pipeline, caplog):
    written = messages(3, 400_000)

    async def values(broker, at):
        lists = read(broker, at, *await span(broker, at))
        return [record.value async for records in lists for record in records]

    async def run():
        async with limited(pipeline, consumer_byte_rate=200_000) as broker:
            for at in pipeline.inputs[:2]:
                await broker.append(at, written)
            return await asyncio.gather(*(values(broker, at) for at in pipeline.inputs[:2]))

    assert asyncio.run(asyncio.wait_for(run(), 200)) == [[each[1] for each in written]] * 2
    assert "slowing this client's read requests" in caplog.text
