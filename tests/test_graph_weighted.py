import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncscope import InputError, graph

MEASURES = (graph.strength, graph.clustering, graph.global_efficiency, graph.modularity)


def random_weights(seed, count, density=1.0):
    random = np.random.default_rng(seed)
    upper = np.triu(random.random((count, count)) ** 3 * (random.random((count, count)) < density), 1)
    return upper + upper.T


def groups_of(labels):
    return [set(np.flatnonzero(labels == label)) for label in np.unique(labels)]


@given(st.integers(0, 1000), st.integers(2, 14), st.sampled_from([0.15, 0.5, 1.0]))
def test_each_measure_equals_networkx(seed, count, density):
    weights = random_weights(seed, count, density)
    peer = nx.from_numpy_array(weights)
    assert graph.strength(weights) == pytest.approx([value for _, value in peer.degree(weight="weight")])
    assert graph.clustering(weights) == pytest.approx([*nx.clustering(peer, weight="weight").values()])
    paths = nx.all_pairs_dijkstra_path_length(peer, weight=lambda a, b, edge: 1 / edge["weight"])
    inverse = sum(1 / length for _, own in paths for length in own.values() if length)
    assert graph.global_efficiency(weights) == pytest.approx(inverse / count / (count - 1))
    assert graph.global_efficiency(weights > 0) == pytest.approx(nx.global_efficiency(peer))
    if weights.any():
        found = groups_of(graph.communities(weights))
        assert graph.modularity(weights) == pytest.approx(nx.community.modularity(peer, found), abs=1e-12)


def test_each_measure_equals_a_plain_loop():
    w, nodes = random_weights(1, 6), range(6)
    triangles = [
        np.mean([(w[i, j] * w[j, k] * w[k, i]) ** (1 / 3) for j, k in itertools.combinations({*nodes} - {i}, 2)])
        for i in nodes
    ]
    assert graph.clustering(w) == pytest.approx(np.array(triangles) / w.max())
    shortest = {}
    for path in (path for size in range(2, 7) for path in itertools.permutations(nodes, size)):
        length = sum(1 / w[step] for step in itertools.pairwise(path))
        shortest[path[0], path[-1]] = min(length, shortest.get((path[0], path[-1]), np.inf))
    assert graph.global_efficiency(w) == pytest.approx(np.mean([1 / length for length in shortest.values()]))
    excess = (w - np.outer(w.sum(axis=0), w.sum(axis=0)) / w.sum()) / w.sum()
    best = max(excess[np.equal.outer(labels, labels)].sum() for labels in itertools.product(range(3), repeat=6))
    assert graph.modularity(w) == pytest.approx(best)


def test_communities_are_as_good_as_those_of_networkx():
    shares = []
    for seed in range(12):
        peer = nx.from_numpy_array(weights := random_weights(seed, 40, 0.4))
        theirs = nx.community.modularity(peer, nx.community.louvain_communities(peer, seed=seed))
        shares.append(graph.modularity(weights) / theirs)
    assert np.mean(shares) > 0.99
    assert min(shares) > 0.94


def test_planted_communities_are_found_in_any_order_of_the_nodes():
    truth = np.random.default_rng(0).permutation(np.arange(30) % 3)
    weights = random_weights(0, 30) + 0.5 * np.equal.outer(truth, truth)
    labels = graph.communities(weights)
    assert np.array_equal(np.equal.outer(labels, labels), np.equal.outer(truth, truth))
    assert graph.modularity(np.ones((30, 30))) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("measure", MEASURES)
def test_signed_and_directed_values_are_read_as_stated(measure):
    weights = random_weights(2, 8) / 2
    signs = np.triu(np.random.default_rng(0).choice([-1, 1], (8, 8)), 1)
    lags = weights * (signs - signs.T)
    for values in (lags, (0.5 + lags).astype(np.float32), 2 * np.triu(weights), weights + np.eye(8)):
        assert measure(values) == pytest.approx(measure(weights), rel=1e-3)
    assert measure(weights * (signs + signs.T)) == pytest.approx(measure(weights * (signs + signs.T > 0)))


@pytest.mark.parametrize("measure", MEASURES)
def test_a_node_without_values_is_left_out_of_each_matrix_of_a_stack(measure):
    stack = np.array([random_weights(3, 8)] * 3)
    stack[1, 0], stack[1, :, 0], stack[2] = np.nan, np.nan, np.nan
    given = stack.copy()
    whole, without, nothing = measure(stack)
    assert whole == pytest.approx(measure(stack[0]))
    assert np.ravel(without)[-7:] == pytest.approx(np.ravel(measure(stack[1, 1:, 1:])))
    assert np.isnan(nothing).all()
    assert np.isnan(graph.strength(stack[1])[0])
    assert graph.communities(stack[1])[0] == -1
    assert np.array_equal(stack, given, equal_nan=True)


def test_a_graph_without_edges_has_no_modularity_and_zeros_otherwise():
    empty = np.zeros((5, 5), bool)
    assert np.isnan(graph.modularity(empty))
    assert graph.global_efficiency(empty) == graph.strength(empty).sum() == graph.clustering(empty).sum() == 0


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (None, "no network yet"),
        (np.ones(4), "no graph"),
        (np.ones((3, 4)), "no graph"),
        (np.ones((3, 3), complex), "no graph"),
        (np.full((3, 3), np.inf), "infinite"),
    ],
)
def test_what_is_no_graph_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        graph.strength(values)
