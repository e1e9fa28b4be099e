"""Families of generated problems, one for each situation in which `auto` must hold up.

A member is fixed by its number. Its model also takes rows of points.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tasks import NONE, Task

Landscape = Callable[[Any], Any]  # of offsets from its minimum, which is 0


def _task(name: str, bounds: Any, fun: Landscape, **more: Any) -> Task:
    return Task(name, np.array(bounds, float), lambda x: (fun(x), NONE, NONE), **more)


def _turn(rng: np.random.Generator, n: int) -> Any:
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def _weights(z: Any, decades: float) -> Any:
    return np.logspace(0, decades, z.shape[-1])


def _valley(z: Any) -> Any:
    bend = z[..., 1:] - 2 * z[..., :-1] - z[..., :-1] ** 2
    return np.sum(30 * bend**2 + z[..., :-1] ** 2, -1)


def _ripples(z: Any) -> Any:
    return np.sum(z**2 + 4 * (1 - np.cos(5 * z)), -1)


def _spikes(z: Any) -> Any:
    size = np.abs(z * _weights(z, 0.5))
    return np.mean(size**0.5 * (1 + np.sin(30 * size**0.25) ** 2), -1) ** 2


LANDSCAPES: dict[str, Landscape] = {
    "bowl": lambda z: np.sum(z**2, -1),
    "narrow bowl": lambda z: np.sum(_weights(z, 4) * z**2, -1),
    "valley": lambda z: _valley(z / 2),
    "lopsided": lambda z: np.sum(np.where(z > 0, 30 * z, z) ** 2, -1) ** 0.9,
    "ridge": lambda z: z[..., 0] ** 2 + 30 * np.linalg.norm(z[..., 1:], axis=-1),
    "powers": lambda z: np.sum(np.abs(z) ** np.linspace(2, 6, z.shape[-1]), -1) ** 0.5,
    "ripples": _ripples,
    "spikes": _spikes,
}


def _placed(number: int, n: int, best: Any) -> tuple[str, Landscape]:
    """The landscapes in turn, each first along the axes and then rotated."""
    name = list(LANDSCAPES)[number % len(LANDSCAPES)]
    is_rotated = number // len(LANDSCAPES) % 3 > 0
    turn = _turn(np.random.default_rng([number, 1]), n) if is_rotated else np.eye(n)
    return f"{name} {number}", lambda x: LANDSCAPES[name]((x - best) @ turn)


def continuous(number: int, n: int = 6) -> Task:
    name, fun = _placed(number, n, np.random.default_rng(number).uniform(-3.5, 3.5, n))
    return _task(name, [(-5, 5)] * n, fun)


def mixed(number: int, n: int = 10) -> Task:
    """Four in five of the variables are integers, from switches to those of 20 levels."""
    rng = np.random.default_rng(number)
    integers = np.arange(n) < 0.8 * n
    highs = np.where(integers, rng.choice([1, 2, 4, 9, 19], n), 10)
    best = np.where(integers, rng.integers(0, highs + 1), rng.uniform(2, 8, n))
    pitch = 8 / (highs + 1)
    name, fun = _placed(number, n, best * pitch)
    bounds = np.column_stack([np.zeros(n), highs])
    return _task(name, bounds, lambda x: fun(x * pitch), integers=integers)


def _smooth(rng: np.random.Generator, kind: int, n: int) -> Landscape:
    """With the usual traps far from the start: waves, plateaus and steep walls."""
    mixing = np.eye(n) + rng.normal(size=(n, n)) * 0.6 / np.sqrt(n)
    forms = [
        lambda z: _valley(z),
        lambda z: np.sum((np.sin(z @ mixing) + 0.3 * z**2) ** 2 + 0.01 * np.tanh(z) ** 2, -1),
        lambda z: np.sum(np.expm1(np.minimum(z @ mixing, 300)) - z @ mixing, -1),
        lambda z: np.sum(np.log1p(_weights(z, 2) * (z @ mixing) ** 2), -1),
        lambda z: np.sum((z @ mixing) ** 4 * _weights(z, 2), -1) + np.sum(z, -1) ** 2,
        lambda z: np.sum(_weights(z, 5) * (z @ mixing + 0.1 * z**3) ** 2, -1),
    ]
    return forms[kind % len(forms)]


def from_a_start(number: int, width: float = 1000) -> Task:
    """The start lies about 1 from the optimum, in bounds of `width` times that."""
    rng = np.random.default_rng(number)
    n, size = (2, 4, 6, 10, 20)[number % 5], 10 ** rng.uniform(-0.5, 1)
    best, fun = rng.normal(size=n), _smooth(rng, number, n)
    start = best + rng.uniform(-0.7, 0.7, n)
    bounds = [(-4 * width * size, 4 * width * size)] * n
    return _task(f"{number}", bounds, lambda x: fun(x / size - best), start=start * size)


def limited_from_a_start(number: int, width: float = 1000) -> Task:
    """Likewise, under convex limits that grow very fast, and every third one under an equality."""
    rng = np.random.default_rng(number)
    n = (2, 3, 5, 8, 14)[number % 5]
    best, count, is_equal = rng.normal(size=n), n, number % 3 == 2
    normals = rng.normal(size=(count + 1, n)) / np.sqrt(n)
    is_active = np.arange(count) < max(1, n // 2)
    slope = -(rng.uniform(0.3, 2, count) * is_active) @ normals[:count]
    bowl = _smooth(rng, (2, 4, 5)[number // 3 % 3], n)

    def model(x: Any) -> tuple[float, Any, Any]:
        z = x - best
        sums = normals @ z + 0.1 * z @ z
        g = np.expm1(np.minimum(sums[:count], 300)) if number % 2 else sums[:count] + (z @ z) ** 2
        h = normals[count:] @ (z + 0.2 * z**3) if is_equal else NONE
        return slope @ z + 0.01 * bowl(z), g - ~is_active * 0.5, h

    start = best + rng.uniform(-0.7, 0.7, n)
    return Task(f"{number}", np.array([(-4.0 * width, 4 * width)] * n), model, start=start)


def kinked(number: int, n: int = 0) -> Task:
    """The largest, or the sum, of absolute errors that can all be 0."""
    rng = np.random.default_rng(number)
    n = n or (3, 6, 12, 20)[number // 2 % 4]
    rows = np.vstack(
        [
            np.eye(n) + 0.2 * rng.normal(size=(n, n)),
            rng.normal(size=(number % 3 * n // 2, n)) / np.sqrt(n),
        ]
    )
    best, reduce = rng.uniform(-2, 2, n), np.sum if number % 2 else np.max

    def fun(x: Any) -> Any:
        errors = (x - best) @ rows.T
        return reduce(np.abs(errors + 0.1 * errors**3), -1)

    return _task(f"{reduce.__name__} {n}", [(-10, 10)] * n, fun, start=best + rng.normal(size=n))


def approached_from_outside(number: int) -> Task:
    """The least sum under one convex limit, which every linear model of it misses."""
    rng = np.random.default_rng(number)
    n, power = (3, 5, 10, 20)[number % 4], 1 + number // 4 % 2
    weights = rng.uniform(0.5, 2, n)
    best = 2 * weights ** (1 / (power + 1))
    limit = weights @ best**-power

    def model(x: Any) -> tuple[float, Any, Any]:
        return x.sum(), np.array([weights @ x**-power - limit]), NONE

    return Task(f"{number}", np.array([(1.0, 10)] * n), model, best.sum(), relative=True)


SCALES: dict[str, Callable[[Any], Any]] = {
    "yield": lambda g: -np.exp(-g),
    "rounded": lambda g: np.round(g, 2),
    "plateau": lambda g: np.minimum(g, 25),
}


def rescaled(task: Task, scale: str) -> Task:
    """The optimizer sees the values on another scale, and is judged by the true ones."""
    return replace(task, name=f"{task.name}, {scale}", scale=SCALES[scale])


def accuracy(number: int) -> Task:
    """A classifier's error on 200 cases, which is that of guessing in most of the box."""
    rng = np.random.default_rng(number)
    n = 2 + number % 4
    best, turn = rng.uniform(0.2, 0.8, n), _turn(rng, n)
    widths = np.geomspace(rng.uniform(0.08, 0.25), 1.5, n)

    def fun(x: Any) -> Any:
        misfit = np.sum(((x - best) @ turn / widths) ** 2, -1)
        jitter = 0.006 * np.sin(997 * x @ turn[0] + 631 * x @ turn[1]) ** 2
        return np.round(200 * np.minimum(0.1 * misfit + jitter, 0.5)) / 200 + 0.01

    return _task(f"{number}", [(0, 1)] * n, fun)


