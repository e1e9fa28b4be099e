"""Problems for the contests in few evaluations, each with everything from one call."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import mscso
from suites import call_minion, from_minion

NONE = np.empty(0)
DESIGNS = [
    "pressure_vessel",
    "welded_beam",
    "welded_beam_paper",
    "spring",
    "cantilever",
    "car_side_impact",
]
SIMULATED = [
    "spring",
    "welded_beam",
    "pressure_vessel",
    "speed_reducer",
    "cantilever",
    "car_side_impact",
]


@dataclass
class Task:
    """`model(x)` gives the value, the g of g <= 0 and the h of h = 0."""

    name: str
    bounds: Any
    model: Callable[[Any], tuple[float, Any, Any]]
    optimum: float = 0.0
    kind: str = "real"  # or "bits" or "order"
    noise: float = 0.0
    relative: bool = False  # whether errors are shares of the optimum
    start: Any = None
    integers: Any = None  # a mask
    scale: Callable[[Any], Any] | None = None  # on which the optimizer sees the values


def _plain(fun: Callable[[Any], Any]) -> Callable[[Any], tuple[float, Any, Any]]:
    return lambda x: (float(fun(x)), NONE, NONE)


def designs(names: list[str] = DESIGNS) -> list[Task]:
    def model(problem: mscso.Problem, x: Any) -> tuple[float, Any, Any]:
        return problem(x), problem.constraints(x), NONE

    problems = map(mscso.problems.get, names)
    return [
        Task(p.name, p.bounds, functools.partial(model, p), p.optimum, relative=True)
        for p in problems
    ]


def cec2006(numbers: list[int]) -> list[Task]:
    """The problems of Liang et al. (2006), as pygmo has them."""
    import pygmo

    def model(problem: Any, x: Any) -> tuple[float, Any, Any]:
        fitness, first = problem.fitness(x), 1 + problem.get_nec()
        return fitness[0], fitness[first:], fitness[1:first]

    tasks = []
    for number in numbers:
        problem = pygmo.problem(pygmo.cec2006(number))
        best = problem.fitness(pygmo.cec2006(number).best_known())[0]
        bounds = np.transpose(problem.get_bounds())
        tasks.append(
            Task(f"g{number:02}", bounds, functools.partial(model, problem), best, relative=True)
        )
    return tasks


def generated(number: int) -> Task:
    """A scaled, rotated bowl under curved constraints, of which some are active at its optimum."""
    rng = np.random.default_rng(number)
    dim = int(rng.integers(2, 13))
    active = int(rng.integers(0, dim + 1))
    equalities, count = int(rng.integers(0, active // 2 + 1)), active + int(rng.integers(1, 5))
    widths, centre = 10 ** rng.uniform(-3, 3, dim), rng.uniform(0.2, 0.8, dim)
    shape = np.linalg.qr(rng.normal(size=(dim, dim)))[0] * 10 ** rng.uniform(0, 1.5, dim)
    normals, curves = rng.normal(size=(count, dim)), rng.normal(size=(count, dim))
    slack = np.where(np.arange(count) < active, 0, rng.uniform(0.1, 1, count))
    slope, units = -rng.uniform(1, 10, active) @ normals[:active], 10 ** rng.uniform(-3, 5, count)

    def model(x: Any) -> tuple[float, Any, Any]:
        d = x / widths - centre
        z, limits = d @ shape, units * (normals @ d + np.cosh(curves @ d) - 1 - slack)
        return 1 + slope @ d + z @ z + np.sum(d**4), limits[equalities:], limits[:equalities]

    return Task(f"generated {number}", np.outer(widths, [0, 1]), model, 1.0)


def sizing(number: int) -> Task:
    """A mass under limits that are sums of powers of the sizes, in the forms that people write."""
    rng = np.random.default_rng([number, 1])
    dim = int(rng.integers(3, 11))
    active = int(rng.integers(1, dim + 1))
    count, best = active + int(rng.integers(0, 5)), 10 ** rng.uniform(-2, 2, dim)
    powers = rng.integers(-3, 3, (count, 3, dim)) * (rng.random((count, 3, dim)) < 3 / dim)
    powers[:, 0][np.arange(count), rng.integers(0, dim, count)] = -2
    shares = rng.dirichlet(np.ones(3), count)
    loads = np.where(np.arange(count) < active, 1, rng.uniform(0.3, 0.9, count))
    # The mass balances the active limits at `best`. In logarithms the problem is convex.
    pull = -rng.dirichlet(np.ones(active)) @ np.einsum("ct,ctj->cj", shares, powers)[:active]
    parts = rng.normal(0, 1, (dim + 1, dim)) * (rng.random((dim + 1, dim)) < 0.5)
    parts += pull - parts.mean(axis=0)
    units, is_inverted = 10 ** rng.uniform(-1, 4, count), rng.random(count) < 0.3

    def model(x: Any) -> tuple[float, Any, Any]:
        logs = np.log(x / best)
        used = loads * (shares * np.exp(powers @ logs)).sum(axis=1)
        limits = units * np.where(is_inverted, 1 - 1 / used, used - 1)
        return np.exp(parts @ logs).mean(), limits, NONE

    bounds = best[:, None] * 10 ** (rng.uniform(0.05, 0.7, (dim, 2)) * [-1, 1])
    return Task(f"sizing {number}", bounds, model, 1.0)


def rough(task: Task, size: float, kind: str = "jumps") -> Task:
    """The model is run a little way from the point, by this share of each variable.

    With "jumps" that way is another at each point, as after remeshing. With "terraces" it changes
    only from one patch to the next, and with "ripples" smoothly but fast.
    """
    widths = np.diff(task.bounds).ravel()

    def model(x: Any) -> tuple[float, Any, Any]:
        if kind == "ripples":
            way = np.sin(3000 * np.cumsum(x / widths) + np.arange(len(x)))
        else:
            key = np.floor(300 * x / widths) if kind == "terraces" else x
            way = np.random.default_rng(zlib.crc32(key.tobytes())).uniform(-1, 1, len(x))
        return task.model(x * (1 + size * way))

    return replace(task, model=model)


def bbob(dim: int) -> list[Task]:
    problems = from_minion("BBOB2009", range(1, 25), dim)
    return [
        Task(
            p.name,
            p.bounds,
            _plain(lambda x, k=k: call_minion("BBOB2009", k, dim, x[None])[0]),
            p.optimum,
        )
        for k, p in enumerate(problems, start=1)
    ]


def noisy() -> list[Task]:
    shift, weights = np.array([1.5, -2, 0.5, 3, -1]), 10 ** np.linspace(-0.5, 1.5, 5)
    functions = {
        "sphere": lambda z: z @ z,
        "ellipsoid": lambda z: weights @ np.cumsum(z) ** 2,
        "cone": lambda z: 3 * np.abs(z).sum(),
        "Rosenbrock": lambda z: np.sum(100 * (z[1:] - z[:-1] * (z[:-1] + 2)) ** 2 + z[:-1] ** 2),
    }
    box = np.array([(-5.0, 5.0)] * 5)
    return [
        Task(name, box, _plain(lambda x, f=f: f(x - shift)), noise=1)
        for name, f in functions.items()
    ]


def bits(size: int = 100) -> list[Task]:
    """Each value is to be minimised. An optimum of 0 is only a bound on the last four."""
    rng = np.random.default_rng(2022)
    mask, ring = rng.integers(0, 2, size), np.arange(size)
    links, table = np.column_stack([ring, rng.integers(0, size, (size, 3))]), rng.random((size, 16))
    edges = rng.integers(0, size, (2, 4 * size))
    clauses, signs = rng.integers(0, size, (430, 3)), rng.integers(0, 2, (430, 3))
    masses = rng.uniform(1, 30, (3, size))
    worth = masses.mean(axis=0) + rng.uniform(0, 10, size)
    functions = {
        "OneMax": lambda x: np.sum(x != mask),
        "LeadingOnes": lambda x: size - np.cumprod(x == mask).sum(),
        "Ising ring": lambda x: np.sum((x != mask) != np.roll(x != mask, 1)),
        "NK landscape": lambda x: table[ring, x.astype(int)[links] @ [1, 2, 4, 8]].sum(),
        "maximum cut": lambda x: np.sum(x[edges[0]] == x[edges[1]]),
        "3-SAT": lambda x: np.sum((x[clauses] != signs).all(axis=1)),
    }
    models = {name: _plain(fun) for name, fun in functions.items()}
    models["knapsack"] = lambda x: (worth @ (1 - x), masses @ x - 5 * size, NONE)
    return [
        Task(name, np.array([(0, 1)] * size), model, kind="bits") for name, model in models.items()
    ]


def orders(size: int = 25) -> list[Task]:
    rng = np.random.default_rng(2022)
    circle = np.exp(2j * np.pi * rng.permutation(size) / size)
    flows, gaps = rng.integers(0, 10, (2, size, size))
    times, due = rng.uniform(1, 10, size), rng.uniform(0, 80, size)

    def tour(x: Any) -> float:
        stops = circle[x.astype(int)]
        return np.abs(stops - np.roll(stops, 1)).sum() - 2 * size * np.sin(np.pi / size)

    functions = {
        "tour on a circle": tour,
        "quadratic assignment": lambda x: np.sum(
            flows * gaps[np.ix_(x.astype(int), x.astype(int))]
        ),
        "total tardiness": lambda x: np.maximum(
            np.cumsum(times[x.astype(int)]) - due[x.astype(int)], 0
        ).sum(),
    }
    return [
        Task(name, np.array([(0, size - 1)] * size), _plain(f), kind="order")
        for name, f in functions.items()
    ]
