"""Any file as a stream of events, for `replay` and `produce`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from streams.formats.ads.bids import flagged_budget, read_bid_table
from streams.formats.ads.matrix import read_matrix
from streams.formats.ads.queries import read_query_log
from streams.formats.ads.traffic import Traffic
from streams.formats.batching import by_time, gathered, graph_batches, in_pieces
from streams.formats.detection import Found, detect, graph_content, holds_json
from streams.formats.event_logs import read_events
from streams.formats.options import ReadOptions
from streams.formats.records.choosing import with_budget
from streams.formats.records.reading import read_json_records, read_table_records
from streams.formats.tables.roles import flagged_kind
from streams.formats.text.document import TextSource
from streams.formats.text.opening import is_regular_file, keep_open, opened
from streams.formats.text.source import Progress
from streams.model.batch import Batch
from streams.model.errors import InputError
from streams.model.events import DEFAULT_KEY
from streams.model.rows import BID


def read_batches(
    paths: Sequence[str],
    options: ReadOptions,
    batch_size: int,
    progress: Progress | None = None,
    budget: str | None = None,
    has_bids: bool = False,
    more_follow: bool = False,
) -> Iterator[tuple[str, Batch]]:
    """Each path with its rows, at most `batch_size` at a time. "-" is standard input.

    A bad row becomes a BAD record, and an unusable file raises InputError. `progress` is told how
    many more bytes of the files have been consumed. `budget` is for bid tables that lack one.
    A search-terms report gives bids too, unless some came before it: `has_bids` says that they did.
    `more_follow` says that the run has further files.
    """
    for path in paths:
        if path != "-" and not Path(path).exists():
            raise InputError(f"{path}: No such file or directory")
    after_bids = False
    for place, path in enumerate(paths, 1):
        own = options if place == len(paths) and not more_follow else _options_for(path, options)
        with opened(path, own, progress) as document:
            found = detect(document, queries_expected=after_bids)
            if found.format == "terms" and has_bids:
                found = found._replace(format="queries")
            after_bids |= found.format == "bids"
            batches = document_batches(document, budget, found=found)
            batches = by_time(batches) if options.sort else batches
            if is_regular_file(path):  # A pipe's rows must not wait for more.
                batches = gathered(batches, batch_size)
            for batch in batches:
                has_bids = has_bids or (len(paths) > 1 and holds_bids(batch))
                for piece in in_pieces(batch, batch_size):
                    yield path, piece


def without_columns_of(other: str, options: ReadOptions) -> ReadOptions:
    """One set of flags serves both files, so the layout of one must not be forced on the other."""
    if flagged_kind(options.columns) != other:
        return options
    return replace(options, columns=(), header=None, skip_lines=0, delimiter=None)


def _options_for(path: str, options: ReadOptions) -> ReadOptions:
    """Columns of queries are not meant for a bid table that comes before them."""
    plain = without_columns_of("queries", options)
    if plain is not options and is_regular_file(path):
        with suppress(InputError), opened(path, plain) as document:
            return plain if detect(document).format == "bids" else options
    return options


def holds_bids(batch: Batch) -> bool:
    return bool((batch.records["kind"] == BID).any())


def document_batches(
    document: TextSource,
    budget: str | None = None,
    queries_expected: bool = False,
    found: Found | None = None,
) -> Iterator[Batch]:
    """The rows of an open file, a block at a time."""
    found = found or detect(document, queries_expected)
    if found.format == "events":
        return read_events(document)
    return _if_usable(document, _batches(document, found, budget))


def is_event_log(path: str, options: ReadOptions) -> bool:
    """Whether it holds events, or records that a mapping makes events of.

    What this reads from a pipe is kept for the next reader of the same path.
    """
    with keep_open(path, options) as document:
        if holds_json(document):
            return True
        may_be_mapped = bool(options.sources or options.columns)
        return may_be_mapped and detect(document).format == "records"


def read_document(
    document: TextSource, before: Sequence[str], budget: str | None = None
) -> Iterator[Batch]:
    """The rows of a file that is open, as they come. `before` are the files that precede it."""
    after_bids = False
    for path in filter(is_regular_file, before):
        with opened(path, _options_for(path, document.options)) as earlier:
            after_bids |= detect(earlier, queries_expected=after_bids).format == "bids"
    return document_batches(document, budget, queries_expected=after_bids)


def _batches(document: TextSource, found: Found, budget: str | None) -> Iterator[Batch]:
    if found.format == "records" and found.table:
        return read_table_records(found.table, with_budget(found.sources, budget))
    if found.format == "records":
        return read_json_records(document, with_budget(found.sources, budget))
    if found.format == "bids":
        return read_bid_table(document, found.table, budget, DEFAULT_KEY)
    if found.format == "queries":
        return read_query_log(document, found.table, DEFAULT_KEY)
    if found.format == "terms" and found.table:
        return Traffic(found.table, with_bids=True).batches(budget, DEFAULT_KEY)
    if found.format == "values":
        return read_matrix(document, flagged_budget(document, budget), DEFAULT_KEY)
    return graph_batches(graph_content(document, found), document.options.graph or DEFAULT_KEY)


def _if_usable(document: TextSource, batches: Iterator[Batch]) -> Iterator[Batch]:
    """A file whose every record is bad was misread, so it ends with an error."""
    first_fault, has_events = None, False
    for batch in batches:
        has_events |= len(batch.errors) < len(batch)
        if batch.errors and not first_fault:
            row = min(batch.errors)
            first_fault = batch.errors[row], int(batch.records["line"][row])
        yield batch
    if first_fault and not has_events:
        raise document.error(f"{first_fault[0]}; no record of the file can be used", first_fault[1])
