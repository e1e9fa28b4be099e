"""Optimizers for the contests. Each gets a `Referee` and a seed, and may return its answer."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import mscso
from tasks import Task


class OverError(Exception):
    """The budget is spent."""


class Referee:
    """Counts evaluations. The value and the constraints at one point count once."""

    def __init__(self, task: Task, budget: int, seed: int, tolerance: float, goal: float) -> None:
        self.task, self.budget, self._tolerance, self._goal = task, budget, tolerance, goal
        self._noise = np.random.default_rng([seed, 1])
        self._known: dict[bytes, Any] = {}
        self.count, self.lowest, self.best, self.solved_at = 0, np.inf, None, np.inf

    def __call__(self, x: Any) -> tuple[float, Any, Any]:
        x = np.clip(np.asarray(x, float), *self.task.bounds.T)
        if x.tobytes() in self._known:
            return self._known[x.tobytes()]
        outcome = self.evaluate(x)
        if self.task.kind == "real" and not self.task.noise:
            self._known[x.tobytes()] = outcome
        return outcome

    def evaluate(self, x: Any) -> tuple[float, Any, Any]:
        if self.count == self.budget or self.solved_at < np.inf:
            raise OverError
        self.count += 1
        value, g, h = self.task.model(x)
        value += self.task.noise and self._noise.normal(0, self.task.noise)
        if value < self.lowest and (g <= self._tolerance).all() and (abs(h) <= 1e-6).all():
            self.lowest, self.best = value, x.copy()
            if not self.task.noise and self.error(value) <= self._goal:
                self.solved_at = self.count
        return value if self.task.scale is None else self.task.scale(value), g, h

    def error(self, value: float) -> float:
        return (value - self.task.optimum) / (abs(self.task.optimum) if self.task.relative else 1)


Answer = tuple[Any, float] | None  # a point and the value claimed for it
Contender = Callable[[Referee, int], Answer]


def ours(method: str, workers: int) -> Contender:
    def solve(referee: Referee, seed: int) -> Answer:
        def fun(x: Any) -> Any:
            value, g, h = referee.evaluate(x["order"] * 1.0 if task.kind == "order" else x)
            return mscso.Outcome(value, constraints=g, equalities=h) if len(g) + len(h) else value

        task = referee.task
        bounds = (
            {"order": mscso.Permutation(len(task.bounds))} if task.kind == "order" else task.bounds
        )
        settings = {
            "integrality": task.kind == "bits" or task.integers,
            "x0": task.start,
            **({"noisy": True} if task.noise else {}),
        }
        if workers > 1:
            optimizer = mscso.Optimizer(bounds, method=method, maxfev=referee.budget, rng=seed)
            while trials := optimizer.propose(workers):
                for trial in trials:
                    optimizer.record(trial.id, fun(trial.x))
            return None
        result = mscso.minimize(
            fun, bounds, method=method, maxfev=referee.budget, rng=seed, **settings
        )
        return result.x, result.fun

    return solve


def scipy_restarts(method: str, **options: Any) -> Contender:
    """From random starts in the unit box, with each function scaled by its size there."""

    def solve(referee: Referee, seed: int) -> Answer:
        rng, (low, high) = np.random.default_rng(seed), referee.task.bounds.T
        while True:
            start = rng.random(len(low))
            sizes = [np.maximum(np.abs(part), 1) for part in referee(low + start * (high - low))]

            def part(k: int, sign: int, sizes: Any = sizes) -> Any:
                return lambda u: sign * referee(low + u * (high - low))[k] / sizes[k]

            kinds = [(1, "ineq"), (2, "eq")]
            constraints = [{"type": kind, "fun": part(k, -1)} for k, kind in kinds if len(sizes[k])]
            optimize.minimize(
                part(0, 1),
                start,
                method=method,
                bounds=[(0, 1)] * len(low),
                constraints=constraints,
                options=options,
            )

    return solve


def pycma(surrogate: bool, **options: Any) -> Contender:
    """lq-CMA-ES or plain CMA-ES. Under noise its answer is its mean, which is much better."""

    def solve(referee: Referee, seed: int) -> Answer:
        import cma

        rng, (low, high) = np.random.default_rng(seed), referee.task.bounds.T
        settings = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0} | options

        def fun(u: Any) -> float:
            return referee(low + u * (high - low))[0]

        def start() -> Any:
            return rng.uniform(0.1, 0.9, len(low))

        if surrogate:
            cma.fmin_lq_surr2(fun, start, 0.2, settings, restarts=9)
            return None
        search = cma.CMAEvolutionStrategy(start(), 0.25, settings)
        with contextlib.suppress(OverError):
            while True:
                points = search.ask()
                search.tell(points, [fun(u) for u in points])
        return low + search.result.xfavorite * (high - low), referee.lowest

    return solve


def slsqp_from_the_start(referee: Referee, seed: int) -> Answer:
    """In the problem's own units, to which wide bounds make no difference."""
    task = referee.task
    kinds = [(k, kind) for k, kind in [(1, "ineq"), (2, "eq")] if len(referee(task.start)[k])]
    optimize.minimize(
        lambda x: referee(x)[0],
        task.start,
        method="SLSQP",
        bounds=task.bounds,
        constraints=[{"type": kind, "fun": lambda x, k=k: -referee(x)[k]} for k, kind in kinds],
        options={"ftol": 1e-14, "maxiter": referee.budget},
    )
    return None


