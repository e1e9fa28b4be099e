"""`study`, which plans the runs, hands them out and stores them."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ..._checks import flag, show, warn
from ..._engine.seeds import Seed
from ..._evaluation.executors import as_executor
from ..._evaluation.processes import worker_count
from ..._files import PathLike
from ..compare.conditions import warnings_about
from ..compare.grid import Grid
from ..records import Key, Record
from ..results import Study
from ..store.database import Store, store_path
from ..store.versions import Versions
from ..suites import chosen_problems
from .dispatch import dispatch
from .plan import Plan
from .resume import resume


@contextlib.contextmanager
def _stored(
    out: PathLike | None, plan: Plan
) -> Iterator[tuple[dict[Key, Record], Callable[[list[Record]], None]]]:
    """The runs that are done already, and a function that stores more."""
    if out is None:
        yield {}, lambda records: None
        return
    path, versions = store_path("out", out), Versions(plan.methods, plan.problems)
    with contextlib.closing(Store(path, create=True)) as store, versions.running():
        kept = resume(plan, store, versions)
        done = {key: kept[key] for key in plan.wanted() if key in kept and not kept[key].error}
        for message in versions.warnings(done.values()):
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        yield done, lambda records: store.add([versions.stamped(each) for each in records])


def study(
    methods: Any,
    problems: Any,
    runs: int = 30,
    rng: Seed = 0,
    out: PathLike | None = None,
    executor: Any = None,
    *,
    dim: int | None = None,
    rerun: Any = (),
    workers: int = -1,
    progress: bool | None = None,
    **minimize_arguments: Any,
) -> Study:
    """Run every method on every problem many times, at equal evaluations.

    Parameters
    ----------
    methods : list, or dict by label
        Each is a name, ``"mscso:lens=0"``, ``("mscso", {"lens": False})``, a subclass of
        `Strategy`, alone or in such a pair, or your own ``optimizer(fun, bounds, maxfev, rng)``.
    problems : list, or dict by label
        Each is a name, ``"F9:dim=10,shift=1"`` or a `Problem`. A list may also hold ranges such as
        ``"F1..13"`` and suites such as ``"CEC2017"``.
    runs : int
        For each method and problem.
    rng : int, numpy.random.SeedSequence or numpy.random.Generator
        A run's seed depends only on this, the two labels and the run's number.
    out : path
        A store that takes results as they finish. Runs that it already holds are not repeated.
    executor : concurrent.futures.Executor or Dask client
        Where to run, if not on this machine's cores.
    dim : int
        For the named problems that take more than one size.
    rerun : list of labels
        Methods or problems whose stored runs are to be replaced, as after an edit.
    workers : int
        Runs at a time without an executor; -1 is all cores, and 1 stays in this thread.
    progress : bool
        Show a progress bar; by default, only on a terminal.
    **minimize_arguments
        The stopping rules, ``pop_size``, ``init``, ``x0``, ``options``, ``penalty``, ``polish``,
        ``threads``, ``jit``, ``batch_size``, ``timeout`` and ``on_error``. The default is
        ``maxfev=45_030``; ``maxfev="10000*dim"`` is the CEC rule, and ``maxiter=500`` the paper's
        mode. A setting that cannot bind one of the methods gets a warning and a note in each table.

    Returns
    -------
    Study

    Examples
    --------
    >>> import mscso
    >>> results = mscso.study(["mscso", "scso"], ["F5", "spring"], runs=3, maxfev=3000)
    >>> results.values("mscso", "spring").shape
    (3,)
    """
    from tqdm import tqdm

    if "seed" in minimize_arguments:
        if not (isinstance(rng, int) and rng == 0):
            raise TypeError(f"rng={show(rng)} and seed: they are aliases, so give one")
        rng = minimize_arguments.pop("seed")
    plan = Plan(methods, chosen_problems(problems, dim), runs, rng, rerun, minimize_arguments)
    count, pool = worker_count(workers), as_executor(executor)
    if executor is not None and pool is None:
        raise TypeError(f"executor={show(executor)}: it must be an Executor or a Dask client")
    hidden = None if progress is None else not flag("progress", progress)

    with _stored(out, plan) as (records, keep):
        bar = tqdm(total=plan.size, initial=len(records), unit="run", disable=hidden, smoothing=0)
        with bar, dispatch(plan.tasks(records), pool, count) as finished:
            for some in finished:
                records.update((record.key, record) for record in some)
                keep(some)
                bar.update(len(some))

    failed = [record for record in records.values() if record.error]
    if failed:
        method, problem, _ = failed[0].key
        warn(
            f"{len(failed):,} of {plan.size:,} runs failed; failures() lists them. "
            f"{method} on {problem}: {failed[0].error}"
        )
    grid = Grid.of(plan.definitions(), records)
    for message in warnings_about(grid, grid.methods):
        warn(message)
    return Study._of(grid)