def _cluster(rng: np.random.Generator) -> tuple[Any, Landscape]:
    """Atoms of two sizes in a Morse potential."""
    count = rng.integers(7, 11)
    sizes, (first, second) = rng.choice([0.5, 0.6], count), np.triu_indices(count, 1)

    def fun(x: Any) -> Any:
        atoms = x.reshape(*x.shape[:-1], count, 3)
        apart = np.linalg.norm(atoms[..., first, :] - atoms[..., second, :], axis=-1)
        pull = np.exp(6 * (1 - apart / (sizes[first] + sizes[second])))
        return np.sum(pull * (pull - 2), -1)

    return [(-2.5, 2.5)] * 3 * count, fun


def _tones(rng: np.random.Generator) -> tuple[Any, Landscape]:
    """The amplitudes, pitches and phases of three tones, from their sum."""
    t, bounds = np.linspace(0, 6, 60), [(0, 2), (0, 20), (0, 7)] * 3

    def sound(x: Any) -> Any:
        size, pitch, phase = (x[..., k::3, None] for k in range(3))
        return np.sum(size * np.sin(pitch * t + phase + np.sin(pitch * t / 3)), -2)

    heard = sound(rng.uniform(*np.transpose(bounds)))
    return bounds, lambda x: np.mean((sound(x) - heard) ** 2, -1)


