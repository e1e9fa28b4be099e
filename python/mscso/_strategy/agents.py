"""What a `Strategy` is told: positions and their values, which can be compared."""

import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Mask, show

# A row of scores has the two parts of the rank, and then the value.
_VALUE_COLUMN = 2


class Agents:
    """Evaluated positions `x`, one per row, in the order of merit that the run decides.

    ``a < b`` says row by row whether `a` is better. Indexing takes or replaces rows as in numpy,
    and an integer gives one agent, whose `x` has one dimension.
    """

    __slots__ = ("__weakref__", "_all_agents", "_scores", "_x")
    __array_ufunc__ = None

    def __init__(self, x: Floats, scores: Floats, all_agents: "weakref.WeakSet[Agents]") -> None:
        # The arrays are shared, and so are replaced but never changed. `all_agents` holds those
        # of the whole run, as their ranks move with a penalty's weight or an equality's slack.
        x.flags.writeable = False
        self._x, self._scores, self._all_agents = x, scores, all_agents
        all_agents.add(self)

    @property
    def x(self) -> Floats:
        """The positions. They are read-only."""
        return self._x

    @property
    def values(self) -> Floats:
        """The objective's values, negated in a maximization. They know nothing of constraints."""
        return self._scores[..., _VALUE_COLUMN].copy()[()]

    def __repr__(self) -> str:
        return f"Agents(x={show(self._x)})"

    def __len__(self) -> int:
        return len(self._rows()[0])

    def __iter__(self) -> Iterator["Agents"]:
        return (self[i] for i in range(len(self)))

    def __deepcopy__(self, memo: object = None) -> "Agents":
        return Agents(self._x, self._scores, self._all_agents)

    __copy__ = __deepcopy__

    def _rows(self) -> tuple[Floats, Floats]:
        if self._x.ndim == 1:
            return self._x[None], self._scores[None]
        return self._x, self._scores

    @staticmethod
    def _check_index(index: Any) -> None:
        if index is None or isinstance(index, tuple) or np.ndim(index) > 1:
            raise IndexError(
                f"agents[{show(index)}]: the index must choose rows, with one dimension at most. "
                "For coordinates, index agents.x"
            )

    def __getitem__(self, index: Any) -> "Agents":
        self._check_index(index)
        x, scores = self._rows()
        return Agents(x[index].copy(), scores[index].copy(), self._all_agents)

    def __setitem__(self, index: Any, other: "Agents") -> None:
        self._check_index(index)
        self._check_peer(other)
        x, scores = (each.copy() for each in self._rows())
        x[index], scores[index] = other._x, other._scores
        self._x, self._scores = x.reshape(self._x.shape), scores.reshape(self._scores.shape)
        self._x.flags.writeable = False

    def _check_peer(self, other: object) -> None:
        if not isinstance(other, Agents):
            raise TypeError(
                f"{show(other)} has not been evaluated: get agents for it with `yield positions`"
            )

    def __lt__(self, other: "Agents") -> Mask:
        self._check_peer(other)
        if len(self) != len(other) and 1 not in (len(self), len(other)):
            raise ValueError(
                f"{len(self)} agents are compared with {len(other)}: the numbers must be equal, "
                "or one of them 1"
            )
        ours, theirs = self._scores.T, other._scores.T
        wins: Mask = (ours[0] < theirs[0]) | ((ours[0] == theirs[0]) & (ours[1] < theirs[1]))
        return wins

    def __gt__(self, other: "Agents") -> Mask:
        self._check_peer(other)
        return other < self

    def __le__(self, other: "Agents") -> Mask:
        return ~(self > other)

    def __ge__(self, other: "Agents") -> Mask:
        return ~(self < other)

    def better(self, other: "Agents") -> "Agents":
        """Row by row the better of the two, and this one in a tie."""
        beaten = np.asarray(self > other)[..., None]
        return Agents(
            np.where(beaten, other._x, self._x),
            np.where(beaten, other._scores, self._scores),
            self._all_agents,
        )

    def argsort(self) -> NDArray[np.intp]:
        """The rows' indices from best to worst. Ties keep their order."""
        scores = self._rows()[1]
        return np.lexsort((scores[:, 1], scores[:, 0]))

    def join(self, other: "Agents") -> "Agents":
        """These agents, and then the others."""
        self._check_peer(other)
        x, scores = map(np.concatenate, zip(self._rows(), other._rows(), strict=True))
        return Agents(x, scores, self._all_agents)
