"""`tradewind init`."""

import logging
import shlex
import sys
import tomllib
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from streams.formats.options import ReadOptions
from streams.model.errors import InputError
from streams.model.settings import GraphSettings
from streams.runtime.kafka.options import BrokerOptions


def init(
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="A log or a table; - is stdin.")
    ] = None,
    topic: Annotated[
        str | None, typer.Option(metavar="NAME", help="Sample this Kafka topic, not a file.")
    ] = None,
    registry: Annotated[
        str | None, typer.Option(metavar="URL", help="The schema registry of the topic's records.")
    ] = None,
    out: Annotated[
        str, typer.Option(metavar="FILE", help="Write to this file, which must not exist yet.")
    ] = "-",
    window: Annotated[
        str | None, typer.Option(help="The live window, such as 1h, to fit the thresholds to.")
    ] = None,
    *,
    reading: ReadOptions,
    kafka: BrokerOptions,
) -> None:
    """Sample records, and write a settings file that maps them, with a comment on each guess."""
    try:
        GraphSettings(window=window)
    except ValueError as error:
        raise InputError(f"--{error}") from None
    if file is not None and topic is None and registry is None:
        text, command = _from_file(file, reading, window), ["replay", file]
    elif file is None and topic is not None:
        text = _from_topic(topic, registry, reading, kafka, window)
        command = ["worker", "--broker", kafka.broker]
    else:
        raise InputError("give either a FILE, or --topic NAME with any --registry")
    if out == "-":
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    else:
        try:
            with Path(out).open("x", encoding="utf-8") as settings:
                settings.write(text)
        except FileExistsError:
            raise InputError(f"{out} exists already; remove it, or name another --out") from None
    command = ["tradewind", *command, "--config", "tradewind.toml" if out == "-" else out]
    saving = "Save this as tradewind.toml, check" if out == "-" else f"Wrote {out}. Check"
    logging.getLogger("tradewind").info("%s the guesses, and run: %s", saving, shlex.join(command))


def _from_file(file: str, reading: ReadOptions, window: str | None) -> str:
    from streams.formats.starter import starter_settings
    from streams.formats.text.opening import keep_open
    from streams.runtime.local.thresholds import sample_batches, with_thresholds

    with keep_open(file, reading) as document:
        head = document.sample
    text = starter_settings(file, reading)
    return with_thresholds(text, sample_batches(file, head, reading, text), window)


def _from_topic(
    topic: str, registry: str | None, reading: ReadOptions, kafka: BrokerOptions, window: str | None
) -> str:
    import numpy as np

    from streams.formats.configuration import sources_in
    from streams.formats.messages.decoder import TopicDecoder
    from streams.formats.messages.registry import RegistryUnavailable
    from streams.formats.messages.starter import topic_settings
    from streams.runtime.kafka.clients.broker import with_broker
    from streams.runtime.kafka.clients.connection import connected
    from streams.runtime.kafka.partition.record_times import note_times
    from streams.runtime.kafka.sources.sampling import sample
    from streams.runtime.local.thresholds import with_thresholds

    with connected(kafka) as connection:
        records = with_broker(connection, lambda broker: sample(broker, topic))
    text = topic_settings(topic, [(r.key, r.value or b"") for r in records], registry, reading)
    records.sort(key=lambda record: record.timestamp or 0)
    # The text leaves out the registry's credentials.
    sources = [replace(each, registry=registry) for each in sources_in(tomllib.loads(text))]
    try:
        values, keys = [r.value or b"" for r in records], [r.key for r in records]
        batch = TopicDecoder(sources).decode(values, keys).batch
    except RegistryUnavailable as error:
        raise InputError(str(error)) from None
    stamps = np.array([r.timestamp or 0 for r in records])[batch.records["line"]]
    note_times(batch.records, np.zeros_like(stamps), stamps)
    return with_thresholds(text, [batch], window)
