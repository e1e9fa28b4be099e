import math

import numpy as np
import pytest
from scipy import stats

KEY = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
COUNT, DECK = 400_000, 16_384


def mantegna(index, count):
    above = math.gamma(1 + index) * math.sin(math.pi * index / 2)
    below = math.gamma((1 + index) / 2) * index * 2 ** ((index - 1) / 2)
    a, b = np.random.default_rng(0).standard_normal((2, count))
    return (above / below) ** (1 / index) * a / abs(b) ** (1 / index)


def test_the_generator_is_numpys_sfc64(core):
    peer = np.random.SFC64()
    peer.state = peer.state | {"state": {"state": np.array([*KEY, 1], dtype=np.uint64)}}
    assert core.draw_words(100, KEY).tolist() == peer.random_raw(100).tolist()


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("uniform", stats.uniform()),
        ("cosine", stats.arcsine(-1, 2)),
        ("normal", stats.norm()),
        ("two_normals", stats.norm()),
    ],
)
def test_distribution(core, name, law):
    assert stats.kstest(core.draw_samples(name, COUNT, KEY, 1.5), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("index", [1.5, 0.8, 1.2, 1.9])
def test_levy_steps_are_mantegnas_far_into_the_tail(core, index):
    ours, theirs = core.draw_samples("levy", COUNT, KEY, index), mantegna(index, COUNT)
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-3
    far = np.quantile(abs(theirs), 0.999)
    assert np.sum(abs(ours) > far) == pytest.approx(COUNT / 1000, rel=0.3)


@pytest.mark.parametrize("name", ["uniform", "cosine", "levy", "two_normals"])
@pytest.mark.parametrize("feature", [np.positive, np.abs])
def test_neighbouring_lanes_and_draws_are_uncorrelated(core, name, feature):
    ranks = stats.rankdata(feature(core.draw_samples(name, COUNT, KEY, 1.5)))
    for lag in (1, 2, 4, 8, 16, 32):
        assert abs(np.corrcoef(ranks[:-lag], ranks[lag:])[0, 1]) < 4.5 / math.sqrt(COUNT)


@pytest.mark.parametrize(
    ("name", "law"), [("uniform_deck", stats.uniform()), ("cosine_deck", stats.arcsine(-1, 2))]
)
def test_a_deck_holds_evenly_spaced_quantiles(core, name, law):
    cards = np.unique(core.draw_samples(name, COUNT, KEY, 1.5))
    np.testing.assert_allclose(cards, law.ppf((np.arange(DECK) + 0.5) / DECK), atol=2e-6)


@pytest.mark.parametrize("index", [1.5, 0.8, 1.9])
def test_a_deck_of_levy_steps_is_mantegnas(core, index):
    cards, theirs = (
        np.unique(core.draw_samples("levy_deck", COUNT, KEY, index)),
        mantegna(index, COUNT),
    )
    assert stats.ks_2samp(cards, theirs).pvalue > 1e-3
    assert np.mean(abs(cards) > np.quantile(abs(theirs), 0.99)) == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize("name", ["uniform_deck", "cosine_deck", "levy_deck"])
def test_the_cards_of_a_hand_vary_as_independent_draws_do(core, name):
    hands = stats.rankdata(core.draw_samples(name, COUNT, KEY, 1.5)).reshape(-1, 64)
    for size in 2, 4, 8, 30, 64:  # the sums of cards that were spread evenly would vary less
        sums = hands[:, :size].sum(axis=1)
        assert sums.var() == pytest.approx(size * hands.var(), rel=0.15)
