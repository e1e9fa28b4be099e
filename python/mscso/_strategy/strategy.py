"""The base class of methods that users write in Python."""

from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats
from .agents import Agents


class Strategy:
    """A method of your own. Define `iterate`, and pass the class as ``method=``.

    The run keeps the budget, the constraints, the workers and the checkpoints. It says which
    agents are better, so a method needs no code for any of them. Each run gets its own copy of the
    data in the class's body, where ``pop_size = 100`` sets the default number of agents.

    Attributes
    ----------
    options : dict
        In the class, the defaults of the method's options, which are numbers, True or False. In a
        run, their values.
    revision : int
        Raise it after an edit, and an older checkpoint goes on from its population.
    population : agents
        Evaluated before `start`. Assign to it; it may shrink but not grow.
    best : one agent
        The best so far. The run updates it after every ``yield``.
    lower, upper : array
        The box of positions. The run turns positions into allowed values.
    progress : float
        The share of the budget that was spent when the iteration began.
    rng : numpy.random.Generator
        Draw from nothing else, so that a seed repeats the run.

    Examples
    --------
    >>> import mscso
    >>> class Jitter(mscso.Strategy):
    ...     def iterate(self):
    ...         step = self.rng.normal(size=self.population.x.shape) * (1 - self.progress) ** 4
    ...         moved = yield self.best.x + step
    ...         self.population = self.population.better(moved)
    >>> mscso.minimize(lambda x: x @ x, [(-5, 5)] * 2, method=Jitter, maxiter=50, rng=0).fun < 1e-9
    True
    """

    options: Mapping[str, Any] = {}
    revision: int = 1

    population: Agents
    best: Agents
    lower: Floats
    upper: Floats
    progress: float
    rng: np.random.Generator

    def start(self) -> None:
        """Set up attributes of your own, once the first population is evaluated."""

    def iterate(self) -> Generator[ArrayLike, Agents, None]:
        """Make one iteration. ``agents = yield positions`` has rows evaluated, clipped to the box.

        Agents have `x`, `values`, `better`, `argsort` and `join`. They can be indexed, and compared
        with ``<``.
        """
        raise NotImplementedError
