"""Checkpoints, and what retention may and may not delete."""

import json
import random
import time
from collections import Counter, defaultdict
from itertools import chain

import pytest

from streams.model.errors import InputError
from streams.runtime.kafka.checkpoints.state_topic import StateTopic
from streams.runtime.kafka.checkpoints.store import CheckpointStore
from streams.runtime.kafka.partition.state import PartitionState
from streams.runtime.kafka.topics import INPUTS, OUTPUTS
from tests.streams.runtime.kafka.pipeline import by_key, parsed, query, shop, sold
from tests.streams.runtime.kafka.simulation import Simulation, replayed


def manifests(sim, source):
    return sim.run(CheckpointStore(StateTopic(sim.broker, sim.topic_set), source).manifests())


def replay(tradewind, tmp_path, lines, *flags):
    (log := tmp_path / "log.jsonl").write_bytes(b"\n".join(lines))
    result = tradewind("replay", log, "--every", 0, *flags)
    assert result.returncode == 0, result.stderr
    return parsed(result.stdout.splitlines())


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_worker_with_an_empty_disk_goes_on_after_old_input_is_deleted(sim, ending):
    sim.send(*shop("m", budget=3), query("m"), query("m"))
    worker = sim.start(checkpoint_interval=5)
    sim.drain()
    sim.wait(10 * (ending == "kill"))
    getattr(worker, ending)()
    sim.expire(*INPUTS, "settings")
    sim.wipe_disk()
    sim.serve(query("m"), query("m"))
    assert sold(sim) == [1, 1, 1, 0]
    assert sim.repair() == []


def test_a_worker_that_froze_after_a_commit_writes_no_checkpoint_once_it_is_replaced(sim):
    sim.serve(*shop("m", budget=9), query("m"))
    source, frozen = sim.topic_set.partition_of(True, "m"), sim.start(checkpoint_interval=1)
    sim.drain()
    sim.wait(5)

    async def freeze(step):
        if step == "ended" and len(sold(sim)) == 2:
            frozen.running.clear()

    frozen.on_step = freeze
    sim.send(query("m"))
    sim.wait_until(lambda: not frozen.running.is_set())
    sim.start()
    sim.send(query("m"))
    sim.wait_until(lambda: len(sold(sim)) == 3)
    frozen.on_step = None
    frozen.running.set()
    sim.wait(5)
    sim.logs("queries")[source.partition].delete_before(4)
    assert sim.audit().problems == []


def test_audit_and_export_start_from_the_oldest_checkpoint_that_is_covered(
    sim, tradewind, tmp_path
):
    settings, source = {"ads": {"reserve": 0.5}}, sim.topic_set.partition_of(True, "m")
    edge = {"type": "edge", "graph": "g", "src": "s", "dst": "t", "op": "add"}
    watch = {"type": "watch", "graph": "g", "name": "w", "sources": ["s"], "sinks": ["t"]}
    sim.serve(*shop("m", budget=3), query("m"), watch, edge, settings=settings)
    sim.expire()
    for _ in range(3):
        sim.serve(query("m"), edge, settings=settings)
    findings = sim.audit()
    assert (findings.problems, findings.events, findings.outputs["decisions"]) == ([], 6, 3)
    assert f"{source} is checked from its checkpoint at 3" in findings.notes

    live = by_key(sim.outputs("decisions", "measures"))
    again = by_key(replay(tradewind, tmp_path, sim.export()))
    assert again == {stream: outputs[-3:] for stream, outputs in live.items()}
    (dear := tmp_path / "dear.toml").write_text("ads = {reserve = 2}")
    for lines in (sim.export(), sim.export(with_settings=False)):
        outputs = replay(tradewind, tmp_path, lines, "--config", dear)
        assert [each["ads"] for each in outputs if "ads" in each] == [[]] * 3

    repeated = sim.logs("decisions")[source.partition]
    repeated.append([(b"m", repeated.records[0].value, None, [])], 1, None)
    problems = "\n".join(sim.audit().problems)
    assert "no input explains" in problems
    assert "overspent: 4 of a budget of 3" in problems


def test_a_damaged_or_misplaced_exported_checkpoint_is_refused(sim, tradewind, tmp_path):
    sim.serve(*shop("m"), query("m"))
    sim.expire()
    piece = json.loads(sim.export()[0])
    _, _, text = piece["checkpoint"]
    for broken in ([1, 1, text[:-40]], [2, 2, text], [1, 2, text], [1, 1, "é"]):
        (log := tmp_path / "log.jsonl").write_text(json.dumps(piece | {"checkpoint": broken}))
        result = tradewind("replay", log)
        assert (result.returncode, "checkpoint" in result.stderr) == (2, True)
    sim.serve(piece)
    for outputs in (sim.outputs("rejected"), replayed([piece])):
        assert ["only `replay`" in each["reason"] for each in outputs] == [True]


def test_the_audit_says_what_it_cannot_check_once_outputs_are_deleted(sim):
    sim.serve(*shop("m"), query("m"))
    sim.expire(*OUTPUTS)
    sim.serve(query("m"), ending="kill")
    assert (sim.audit().problems, sim.audit().events) == ([], 1)
    sim.expire(*OUTPUTS)
    assert sim.audit().problems == []
    assert "is not checked" in sim.audit().notes[0]


def test_settings_outlive_their_log(sim, caplog):
    sim.serve(*shop("m"), query("m"), settings={"ads": {"reserve": 2}}, ending="kill")
    sim.expire("settings")
    sim.wipe_disk()
    sim.serve(query("m"))
    assert sold(sim) == [0, 1]
    assert "ads.reserve = 0.0 (was 2.0)" in caplog.text
    assert sim.audit().problems == []


