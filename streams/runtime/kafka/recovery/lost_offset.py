"""Finds how far a partition was served when neither the group's offset nor its copy is left."""

import asyncio
from collections import Counter

from streams.codec.output_decoding import decode_output
from streams.model.outputs import Rejected
from streams.runtime.kafka.broker.interface import Partition, read, span
from streams.runtime.kafka.partition.deserialize import UNSTAMPED
from streams.runtime.kafka.partition.record_collector import destinations
from streams.runtime.kafka.partition.state import BatchResult
from streams.runtime.kafka.recovery.history import History


async def offset_from_outputs(history: History) -> int | None:
    """The offset after the last record that has a committed output, or None if that is unknown.

    A transaction holds all outputs of its records, so no later record has had any. Outputs are
    matched by their count for each key, which a new version of the results leaves alone.
    """
    broker, topic_set = history.state_topic.broker, history.state_topic.topic_set
    committed: Counter[tuple[str, bytes | None]] = Counter()
    answered = 0
    for role in ("decisions", "measures", "rejected"):
        for partition in topic_set.partitions(role):
            start, end = await span(broker, partition)
            if start or history.start:
                return None
            async for records in read(broker, partition, start, end):
                for record in records:
                    output = decode_output(record.value or b"") if role == "rejected" else None
                    if not isinstance(output, Rejected) or output.market:
                        committed[role, record.key] += 1
                    elif (output.topic, output.partition) == history.source:
                        answered = max(answered, (output.offset or 0) + 1)
    state = history.state_from({})
    forwards: dict[Partition, dict[int, int]] = {}  # the input offset, by the hash of the line

    def note(result: BatchResult) -> int:
        last = -1
        streams = destinations(result.outputs)
        for row, stream in zip(result.lines.rows.tolist(), streams, strict=True):
            committed[stream] -= 1
            last = row if committed[stream] >= 0 else last
        for target, _, line, record in result.decoded.repartitioned_events:
            forwards.setdefault(target, {})[hash(line)] = record.offset
        return result.decoded.record(last).offset + 1 if last >= 0 else 0

    async for records in read(broker, history.source, 0, history.end):
        results = await asyncio.to_thread(list, state.apply(records))
        answered = max([answered, *map(note, results)])
    for target, offsets in forwards.items():
        start, end = await span(broker, target)
        if start:
            return None
        async for records in read(broker, target, start, end):
            copies = (hash(each.value) for each in records if UNSTAMPED in each.headers)
            answered = max([answered, *(offsets.get(copy, -1) + 1 for copy in copies)])
    return answered
