"""What the words of a header say: `SrcAddr`, `start station id`, `nameOrig`, `payer.id`."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words for the two ends that go together.
_FAMILIES = [
    (_set(starts), _set(ends))
    for starts, ends in (
        ("src source origin orig", "dst dest destination target sink tgt resp"),
        ("from", "to"),
        ("start", "end"),
        ("tail", "head"),
        ("sender sending", "receiver receiving recipient"),
        ("payer", "payee"),
        ("caller calling", "callee called"),
        ("debtor debit", "creditor credit"),
        ("originator originating remitter", "beneficiary bene responder"),
        ("pickup pu departure checkout", "dropoff do arrival return"),
    )
]
_SIDES = {
    word: side
    for family in _FAMILIES
    for side, members in zip(("src", "dst"), family, strict=True)
    for word in members
}
# What names a node, the best first.
NAMING = "id ip addr address iban number no num nr code key uuid name email".split()  # noqa: SIM905
NODES = _set("node vertex account acct acc user host station wallet customer location airport")
TIMES = _set("time timestamp ts date datetime epoch at when seen created start started first")
LATER = _set("end ended stop last updated modified closed finished")
AMOUNTS = _set("weight amount amt capacity bytes sum value cents volume quantity qty")
NOT_THE_AMOUNT = _set(
    "fee fees tax balance tip discount limit refunded id gas"
    " rate per s sec max min avg average mean median std ratio percent pct"  # these do not add up
)
CATEGORIES = _set("type kind status state category class label flag currency step method channel")
# What describes a node or an edge, and is not one.
ATTRIBUTES = (
    (TIMES - {"start", "first"})
    | AMOUNTS
    | CATEGORIES
    | _set(
        "port lat lng lon latitude longitude balance bal price fee total duration count packets"
        " pkts year month day hour age gender mask note notes memo remark comment description"
        " text message offset position"
    )
)
_VOCABULARY = (_SIDES.keys() - {"pu", "do"} | {*NAMING} | NODES | LATER | ATTRIBUTES) - {"at", "no"}


class Pair(NamedTuple):
    src: int
    dst: int
    rest: tuple[str, ...]  # the words that both headers have besides
    is_natural: bool  # `sender` with `recipient`, and not with `target`


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", header[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text).casefold()
    text = re.sub(r"(?<=\w)['’]s\b", "", text)  # a lone "s" means seconds
    return tuple(part for word in re.findall(r"[^\W\d_]+|\d+", text) for part in _parts(word))


def _parts(word: str) -> tuple[str, ...]:
    """`srcaddr` is two words."""
    if word not in _VOCABULARY and len(word) < 30:
        for cut in range(2, len(word) - 1):
            if word[:cut] in _VOCABULARY and _VOCABULARY.issuperset(rest := _parts(word[cut:])):
                return word[:cut], *rest
    return (word,)


def side(header: str) -> tuple[str, str, tuple[str, ...]] | None:
    """ "src" or "dst", the word that says so, and the header's other words."""
    found = words(header)
    marks = [word for word in found if word in _SIDES]
    if len({_SIDES[word] for word in marks}) != 1:
        return None
    return _SIDES[marks[0]], marks[0], tuple(word for word in found if word not in _SIDES)


def pairs(header: Sequence[str]) -> list[Pair]:
    """The columns whose headers differ only in naming the two ends, and may name nodes."""
    sides = [(at, *found) for at, name in enumerate(header[:500]) if (found := side(name))]
    return [
        Pair(src, dst, rest, any(start in starts and end in ends for starts, ends in _FAMILIES))
        for src, first, start, rest in sides
        if first == "src" and not is_attribute(rest)
        for dst, second, end, other in sides
        if second == "dst" and other == rest
    ]


def is_attribute(found: Sequence[str]) -> bool:
    return not ATTRIBUTES.isdisjoint(found)


def names_nodes(rest: Sequence[str]) -> bool:
    return all(word in NAMING or word in NODES for word in rest)
