"""A replay as the command line runs it: flags over logged settings, a progress bar, a summary."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from msgspec.structs import replace

from streams.cli.flags.engine import EngineFlags
from streams.cli.render.progress import bytes_read
from streams.cli.render.summary import Summary
from streams.cli.warming.processes import compiling_jobs_beside
from streams.formats.configuration import with_sources
from streams.formats.detection import holds_json
from streams.formats.lacks import noting_lacks
from streams.formats.logs import is_event_log, read_batches, read_document
from streams.formats.options import ReadOptions
from streams.formats.settings import load_receivers
from streams.formats.text.document import TextSource
from streams.model.batch import Batch
from streams.model.errors import InputError
from streams.model.events import SettingsChange
from streams.model.rows import WATCH
from streams.model.settings import settings_from, settings_to_table
from streams.query.warnings import Warner
from streams.runtime.local.cursor import Batches, Input
from streams.runtime.local.options import ReplayOptions
from streams.runtime.local.pipeline import Observer, Pipeline
from streams.runtime.local.replay import Gate, replay_batches


def run_replay(
    paths: Sequence[str],
    flags: EngineFlags,
    options: ReplayOptions,
    reading: ReadOptions,
    budget: str | None = None,
    observers: Sequence[Observer] = (),
    gate: Gate = iter,
) -> Pipeline:
    resumes = bool(options.state and any(Path(options.state).glob("*.snapshot")))
    settings, summary, started = flags.settings(are_stored=resumes), Summary(), time.monotonic()
    reading = with_sources(reading, flags.config)
    warner = Warner()
    is_endless = options.follow or options.tick
    with nullcontext() if is_endless else bytes_read(paths, options.out in (None, "-")) as progress:

        def read(some: Sequence[str]) -> Batches:
            more = paths[-1] not in some[-1:]
            batches = read_batches(some, reading, options.batch, progress, budget, more_follow=more)
            graph_files = {p for p in some if flags.source and not is_event_log(p, reading)}
            for path, batch in noting_lacks(batches, settings):
                yield path, under_flags(batch, flags, path in graph_files)

        def read_last(document: TextSource) -> Iterator[Batch]:
            is_graph_file = bool(flags.source) and not holds_json(document)
            for batch in read_document(document, paths[:-1], budget):
                yield under_flags(batch, flags, is_graph_file)

        source = Input(paths, read, read_last, reading)
        observers, receivers = (summary, warner, *observers), load_receivers(flags.config)
        with compiling_jobs_beside((job.job for job in settings.jobs), paths):
            pipeline = replay_batches(source, settings, options, observers, gate, receivers)
    warner.check(pipeline.engine)
    text = summary.text(pipeline.engine, pipeline.events, time.monotonic() - started)
    logging.getLogger("tradewind").info("%s", text)
    return pipeline


def under_flags(batch: Batch, flags: EngineFlags, is_graph_file: bool) -> Batch:
    """Flags win over the settings that a log carries, and over a graph file's own terminals."""
    if not batch.control_events or flags == EngineFlags():
        return batch
    for row, event in batch.control_events.items():
        if isinstance(event, SettingsChange):
            batch.control_events[row] = _overridden(event, flags)
    return batch.take(batch.records["kind"] != WATCH) if is_graph_file else batch


def _overridden(event: SettingsChange, flags: EngineFlags) -> SettingsChange:
    try:
        logged = settings_from(event.settings)
    except InputError:
        return event  # The engine rejects it, with its line.
    if (settings := flags.over(logged)) != logged:
        logging.getLogger("tradewind").warning(
            "Flags or --config change the settings that the log sets, and win over them."
        )
    return replace(event, settings=settings_to_table(settings))
