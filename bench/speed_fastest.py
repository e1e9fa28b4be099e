"""The fastest peers, genoxide and evosax, on 45,000 evaluations at D = 30 with 30 agents.

Whole runs are timed, so the cost of the calls is taken off neither side.
"""

import csv
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mscso
from speed_core import ours
from speed_peers import AGENTS, DIM, EVALUATIONS, GENERATIONS
from timing import Ratio, seconds_of, take_turns

BOX = [(-5.12, 5.12)] * DIM


def genoxide(kind: str, fun: Any, dim: int = DIM, **settings: Any) -> Callable[[], Any]:
    import genoxide as peer

    genome = getattr(fun, "genome", None) or peer.Real(BOX[0], dim)
    method = getattr(peer, kind)(genome, population_size=AGENTS, objective="minimize", seed=0)
    return partial(method.run, fun, **{"evaluations": EVALUATIONS} | settings)


def genoxide_native() -> Iterator[Ratio]:
    from genoxide.problems import Rastrigin, engineering

    for method, kind, label in (
        ("mscso", "Pso", "PSO"),
        ("lshade", "De", "DE"),
        ("auto", "De", "DE"),
    ):
        own = ours("F9", DIM, method=method, maxfev=EVALUATIONS)
        times = take_turns(genoxide(kind, Rastrigin(DIM)), own)
        yield Ratio(f"genoxide {label} against `{method}`, native Rastrigin", *times)
    designs = {
        "spring": engineering.TensionCompressionSpring,
        "car_side_impact": engineering.CarSideImpact,
    }
    for name, theirs in designs.items():
        times = take_turns(genoxide("Pso", theirs()), ours(name, None, maxfev=EVALUATIONS))
        yield Ratio(f"genoxide PSO, native design `{name}`", *times)


def _ask_and_tell() -> None:
    optimizer = mscso.Optimizer(BOX, maxfev=EVALUATIONS, rng=0)
    while not optimizer.done:
        optimizer.tell(optimizer.ask()[:, 0])


def genoxide_python() -> Iterator[Ratio]:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    own = partial(mscso.minimize, bounds=BOX, maxfev=EVALUATIONS, rng=0)
    plain = partial(own, lambda x: x[0])
    with_violation = genoxide("Pso", lambda x: (x[0], max(0.0, x[1])))
    on_rows = genoxide("Pso", lambda rows: rows[:, 0], batch=True)
    pairs = {
        "a trivial Python objective": (genoxide("Pso", lambda x: x[0]), plain),
        "the same with a Python constraint": (
            with_violation,
            partial(plain, constraints=NonlinearConstraint(lambda x: x[1], -np.inf, 0)),
        ),
        "the same with a `LinearConstraint`": (
            with_violation,
            partial(plain, constraints=LinearConstraint(np.eye(DIM)[1], ub=0)),
        ),
        "a trivial vectorized objective": (
            on_rows,
            partial(own, lambda rows: rows[:, 0], vectorized="rows"),
        ),
        "the same, against our ask and tell": (on_rows, _ask_and_tell),
    }
    for what, jobs in pairs.items():
        yield Ratio(f"genoxide PSO, {what}", *take_turns(*jobs))


def recommended_ways() -> Iterator[Ratio]:
    """The ways of calling that the manual recommends, on 15,000 evaluations at D = 10."""
    box, settings = BOX[:10], {"maxfev": 15_000, "rng": 0}
    own = partial(mscso.minimize, **settings)
    names = {f"v{j}": mscso.Real(*side) for j, side in enumerate(box)}

    def by_trial(count: int) -> None:
        optimizer = mscso.Optimizer(box, **settings)
        while trials := optimizer.propose(count):
            for trial in trials:
                optimizer.record(trial.id, trial.x[0])

    def by_outcome() -> None:
        optimizer = mscso.Optimizer(box, **settings)
        while trials := optimizer.propose(AGENTS):
            for trial in trials:
                x = trial.x
                optimizer.record(trial.id, mscso.Outcome(x[0], constraints={"g": x[1]}))

    peer = genoxide("Pso", lambda x: (x[0], max(0.0, x[1])), len(box), evaluations=15_000)
    jobs = {
        "an `Outcome` with a named constraint": partial(
            own, lambda x: mscso.Outcome(x[0], constraints={"g": x[1]}), box
        ),
        "the same with named variables": partial(
            own, lambda p: mscso.Outcome(p["v0"], constraints={"g": p["v1"]}), names
        ),
        f"`propose({AGENTS})`, and `record` with that `Outcome`": by_outcome,
        f"`propose({AGENTS})`, and `record` with a number": partial(by_trial, AGENTS),
        "`propose(1)`, and `record` with a number": partial(by_trial, 1),
    }
    for what, job in jobs.items():
        yield Ratio(f"genoxide PSO at D = 10, {what}", *take_turns(peer, job))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.csv"

        def by_hand() -> None:
            with path.open("w", newline="") as file:
                writer = csv.writer(file)

                def logging(x: Any) -> float:
                    row = x.tolist()
                    writer.writerow([*row, row[0]])
                    file.flush()
                    return row[0]

                own(logging, box)

        def with_log() -> None:
            path.unlink()
            own(lambda x: x[0], box, log=path)

        times = take_turns(by_hand, with_log, turns=9)
        yield Ratio("An objective that writes and flushes its own row, against `log=`", *times)


def evosax_compiled() -> Iterator[Ratio]:
    """The whole run is one compiled JAX program in single precision, its default and fastest."""
    import jax
    from evosax.algorithms import PSO
    from jax import numpy as jnp

    swarm = PSO(population_size=AGENTS, solution=jnp.zeros(DIM))
    settings = swarm.default_params

    def rastrigin(x: Any) -> Any:
        return jnp.sum(x * x - 10 * jnp.cos(2 * jnp.pi * x) + 10, axis=1)

    def generation(state: Any, key: Any) -> tuple[Any, None]:
        points, state = swarm.ask(key, state, settings)
        return swarm.tell(key, points, rastrigin(points), state, settings)[0], None

    @jax.jit
    def run(key: Any) -> Any:
        first = jax.random.uniform(key, (AGENTS, DIM), minval=BOX[0][0], maxval=BOX[0][1])
        state = swarm.init(key, first, rastrigin(first), settings)
        return jax.lax.scan(generation, state, jax.random.split(key, GENERATIONS))[0].best_fitness

    key = jax.random.key(0)

    def job() -> None:
        run(key).block_until_ready()

    print(f"evosax's first run, with its compilation, takes {seconds_of(job):.2f} s")
    times = take_turns(job, ours("F9", DIM, maxfev=EVALUATIONS))
    yield Ratio("evosax PSO on JAX, compiled Rastrigin, without its compilation", *times)