def pycma_with_integers(referee: Referee, seed: int) -> Answer:
    import cma

    rng, integers = np.random.default_rng(seed), referee.task.integers
    low, high = (referee.task.bounds + np.outer(integers, [-0.499, 0.499])).T
    settings = {"bounds": [low, high], "CMA_stds": (high - low) / 5, "seed": seed + 1}
    settings |= {
        "integer_variables": np.flatnonzero(integers).tolist(),
        "verbose": -9,
        "verb_log": 0,
    }

    def fun(x: Any) -> float:
        return referee.evaluate(np.where(integers, np.round(x), x))[0]

    cma.fmin2(fun, lambda: rng.uniform(low, high), 1, settings, restarts=9)
    return None


def optuna_tpe(referee: Referee, seed: int) -> Answer:
    import optuna

    def fun(trial: Any) -> float:
        x = [trial.suggest_float(f"x{j}", *side) for j, side in enumerate(referee.task.bounds)]
        value, g, h = referee.evaluate(np.array(x))
        trial.set_user_attr("limits", [*g, *(abs(h) - 1e-6), -1.0])
        return value

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(
        seed=seed, multivariate=True, constraints_func=lambda trial: trial.user_attrs["limits"]
    )
    optuna.create_study(sampler=sampler).optimize(fun, referee.budget)
    return None


def nomad(referee: Referee, seed: int) -> Answer:
    """From the best of a Latin hypercube, with its progressive barrier and quadratic models."""
    import PyNomad

    rng, (low, high) = np.random.default_rng(seed), referee.task.bounds.T
    dim, start = len(low), rng.random(len(low))
    count = len(referee(low + start * (high - low))[1])

    def fun(point: Any) -> int:
        with contextlib.suppress(OverError):  # it cannot pass through NOMAD
            u = np.array([point.get_coord(j) for j in range(dim)])
            value, g, _ = referee(low + u * (high - low))
            point.setBBO(" ".join(map(repr, np.r_[value, g].tolist())).encode())
            return 1
        return 0

    settings = [f"BB_OUTPUT_TYPE OBJ{' PB' * count}", f"MAX_BB_EVAL {referee.budget}"]
    settings += [f"LH_SEARCH {dim + 1} 0", f"SEED {seed}", "DISPLAY_DEGREE 0"]
    PyNomad.optimize(fun, start.tolist(), [0] * dim, [1] * dim, settings)
    return None


def egor(referee: Referee, seed: int) -> Answer:
    """Bayesian optimization with a Gaussian process for each output."""
    import egobox

    low, high = referee.task.bounds.T
    count, first = len(referee.task.model(low)[1]), len(low) + 2

    def fun(rows: Any) -> Any:
        outcomes = [referee(low + u * (high - low)) for u in rows]
        return np.array([np.r_[value, np.arcsinh(g)] for value, g, _ in outcomes])

    search = egobox.Egor(
        [[0.0, 1.0]] * len(low),
        cstr_specs=[egobox.CstrSpec.leq(0.0, tol=0.0)] * count,
        n_doe=first,
        infill_optimizer=egobox.InfillOptimizer.SLSQP,
        infill_strategy=egobox.InfillStrategy.WB2,
    )
    search.minimize(fun, max_iters=referee.budget - first, seed=seed)
    return None


def one_plus_one(referee: Referee, seed: int) -> Answer:
    """The (1+1) evolutionary algorithm, which never evaluates an unchanged copy."""
    rng, size = np.random.default_rng(seed), len(referee.task.bounds)
    is_order = referee.task.kind == "order"

    def rank(x: Any) -> tuple[float, float]:
        value, g, _ = referee(x)
        return np.maximum(g, 0).sum(), value

    x = rng.permutation(size) if is_order else rng.integers(0, 2, size)
    held = rank(x)
    while True:
        y, (a, b) = x.copy(), np.sort(rng.integers(0, size, 2))
        if not is_order:
            y ^= rng.random(size) < 1 / size
        elif rng.random() < 0.5:
            y[a : b + 1] = x[a : b + 1][::-1]
        else:
            y[[a, b]] = x[[b, a]]
        if (y != x).any() and (found := rank(y)) <= held:
            x, held = y, found


PEERS: dict[str, Contender] = {
    "SLSQP": scipy_restarts("SLSQP", ftol=1e-12, maxiter=200),
    "COBYQA": scipy_restarts("COBYQA", initial_tr_radius=0.2, final_tr_radius=1e-8),
    "lq-CMA-ES": pycma(surrogate=True),
    "CMA-ES, 50 agents": pycma(surrogate=False, popsize=50),
    "SLSQP from the start": slsqp_from_the_start,
    "pycma with integers": pycma_with_integers,
    "Optuna TPE": optuna_tpe,
    "NOMAD": nomad,
    "egobox": egor,
    "(1+1) EA": one_plus_one,
}


def play(name: str, referee: Referee, seed: int, workers: int = 1) -> tuple[float, float, float]:
    """The true error of the answer, the evaluations until it was solved, and the claim's bias."""
    answer = None
    with contextlib.suppress(OverError), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        answer = (PEERS.get(name) or ours(name, workers))(referee, seed)
    if not referee.task.noise:
        return referee.error(referee.lowest), referee.solved_at, 0.0
    x, claimed = answer or (referee.best, referee.lowest)
    true = referee.task.model(x)[0]
    return referee.error(true), np.inf, claimed - true
