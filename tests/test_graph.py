import numpy as np
import pytest

from syncscope import graph


def network(count, *edges):
    links = np.zeros((count, count), bool)
    for row, column in edges:
        links[row, column] = links[column, row] = True
    return links


def test_degree_and_pagerank_equal_a_plain_walk():
    links = np.random.default_rng(0).random((9, 9)) < 0.25
    np.fill_diagonal(links, False)
    links[4] = False
    rank = np.full(9, 1 / 9)
    for _ in range(200):
        rank = 0.15 / 9 + 0.85 * sum(
            share * (row / row.sum() if row.any() else 1 / 9) for share, row in zip(rank, links, strict=True)
        )
    np.testing.assert_allclose(graph.pagerank(links), rank)
    assert graph.degree(network(4, (0, 1), (0, 2))).tolist() == [2, 1, 1, 0]


def test_edges_between_the_same_two_neighbourhoods_make_one_bundle():
    places = np.arange(30)
    leakage = 0.6 * np.exp(-(((places[:, None] - places) / 2.5) ** 2))
    near = [(row, column) for row in (3, 4, 5) for column in (20, 21)]
    (bundle,) = graph.bundles(network(30, *near, (10, 28), (0, 13)), leakage)
    assert len(bundle) == 3 and {tuple(edge) for edge in bundle} <= set(near)


def test_only_the_dense_pair_of_systems_beats_shuffled_graphs():
    links = network(15, *[(row, column) for row in range(4) for column in range(5, 9)], (10, 11))
    found = graph.system_density(links, {"a": range(5), "b": range(5, 10), "c": range(10, 15)})
    np.testing.assert_allclose(found.density, [[0, 16 / 25, 0], [16 / 25, 0, 0], [0, 0, 0.1]])
    assert found.p[0, 1] == pytest.approx(0.001) and np.sort(found.p, axis=None)[2] > 0.5


def test_a_far_edge_stands_out_only_against_edges_of_its_length():
    random = np.random.default_rng(0)
    positions = random.normal(0, 0.04, (400, 3))
    values = np.exp(-np.linalg.norm(positions[:, None] - positions, axis=2) / 0.05) + random.normal(0, 0.02, (400, 400))
    target = np.argsort(np.linalg.norm(positions - positions[0], axis=1))[300]
    values[0, target] += 0.12
    scores = graph.distance_z(values, positions, 0)
    assert np.nanargmax(scores) == target != values[0, 1:].argmax() + 1
    assert np.nanstd(np.delete(scores, target)) == pytest.approx(1, abs=0.2)
