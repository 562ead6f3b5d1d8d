"""Scores remembered by name from one run of a job to the next, and who moved most."""

from typing import Any

import msgspec
import numpy as np

from algorithms.core.arrays import Array, State
from algorithms.graph.frozen import Graph
from algorithms.link_analysis.pagerank import highest_first

MOVERS = 10


class PreviousScores:
    """The scores of a job's last run, lined up with the nodes of this run's graph."""

    def __init__(self, state: State, graph: Graph) -> None:
        self._state, self._graph = state, graph
        self._names: list[str] = msgspec.json.decode(state.get("names", b"[]"))
        self._scores: Array = state.get("scores", np.zeros(0))
        # Each remembered node's number now, or -1 if it has left.
        self._now = graph.nodes_or_gone(self._names)

    def scores(self) -> Array | None:
        """None on the first run; otherwise 0 for the nodes that are new."""
        return self._lined_up(self._scores) if self._names else None

    def movers(self, scores: Array, noise: float) -> list[dict[str, Any]]:
        """The largest changes above `noise`. A rank is None for a node that is new or has left."""
        if not self._names:
            return []
        left = np.flatnonzero(self._now < 0)
        now = np.concatenate([scores, np.zeros(len(left))])
        change = now - np.concatenate([self._lined_up(self._scores), self._scores[left]])
        was = np.concatenate([self._lined_up(np.arange(1, len(self._names) + 1)) - 1, left])
        n = self._graph.n
        return [
            {
                "node": self._graph.labels[node] if node < n else self._names[was[node]],
                "score": float(now[node]),
                "change": float(change[node]),
                "rank": _rank(scores, node) if node < n else None,
                "previous_rank": _rank(self._scores, was[node]) if was[node] >= 0 else None,
            }
            for node in highest_first(np.abs(change), MOVERS).tolist()
            if abs(change[node]) > noise
        ]

    def replace(self, scores: Array) -> None:
        """Leave these scores for the next run."""
        self._state.update(names=msgspec.json.encode(list(self._graph.labels)), scores=scores)

    def _lined_up(self, values: Array) -> Array:
        stayed = self._now >= 0
        lined_up = np.zeros(self._graph.n, values.dtype)
        lined_up[self._now[stayed]] = values[stayed]
        return lined_up


def _rank(scores: Array, node: int) -> int:
    """Its place in `highest_first`, from 1."""
    return 1 + int((scores[:node] >= scores[node]).sum() + (scores[node:] > scores[node]).sum())