def _dispatch(rng: np.random.Generator) -> tuple[Any, Landscape]:
    """Generators whose costs have a cusp at each valve, and which must meet a demand."""
    n = rng.integers(10, 25)
    highs, (linear, square, wave) = rng.uniform(100, 500, n), rng.uniform(0.5, 1.5, (3, n))

    def fun(x: Any) -> Any:
        costs = 8 * linear * x + 0.003 * square * x**2 + 150 * np.abs(np.sin(0.06 * wave * x))
        return np.sum(costs, -1) + 100 * np.abs(np.sum(x, -1) - 0.6 * highs.sum())

    return np.column_stack([np.zeros(n), highs]), fun


def _journey(rng: np.random.Generator) -> tuple[Any, Landscape]:
    """Legs between circling bodies. Each costs a change of speed, and delays the later ones."""
    legs = rng.integers(4, 7)
    radii, phases = rng.uniform(0.7, 3, legs + 1), rng.uniform(0, 7, legs + 1)

    def fun(x: Any) -> Any:
        times = np.cumsum(x[..., : legs + 1], -1)
        places = radii * np.exp(1j * (phases + times * radii**-1.5))
        spans, turns = x[..., 1 : legs + 1], np.exp(1j * x[..., legs + 1 : 2 * legs + 1])
        middles = places[..., :-1] * (1 + x[..., 2 * legs + 1 :] * turns)
        outward, inward = (middles - places[..., :-1]) / spans, (places[..., 1:] - middles) / spans
        own = 0.5j * places * radii**-1.5
        swings = np.abs(inward[..., :-1] - own[..., 1:-1]) - np.abs(
            outward[..., 1:] - own[..., 1:-1]
        )
        ends = np.abs(outward[..., 0] - own[..., 0]) + np.abs(inward[..., -1] - own[..., -1])
        return ends + np.sum(np.abs(outward - inward), -1) + 3 * np.sum(np.abs(swings), -1)

    return [(0, 40)] + [(0.5, 8)] * legs + [(-4, 4)] * legs + [(0, 2)] * legs, fun


def _array(rng: np.random.Generator) -> tuple[Any, Landscape]:
    """The highest side lobe of antennas in a line, by their gaps and phases."""
    count, angles = rng.integers(5, 11), np.linspace(0.2, 1.6, 40)

    def fun(x: Any) -> Any:
        places = np.cumsum(x[..., :count], -1)[..., None]
        waves = np.exp(1j * (2 * np.pi * places * angles + x[..., count:, None]))
        ahead = np.abs(np.sum(np.exp(1j * x[..., count:]), -1))
        return np.max(np.abs(np.sum(waves, -2)), -1) / (ahead + 1e-9)

    return [(0.3, 2)] * count + [(-3, 3)] * count, fun


def rugged(number: int) -> Task:
    """Their optima are unknown, so a contest takes the best value that anyone has found."""
    make = (_cluster, _tones, _dispatch, _journey, _array)[number % 5]
    return _task(
        f"{make.__name__[1:]} {number}", *make(np.random.default_rng(number)), optimum=np.nan
    )
