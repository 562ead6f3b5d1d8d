"""The parts of the worker that need no broker."""

import asyncio
import json
import logging
import threading
from types import SimpleNamespace

from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from streams.codec.decoding import decode_lines
from streams.codec.encoding import encode_json
from streams.engine.processor import Processor
from streams.model.settings import Settings
from streams.runtime import metrics
from streams.runtime.kafka.broker.interface import FetchResult
from streams.runtime.kafka.clients.group import NewestFirstAssignor
from streams.runtime.kafka.clients.library_log import library_errors_shown
from streams.runtime.kafka.partition.record_collector import destinations, truncate_to_record
from streams.runtime.kafka.partition.settings_text import differences
from streams.runtime.kafka.tasks.compute import Compute
from streams.runtime.kafka.tasks.record_queue import RecordQueue
from streams.runtime.kafka.topics import LARGEST_VALUE, Partition
from streams.runtime.metrics import MOST_SERIES, Metrics, Sample


@given(st.lists(st.sampled_from(["fetch", "deliver", "drop", "rewind", "take"]), max_size=60))
def test_a_queue_gives_each_record_once_whatever_is_dropped(actions):
    queue, on_the_way, taken = RecordQueue(), [], []
    queue.restart(0)
    for action in [*actions, *["deliver"] * len(actions), "rewind", "fetch", "deliver", "take"]:
        if action == "fetch":
            start = queue.wanted()
            fetched = FetchResult(
                Partition("t", 0), start, start + 3, [start, start + 1, start + 2], 3
            )
            assert queue.expect(fetched)
            on_the_way.append(fetched)
        elif action == "rewind":
            queue.rewind()
        elif action == "take":
            records, stop = queue.take()
            taken += records
            assert taken == list(range(stop))
        elif on_the_way:
            fetched = on_the_way.pop(0)
            if action == "deliver":
                queue.receive(fetched)
    assert taken


@given(st.text(min_size=1))
def test_an_output_is_keyed_by_its_name_whatever_that_holds(name):
    watch = {"type": "watch", "graph": name, "name": "w", "sources": ["s"], "sinks": ["t"]}
    edge = {"type": "edge", "graph": name, "src": "s", "dst": "t"}
    query = {"type": "query", "market": name, "keyword": "k"}
    batch = decode_lines(b"\n".join(map(encode_json, [watch, query, edge])))
    assert destinations(Processor(Settings()).apply(batch)) == [
        (role, name.encode()) for role in ("measures", "decisions", "measures")
    ]


def test_a_report_too_large_for_a_record_keeps_its_place():
    head = {"type": "report", "graph": "g", "at": 7, "job": "pagerank"}
    report = json.loads(truncate_to_record(encode_json({**head, "result": "x" * LARGEST_VALUE})))
    assert "too many" in report.pop("error")
    assert report == {**head, "result": None}


def test_users_names_make_a_bounded_number_of_series_and_stay_text():
    names = [f'a"b\\\n{i}' for i in range(MOST_SERIES + 50)]
    counts = Metrics(lambda: [Sample(metrics.REVENUE, 1, (name,)) for name in names])
    for name in names:
        counts.add(metrics.JOB_SKIPS, 1, name)
    families = text_string_to_metric_families(counts.exposition().decode())
    series = {family.name.removeprefix("tradewind_"): family.samples for family in families}
    assert len(series["revenue"]) == len(series["job_skips"]) == MOST_SERIES
    assert {each.labels["market"] for each in series["revenue"]} < set(names)
    assert sum(each.value for each in series["job_skips"]) == len(names)
    assert [each.value for each in series["series_left_out"]] == [50]


def test_a_librarys_errors_are_shown_but_not_again_and_again(caplog):
    with library_errors_shown():
        for node in range(100):
            logging.getLogger("aiokafka.conn").error("Cannot reach node %d\nat length", node)
        logging.getLogger("faust").warning("Slow timer")
    assert caplog.messages == ["aiokafka says: Cannot reach node 0"]


def test_a_slow_batch_holds_up_no_other():
    async def both():
        compute, release = Compute(), threading.Event()
        before, slow, after = (compute.run(work) for work in (int, release.wait, lambda: 1 / 0))
        await asyncio.wait([before, after])
        assert (slow.done(), type(after.exception())) == (False, ZeroDivisionError)
        release.set()
        assert await slow

    asyncio.run(asyncio.wait_for(both(), 60))


def test_only_the_workers_of_the_latest_release_get_partitions():
    topics = SimpleNamespace(partitions_for_topic=lambda _: {0, 1, 2, 3})
    first, ours = (
        each.metadata(["t"]) for each in (RoundRobinPartitionAssignor, NewestFirstAssignor)
    )
    shares = NewestFirstAssignor.assign(topics, {"a": first, "b": ours, "c": ours})
    assert [len(shares[name].partitions()) for name in "abc"] == [0, 2, 2]


def test_settings_are_logged_without_what_a_url_may_hide():
    table = {"jobs": [{"job": "density", "name": "https://me:hunter2@host/a?b=hunter2"}]}
    assert differences(None, table).count('"https://host"') == 1
