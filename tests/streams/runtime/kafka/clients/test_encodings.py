"""The wire format, against kafka-python's, which it builds from Kafka's own definitions."""

import pytest
from aiokafka.errors import IncompatibleBrokerVersion
from hypothesis import given
from hypothesis import strategies as st
from kafka.protocol import consumer, producer

from streams.runtime.kafka.broker.interface import Partition
from streams.runtime.kafka.clients.records import fetch_request
from streams.runtime.kafka.clients.requests import (
    FetchRequest,
    ProduceRequest,
    TxnOffsetCommitRequest,
)

NUMBERS, OFFSETS = st.integers(0, 2**31 - 1), st.integers(0, 2**63 - 1)
CODES = st.integers(-1, 200)
TOPICS = st.sampled_from(["a", "b.c"])
# Beyond 126, a length takes a second byte.
LENGTHS = st.sampled_from([0, 1, 2, 126, 127, 128, 300])


def read_by(theirs, request):
    return theirs[request.API_VERSION].decode(request.encode())


def answer_to(ours, theirs):
    return ours.RESPONSE_TYPE.decode(bytes(theirs.encode(ours.API_VERSION)))


@given(st.dictionaries(st.builds(Partition, TOPICS, NUMBERS), OFFSETS))
def test_a_fetch_asks_for_committed_records_in_the_order_given(starts):
    read = read_by(consumer.FetchRequest, fetch_request(starts, 11, 22, 33))
    assert (read.isolation_level, read.max_bytes, read.max_wait_ms) == (1, 22, 33)
    assert [
        ((topic.topic, each.partition), each.fetch_offset, each.partition_max_bytes)
        for topic in read.topics
        for each in topic.partitions
    ] == [(at, start, 11) for at, start in starts.items()]


@given(
    st.lists(
        st.tuples(
            *(NUMBERS, CODES, OFFSETS),
            st.none() | st.lists(st.tuples(OFFSETS, OFFSETS)),
            st.none() | st.binary(),
        )
    )
)
def test_a_fetch_brings_the_stable_end_and_the_aborted_transactions(entries):
    topic = consumer.FetchResponse.FetchableTopicResponse
    partitions = [
        topic.PartitionData(
            partition_index=number,
            error_code=code,
            high_watermark=5,
            last_stable_offset=end,
            log_start_offset=6,
            aborted_transactions=aborted,
            records=data,
        )
        for number, code, end, aborted, data in entries
    ]
    response = consumer.FetchResponse(responses=[topic(topic="t", partitions=partitions)] * 2)
    expected = [(*head, aborted or [], data or b"") for *head, aborted, data in entries]
    assert answer_to(FetchRequest, response).topics == [("t", expected)] * 2


@given(st.lists(st.tuples(NUMBERS, st.binary())))
def test_batches_go_to_their_partitions(batches):
    read = read_by(producer.ProduceRequest, ProduceRequest("id", -1, 9, [("t", batches)] * 2))
    sent = [[(x.index, x.records) for x in topic.partition_data] for topic in read.topic_data]
    assert (read.transactional_id, read.acks, sent) == ("id", -1, [batches] * 2)


@given(LENGTHS, LENGTHS, OFFSETS)
def test_offsets_keep_their_metadata_however_many_and_long(count, length, offset):
    offsets = [(i, offset, "é" * (length // 2) + "x" * (length % 2)) for i in range(count)]
    request = TxnOffsetCommitRequest("id", "g", 1, 2, 3, "me", None, [("t", offsets, {})] * 2, {})
    read = read_by(producer.TxnOffsetCommitRequest, request)
    assert (read.generation_id, read.member_id) == (3, "me")
    assert [
        [(x.partition_index, x.committed_offset, x.committed_metadata) for x in topic.partitions]
        for topic in read.topics
    ] == [offsets] * 2


@given(LENGTHS, CODES)
def test_each_offsets_error_is_read(count, code):
    errors = [(number, code) for number in range(count)]
    response = producer.TxnOffsetCommitResponse(throttle_time_ms=0, topics=[("t", errors)] * 2)
    assert answer_to(TxnOffsetCommitRequest, response).topics == [("t", errors, {})] * 2


def test_a_later_brokers_tagged_fields_are_passed_over():
    tagged, plain = "00000007 0016 01 05 02 abcd", "00000008 0000 00"
    data = bytes.fromhex(f"00000000 02 0274 03 {tagged} {plain} 00 00")
    answer = TxnOffsetCommitRequest.RESPONSE_TYPE.decode(data)
    assert answer.topics == [("t", [(7, 22), (8, 0)], {})]


def test_a_broker_that_is_too_old_is_told_apart():
    request = fetch_request({}, 1, 1)
    assert request.prepare({request.API_KEY: (0, 11)}) is request
    with pytest.raises(IncompatibleBrokerVersion, match=r"Kafka 2\.5"):
        request.prepare({request.API_KEY: (0, 10)})
