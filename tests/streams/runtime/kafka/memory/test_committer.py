import asyncio

import pytest

from streams.runtime.kafka.broker.interface import BrokerError, GroupOffset, Partition
from streams.runtime.kafka.broker.memory import MemoryBroker, MemoryCluster
from streams.runtime.kafka.tasks.committer import Committer
from streams.runtime.kafka.tasks.compute import Compute
from tests.streams.runtime.kafka.pipeline import query, shop, sold
from tests.streams.runtime.kafka.simulation import SimulatedLoop


def test_busy_partitions_come_to_share_each_transaction():
    cluster, compute, finished = MemoryCluster(), Compute(), {}
    cluster.create("in", 2)
    (membership,) = cluster.rebalance(["worker"])
    committer = Committer(MemoryBroker(cluster, lambda _: asyncio.sleep(1)), "worker", compute)

    async def serve(partition, delay):
        await asyncio.sleep(delay)
        for offset in range(5):
            await compute.run(int)
            await committer.commit(
                Partition("in", partition), GroupOffset(offset, ""), {}, membership
            )
            finished.setdefault(asyncio.get_running_loop().time(), []).append(partition)

    async def both():
        await asyncio.gather(serve(0, delay=0), serve(1, delay=0.5))

    with asyncio.Runner(loop_factory=SimulatedLoop) as runner:
        runner.run(both())
    assert [*map(sorted, finished.values())] == [[0], *[[0, 1]] * 4, [1]]


def test_a_transaction_that_is_given_up_holds_no_reader_back():
    async def network(step):
        await asyncio.sleep(1000 if step == "send offsets" else 0)

    async def give_up():
        messages = {at: [(None, b"half done", None, [])]}
        committing = asyncio.create_task(committer.commit(at, GroupOffset(1, ""), messages, member))
        await asyncio.sleep(1)
        assert cluster.log(at).stable_end == 0
        committing.cancel()
        await committer.abort()
        fetched = cluster.log(at).fetch(0, 1000)
        assert (fetched.records, fetched.stop, cluster.offsets) == ([], 2, {})

    cluster, at = MemoryCluster(), Partition("t", 0)
    cluster.create("t", 1)
    (member,) = cluster.rebalance(["worker"])
    committer = Committer(MemoryBroker(cluster, network), "worker")
    with asyncio.Runner(loop_factory=SimulatedLoop) as runner:
        runner.run(give_up())


def test_a_failed_transaction_is_ended_as_soon_as_its_coordinator_is_back(sim):
    worker, back_at = sim.start(), []
    sim.drain()

    async def lose_the_coordinator(step):
        if step == "end" and not back_at:
            back_at.append(sim.loop.time() + 3)
        if back_at and step in ("end", "fence") and sim.loop.time() < back_at[0]:
            raise BrokerError("no answer")

    worker.on_step = lose_the_coordinator
    sim.send(*shop("m"), query("m"))
    sim.wait_until(lambda: sold(sim) == [1])
    assert sim.loop.time() < back_at[0] + 2  # in simulated time; the broker's own limit is 15 s


@pytest.mark.parametrize("has_expired", [False, True])
def test_a_partition_gets_over_a_fault_while_kafka_issues_no_producer_ids(sim, has_expired):
    worker = sim.start()
    sim.drain()
    known, start = set(sim.cluster.epochs), worker.broker.producer
    retry = worker.manager.context.retry_committer
    assert retry.id in known
    known -= {retry.id} if has_expired else set()

    async def producer(transactional_id):
        if transactional_id not in known:
            raise BrokerError("COORDINATOR_LOAD_IN_PROGRESS")
        return await start(transactional_id)

    worker.broker.producer = producer
    sim.cluster.offline |= {log.partition for log in sim.logs("decisions")}
    sim.send(*shop("m"), query("m"))
    sim.wait(2)
    sim.cluster.offline.clear()
    sim.wait_until(lambda: sold(sim) == [1], seconds=2)
