"""Sorting, hypervolume and thinning, against moocore and by their properties."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mscso
from fronts import dominated
from helpers import peer
from mscso._native import core

moocore = peer("moocore")

# Few values make many ties, which is where such code goes wrong.
tables = arrays(
    float,
    st.tuples(st.integers(1, 30), st.integers(2, 6)),
    elements=st.integers(0, 5),
    fill=st.nothing(),
)
quick = settings(max_examples=60, deadline=None, database=None)


def on_sphere(count, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def front_of(table, size):
    """What a run keeps of these values, which it is told one batch after another."""
    optimizer = mscso.Optimizer(
        [(0, 1)],
        objectives=table.shape[1],
        front_size=size,
        maxfev=len(table),
        method="nsga2",
        rng=0,
    )
    told = 0
    while not optimizer.done:
        count = len(optimizer.ask())
        optimizer.tell(table[told : told + count])
        told += count
    return optimizer.result().fun


@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
def test_layers_are_moocores(objectives):
    points = np.random.default_rng(objectives).random((1500, objectives))
    ranks = moocore.pareto_rank(points)
    expected = [np.flatnonzero(ranks == rank).tolist() for rank in np.unique(ranks)]
    assert [sorted(layer) for layer in core.layers(points)] == expected


@quick
@given(tables)
def test_each_layer_is_what_is_left_undominated(table):
    left = list(range(len(table)))
    for layer in core.layers(table):
        free = table[left][~dominated(table[left], table[left])]
        assert table[layer].tolist() == np.unique(free, axis=0).tolist()
        left = [row for row in left if row not in layer]
    assert left == []


@pytest.mark.parametrize(
    ("objectives", "count"), [(2, 3000), (3, 1000), (4, 300), (6, 80), (9, 20)]
)
def test_hypervolume_is_moocores(objectives, count):
    points, reference = on_sphere(count, objectives), np.linspace(0.9, 1.3, objectives)
    expected = moocore.hypervolume(points, ref=reference)
    assert core.hypervolume(points, reference) == pytest.approx(expected, rel=1e-11)


def test_a_hypervolume_that_would_take_too_long_is_estimated_well():
    """The product of two fronts has the product of their volumes."""
    left, right = on_sphere(25, 5, 1), on_sphere(25, 5, 2)
    points = np.array([[*a, *b] for a, b in itertools.product(left, right)])
    points += np.random.default_rng(0).uniform(0, 1e-9, points.shape)
    expected = moocore.hypervolume(left, ref=1.1) * moocore.hypervolume(right, ref=1.1)
    assert core.hypervolume(points, np.full(10, 1.1)) == pytest.approx(expected, rel=0.01)


@quick
@given(tables)
def test_hypervolume_counts_the_dominated_cells(table):
    cells = np.indices([4] * table.shape[1]).reshape(table.shape[1], -1).T
    expected = (table[None] <= cells[:, None]).all(axis=2).any(axis=1).sum()
    assert core.hypervolume(table, np.full(table.shape[1], 4.0)) == expected


def test_hypervolume_does_not_overflow_on_the_way():
    points = np.array([[-1e308, 0, 0], [0, -1e-300, 0]])
    assert core.hypervolume(points, np.array([1e308, 1e-300, 1e-8])) == pytest.approx(3)


@quick
@given(tables)
def test_a_front_with_room_holds_every_undominated_value_once(table):
    assert (
        front_of(table, 100).tolist() == np.unique(table[~dominated(table, table)], axis=0).tolist()
    )


@quick
@given(tables, st.integers(6, 9))
def test_a_thinned_front_keeps_the_extremes(table, size):
    front, free = front_of(table, size), np.unique(table[~dominated(table, table)], axis=0)
    assert len(front) == min(size, len(free))
    assert not dominated(front, table).any()
    assert front.min(axis=0).tolist() == table.min(axis=0).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_thinning_two_objectives_finds_the_best_subset(seed):
    points = np.sort(np.random.default_rng(seed).random((13, 2)), axis=0) * [1, -1]
    subsets = (points[[0, *inner, 12]] for inner in itertools.combinations(range(1, 12), 3))
    best = max(moocore.hypervolume(subset, ref=2) for subset in subsets)
    assert moocore.hypervolume(front_of(points, 5), ref=2) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(("objectives", "count"), [(2, 9000), (3, 2000), (5, 1000)])
def test_thinning_beats_chance_at_any_scale_and_keeps_the_extremes(objectives, count):
    """There are more points than the run holds, so it also thins on the way."""
    points, scales = on_sphere(count, objectives), np.logspace(-200, 200, objectives)
    front = front_of(points * scales, 30)
    assert front.min(axis=0).tolist() == (points * scales).min(axis=0).tolist()
    whole = moocore.hypervolume(points, ref=1.1)
    by_chance = max(moocore.hypervolume(points[k : k + 30], ref=1.1) for k in range(0, 900, 30))
    assert whole - moocore.hypervolume(front / scales, ref=1.1) < 0.7 * (whole - by_chance)
