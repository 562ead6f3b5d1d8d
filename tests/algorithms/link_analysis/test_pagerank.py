import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from algorithms.graph.frozen import as_graph
from algorithms.link_analysis.pagerank import highest_first, pagerank, rank, teleport_vector
from streams.formats.graph_files import ReadOptions, read_graph
from tests.algorithms.link_analysis.oracle import distance, matrices, solved

WEB = {"A": "BCD", "B": "AD", "C": "A", "D": "BC"}


def linked(lists):
    return nx.DiGraph([(u, v) for u, targets in lists.items() for v in targets])


@pytest.mark.parametrize(
    ("lists", "damping", "teleport", "expected"),
    [
        ({"y": "ya", "a": "ym", "m": "a"}, 1, None, [2, 2, 1]),
        (WEB, 1, None, [3, 2, 2, 2]),
        (WEB, 0.8, ["B", "D"], [54, 59, 38, 59]),
        (WEB | {"C": "C"}, 0.8, None, [15, 19, 95, 19]),
        ({"1": "23", "2": "1", "3": "4", "4": "3"}, 0.8, "1", [45, 18, 50, 40]),
    ],
)
def test_the_values_of_the_slides(lists, damping, teleport, expected):
    scores = pagerank(linked(lists), damping, teleport=teleport).scores
    assert (
        distance(scores, dict(zip(lists, np.divide(expected, sum(expected)), strict=True))) < 1e-9
    )


@given(matrices(), st.sampled_from([0, 0.5, 0.85, 0.99, 0.9999]), st.sampled_from([1e-3, 1e-9]))
def test_the_error_is_within_the_bound_and_the_bound_within_the_tolerance(
    matrix, damping, tolerance
):
    found = pagerank(matrix, damping, tolerance=tolerance)
    assert distance(found.scores, solved(matrix, damping)) <= found.error_bound + 1e-11
    assert found.error_bound <= tolerance


@given(matrices(), st.randoms())
def test_any_start_and_any_topic_reach_the_same_scores(matrix, random):
    topic = np.array([1.0] + [random.choice([0, 0, 3]) for _ in matrix[1:]])
    start = {node: random.choice([0, 1, 1000]) for node in range(len(matrix))}
    found = pagerank(matrix, teleport=dict(enumerate(topic)), start=start)
    assert distance(found.scores, solved(matrix, 0.85, topic)) <= 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("damping", [0.5, 0.85, 0.99])
def test_a_walk_with_restart_converges_from_every_node(seed, damping):
    matrix = nx.to_numpy_array(nx.gnm_random_graph(20, 25 * (1 + seed), seed, directed=True))
    for node, restart in enumerate(np.eye(20)):
        found = pagerank(matrix, damping, teleport=[node])
        assert distance(found.scores, solved(matrix, damping, restart)) <= 1e-9


@given(matrices())
def test_damping_1_is_the_limit_also_with_traps_and_cycles(matrix):
    assert distance(pagerank(matrix, 1).scores, solved(matrix, 1 - 1e-10)) < 1e-4


@pytest.mark.parametrize("graph", [nx.path_graph(1500), nx.barabasi_albert_graph(1500, 3, seed=1)])
def test_damping_1_on_an_undirected_graph_gives_the_degrees(graph):
    expected = {node: degree / (2 * graph.size()) for node, degree in graph.degree}
    assert distance(pagerank(graph, 1).scores, expected) < 1e-8


def test_a_dead_end_loses_nothing():
    scores = pagerank(linked({"a": "b", "b": "c"})).scores
    assert sum(scores.values()) == pytest.approx(1, abs=1e-12)
    assert list(scores) == ["c", "b", "a"]


def test_recursive_removal_follows_the_textbook():
    # Mining of Massive Datasets, example 5.4, whose scores are then scaled to sum to 1.
    graph = linked({"A": "BCD", "B": "AD", "C": "E", "D": "BC"})
    expected = dict(zip("ABCDE", np.array([12, 24, 13, 18, 13]) / 80, strict=True))
    assert distance(pagerank(graph, 1, dead_ends="remove").scores, expected) < 1e-12


def test_removal_falls_back_on_teleports_when_it_would_leave_nothing():
    path = nx.path_graph(5, nx.DiGraph)
    assert pagerank(path, dead_ends="remove") == pagerank(path)


def test_a_warm_start_saves_work():
    graph = nx.DiGraph(nx.scale_free_graph(2000, seed=1))
    jumps = teleport_vector(as_graph(graph), None)
    earlier = rank(as_graph(graph), 0.85, jumps, 1e-9)
    graph.add_edge(1999, 1998)
    cold, warm = (rank(as_graph(graph), 0.85, jumps, 1e-9, x) for x in (None, earlier.scores))
    assert warm.passes < cold.passes
    assert np.abs(warm.scores - cold.scores).sum() <= 2e-9


@given(st.lists(st.integers(0, 5), max_size=60), st.none() | st.integers(0, 20))
def test_the_highest_scores_are_those_of_a_whole_stable_sort(scores, limit):
    expected = sorted(range(len(scores)), key=lambda node: -scores[node])[:limit]
    assert highest_first(np.array(scores, float), limit).tolist() == expected


def test_trivial_graphs():
    assert pagerank(nx.DiGraph()).scores == {}
    assert pagerank(np.zeros((1, 1)), 1).scores == {0: 1}
    assert distance(pagerank(np.ones((4, 4))).scores, [0.25] * 4) < 1e-12


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"damping": 1.5}, "damping"),
        ({"damping": float("nan")}, "damping"),
        ({"tolerance": 0}, "tolerance"),
        ({"teleport": ["Z"]}, "no node 'Z'"),
        ({"teleport": {"A": -1, "B": 2}}, "teleport weights"),
        ({"dead_ends": "keep"}, "dead_ends"),
        ({"start": {"A": float("inf")}}, "start"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        pagerank(linked(WEB), **arguments)


def test_the_ldbc_file(data):
    graph = read_graph(str(data / "pagerank/dir-input"), ReadOptions()).graph
    lines = (data / "pagerank/dir-output").read_text().splitlines()
    expected = {node: float(score) for node, score in map(str.split, lines)}
    assert pagerank(graph).scores == pytest.approx(expected, rel=1e-4)


def test_weighted_scores_of_collegemsg(data):
    scores = pagerank(read_graph(str(data / "temporal/CollegeMsg.txt"), ReadOptions()).graph).scores
    top = {node: round(scores[node], 8) for node in list(scores)[:3]}
    assert top == {"32": 0.00685368, "323": 0.00684104, "372": 0.00608829}


def test_the_error_on_epinions_is_within_the_tolerance(data):
    graph = read_graph(str(data / "graphs/soc-Epinions1.txt.gz"), ReadOptions()).graph
    chance = 0.85 / np.bincount(graph.src)[graph.src]
    walk = sparse.csr_array((chance, (graph.dst, graph.src)), shape=(graph.n, graph.n))
    visits = np.ones(graph.n)
    for _ in range(200):  # 0.85²⁰⁰ is below 1e-14
        visits = 1 + walk @ visits
    for tolerance in 1e-4, 1e-9:
        ranking = rank(graph, 0.85, teleport_vector(graph, None), tolerance)
        assert np.abs(ranking.scores - visits / visits.sum()).sum() <= tolerance