def test_a_checkpoint_of_many_chunks_survives_compaction_and_old_ones_go(sim):
    sim.cluster.configure("t.state", {"max.message.bytes": "20000"})
    source, chance = sim.topic_set.partition_of(False, "g"), random.Random(1)
    events = [{"type": "watch", "graph": "g", "name": "w", "sources": [0], "sinks": [1]}]
    sim.serve(*events)
    for _ in range(9):
        ends = ((chance.randrange(400), chance.randrange(400)) for _ in range(300))
        more = [{"type": "edge", "graph": "g", "src": u, "dst": v, "ts": 10**9} for u, v in ends]
        sim.serve(*more)
        events += more
        sim.expire()
        sim.wipe_disk()
        for log in sim.logs("state"):
            log.compact()
    assert by_key(sim.outputs("measures")) == by_key(replayed(events))
    kept = manifests(sim, source)
    assert (len(kept), kept[-1].chunks > 3) == (2, True)
    keys = [record.key for log in sim.logs("state") for record in log.records]
    chunks = [key for key in keys if key.startswith(f"chunk/{source}/".encode())]
    assert len(chunks) == sum(each.chunks for each in kept)


def test_a_few_checkpoints_are_kept_while_the_input_covers_them(sim):
    sim.serve(*shop("m"))
    for _ in range(12):
        sim.serve(query("m"))
    offsets = [each.offset for each in manifests(sim, sim.topic_set.partition_of(True, "m"))]
    assert (len(offsets), offsets[0], offsets[-2:]) == (5, 0, [13, 14])


def test_a_damaged_checkpoint_falls_back_to_the_one_before(sim, caplog):
    sim.serve(*shop("m", budget=2), query("m"))
    sim.expire()
    sim.serve(query("m"))
    newest = manifests(sim, sim.topic_set.partition_of(True, "m"))[-1]
    for record in sim.logs("state")[newest.partition].records:
        record.value = b"rot" if newest.id.encode() in record.key else record.value
    sim.wipe_disk()
    sim.serve(query("m"))
    assert sold(sim) == [1, 1, 0]
    assert "Skipping the checkpoint" in caplog.text


def test_a_running_worker_replaces_checkpoints_that_are_overtaken_or_deleted(sim, caplog):
    worker = sim.start(checkpoint_interval=10_000)
    for role in ("queries", "state"):
        sim.send(*shop("m", budget=3), query("m"))
        sim.drain()
        sim.expire(role, "queries")
        sim.wait(10)
    worker.kill()
    sim.wipe_disk()
    sim.serve(query("m"), query("m"))
    assert sold(sim) == [1, 1, 1, 0]


def test_short_retention_brings_checkpoints_forward(sim):
    sim.cluster.configure("t.queries", {"retention.ms": "20000"})
    sim.start()
    sim.drain()
    sim.send(*shop("m"))
    sim.wait(9)
    assert manifests(sim, sim.topic_set.partition_of(True, "m"))[-1].offset == 2


def test_busy_partitions_save_at_different_times_and_each_in_every_interval(monkeypatch):
    saves, save = defaultdict(list), PartitionState.save

    def noting_save(state):
        [task] = [each for each in worker.manager.tasks.values() if each.state is state]
        saves[task.source].append((sim.loop.time(), task.lock.locked()))
        return save(state)

    with Simulation(partitions=16) as sim:
        markets = {sim.topic_set.partition_of(True, f"m{i}"): f"m{i}" for i in range(100)}
        worker = sim.start(snapshot_interval=30, checkpoint_interval=60)
        sim.drain()
        monkeypatch.setattr(PartitionState, "save", noting_save)
        for _ in range(122):
            sim.send(*map(query, markets.values()))
            sim.wait(0.5)
    assert (len(markets), set(saves)) == (16, set(markets))
    assert {len(each) for each in saves.values()} <= {2, 3}
    times, locked = zip(*chain(*saves.values()), strict=True)
    assert max(Counter(map(int, times)).values()) <= 2
    assert all(locked), "a scrape of the metrics could move a key's state meanwhile"


def test_a_worker_warns_when_an_unread_record_has_used_half_its_time(sim, caplog):
    sim.cluster.configure("t.queries", {"retention.ms": str(7 * 86_400_000)})
    worker = sim.start()
    sim.drain()
    sim.cluster.offline |= {log.partition for log in sim.logs("decisions")}
    for market, days in (("a", 3), ("g", 4)):
        assert sum(worker.metric("partition_retention_risk").values()) == 0
        sim.send(query(market), timestamp=int(time.time() - days * 86_400) * 1000)
        sim.wait(10)
    assert sum(worker.metric("partition_retention_risk").values()) == 1
    assert "is about to delete its first unread record" in caplog.text


@pytest.mark.parametrize(
    ("topic", "config"),
    [
        ("t.queries", {"cleanup.policy": "compact"}),
        ("t.decisions", {"cleanup.policy": "compact,delete"}),
        ("t.state", {"cleanup.policy": "delete", "retention.ms": "604800000"}),
    ],
)
def test_a_topic_that_would_lose_data_is_refused_until_it_is_repaired(sim, topic, config):
    sim.cluster.configure(topic, config)
    with pytest.raises(InputError, match=f"{topic}: .*cleanup.policy.*`tradewind repair`"):
        sim.start()
    assert topic in sim.audit().problems[0]
    assert [each.subject for each in sim.repair(yes=True)] == [topic]
    sim.serve(*shop("m"), query("m"))
    assert (sold(sim), sim.repair()) == ([1], [])
