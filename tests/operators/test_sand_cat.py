"""Each operator against its equation in Wu et al. (2022), on fixed draws."""

from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture
def d():
    rng = np.random.default_rng(1)
    g, x, y = rng.uniform(-100, 100, (3, 48))
    u, turns, r = rng.random((3, 48))
    return SimpleNamespace(g=g, x=x, y=y, u=u, cos=np.cos(2 * np.pi * turns), r=2 * r)


def check(core, name, arguments, expected, rtol=1e-12):
    np.testing.assert_allclose(core.apply_operator(name, arguments), expected, rtol)


def test_attack(core, d):
    check(core, "attack", [d.g, d.x, d.u, d.r * d.cos], d.g - d.r * abs(d.u * d.g - d.x) * d.cos)


def test_search(core, d):
    check(core, "search", [d.y, d.x, d.u, d.r], d.r * (d.y - d.u * d.x))


def test_levy_walk(core, d):
    levy = np.random.default_rng(2).standard_cauchy(48)
    check(core, "levy_walk", [d.g, d.y, 0.35 * levy], d.g + (d.g - d.y) * 0.35 * levy)


def test_triangle_walk(core, d):
    # Its random factor is formed in single precision, which is exact for draws this coarse.
    u, cos = np.round(d.u * 256) / 256, np.round(d.cos * 256) / 256
    first = d.g - d.y
    second = u * first
    third = first**2 + second**2 - 2 * first * second * cos
    check(core, "triangle_walk", [d.g, d.y, u, cos, d.r], d.g + d.r * third)


def test_lens_opposite(core, d):
    low, high, k = d.g - 150, d.g + 250, 1 + 500 * d.u
    expected = (low + high) / 2 + (low + high) / (2 * k) - d.x / k
    check(core, "lens_opposite", [(low + high) / 2, d.x, 1 / k], expected)
