"""Runs a user's `Strategy` for the core: the other half of cpp/bindings/python_strategy.cpp.

An iteration is a generator, which no file can hold. So a checkpoint has the attributes from before
the latest iteration and the batches since, and loading it plays that iteration again. This also
finds out a method that has been edited, or that has random numbers of its own.
"""

import functools
import inspect
import json
import traceback
import weakref
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, accepts, is_number, show, try_floats, warn, whole
from .._native import core
from .agents import Agents
from .attributes import Reader, Writer, can_write, read_array, write_array
from .class_body import declared_pop_size, fresh_data, unread_settings
from .strategy import Strategy

_MOST_EMPTY_YIELDS = 10_000
_LEAST_LIMIT_ON_BATCHES = 20_000
_SCORE_COLUMNS = 5


class _NotRepeated(ValueError):
    pass


def is_from_strategy(error: BaseException) -> bool:
    """Whether it was raised by a user's method or about one, and says nothing of the file."""
    frames = traceback.walk_tb(error.__traceback__)
    return isinstance(error, _NotRepeated) or any(
        frame.f_code is StrategyAdapter._next_batch.__code__ for frame, _ in frames
    )


@dataclass
class _Iteration:
    """The latest one. While it lasts, `asked` has one batch more than `told`."""

    origin: dict[str, Any] | TypeError  # the attributes before it, or why they cannot be stored
    asked: list[Floats] = field(default_factory=list)
    told: list[Floats] = field(default_factory=list)


class StrategyAdapter:
    """A call that raises changes nothing that is saved, so Ctrl-C can come at any moment."""

    def __init__(
        self,
        kind: type[Strategy],
        resumable: bool,
        lower: Floats,
        upper: Floats,
        options: dict[str, float],
        key: list[int],
    ) -> None:
        self._kind, self._name, self._resumable = kind, kind.__name__, resumable
        self._lower, self._upper, self._key = lower, upper, key
        lower.flags.writeable = upper.flags.writeable = False
        self._options = {
            name: _like(default, options[name.lower()]) for name, default in kind.options.items()
        }
        self._all_agents: weakref.WeakSet[Agents] = weakref.WeakSet()
        self._latest: _Iteration | None = None
        self._pop_size = 0
        self._is_behind = False  # a call has raised, and left `_user` in the middle of a step

    @property
    def asked(self) -> Floats:
        assert self._latest is not None
        return self._latest.asked[-1]

    def start(self, x: Floats, scores: Floats) -> None:
        self._pop_size = len(x)
        user = self._user = self._new_user()
        user.rng, user.progress = np.random.default_rng(self._key), 0.0
        user.population = Agents(x, scores, self._all_agents)
        user.best = user.population[user.population.argsort()[0]]
        user.start()
        self._check_population()
        self._latest = _Iteration(self._attributes())

    def begin(
        self, progress: float, rank: Callable[[Floats], Floats] | None, x: Floats, score: Floats
    ) -> None:
        """`x` is the best position that the method did not propose, as from a spare worker."""
        self._catch_up()
        self._is_behind = True
        user = self._user
        user.progress = progress
        if rank is not None:
            for agents in list(self._all_agents):
                agents._scores = rank(agents._scores).reshape(agents._scores.shape)
            self._offer(user.population)
        if (newcomer := Agents(x, score[0], self._all_agents)) < user.best:
            user.best, user.population = newcomer, user.population[:]
            user.population[user.population.argsort()[-1]] = newcomer
        origin = self._attributes()
        self._latest, self._is_behind = _Iteration(origin, [self._first_batch()]), False

    def accept(self, scores: Floats) -> tuple[Floats, Floats] | None:
        """The population, if the iteration is over."""
        self._catch_up()
        latest = self._latest
        assert latest is not None
        self._is_behind = True
        following = self._tell(latest.asked[-1], scores)
        if len(latest.told) > _LEAST_LIMIT_ON_BATCHES + 10 * self._pop_size * len(self._lower):
            raise RuntimeError(
                f"{self._name}.iterate() has yielded {len(latest.told):,} times: it must make one "
                "iteration and return. The run calls it again"
            )
        population = self._user.population._rows() if following is None else None
        more = [] if following is None else [following]
        # Python looks for signals at calls, and there is none from here on.
        latest.told += [scores]
        latest.asked += more
        self._is_behind = False
        return population

    def _new_user(self) -> Strategy:
        user = self._kind.__new__(self._kind)
        data = fresh_data(self._kind)
        vars(user).update(data)
        # Taken for constants, such as a table of functions, which the class can give again.
        self._unstored = {k: v for k, v in data.items() if self._resumable and not can_write(v)}
        user.__init__()  # type: ignore[misc]
        if declared_pop_size(self._kind, {}) is not None:
            vars(user)["pop_size"] = self._pop_size
        user.lower, user.upper, user.options = self._lower, self._upper, dict(self._options)
        if "pop_size" in user.options:
            user.options["pop_size"] = self._pop_size
        return user

    def _offer(self, agents: Agents) -> None:
        if (top := agents[agents.argsort()[0]]) < self._user.best:
            self._user.best = top

    def _first_batch(self) -> Floats:
        for _ in range(_MOST_EMPTY_YIELDS):
            self._steps: Generator[Any, Any, None] = self._user.iterate()
            if (positions := self._next_batch(None)) is not None:
                return positions
        raise RuntimeError(f"{self._name}.iterate() keeps returning without yielding a position")

    def _tell(self, positions: Floats, scores: Floats) -> Floats | None:
        agents = Agents(positions, scores, self._all_agents)
        self._offer(agents)
        return self._next_batch(agents[0] if self._asked_for_one else agents)

    def _next_batch(self, reply: Agents | None) -> Floats | None:
        for _ in range(_MOST_EMPTY_YIELDS):
            try:
                yielded = self._steps.send(reply)
            except StopIteration:
                break
            if len(positions := self._to_positions(yielded)):
                return positions
            reply = Agents(positions, np.empty((0, _SCORE_COLUMNS)), self._all_agents)
        else:
            raise RuntimeError(f"{self._name}.iterate() keeps yielding no positions")
        self._check_population()
        return None

    def _to_positions(self, yielded: object) -> Floats:
        dim = len(self._lower)
        if isinstance(yielded, Agents) or (positions := try_floats(yielded)) is None:
            raise TypeError(
                f"{self._name}.iterate() yielded {show(yielded)}: it must yield an array of "
                "positions, such as agents.x"
            )
        if positions.shape == (0,):
            positions = positions.reshape(0, dim)
        if positions.ndim not in (1, 2) or positions.shape[-1] != dim:
            raise ValueError(
                f"{self._name}.iterate() yielded an array of shape {positions.shape}: it must be "
                f"(N, {dim}), or ({dim},) for one position"
            )
        self._asked_for_one = positions.ndim == 1
        # As in the core, NaN goes to the lower bound.
        clipped = np.fmin(np.fmax(positions.reshape(-1, dim), self._lower), self._upper)
        return np.ascontiguousarray(clipped)

    def _check_population(self) -> None:
        population = self._user.population
        if not isinstance(population, Agents):
            raise TypeError(
                f"{self._name}.population is {show(population)}: it must be agents, as from "
                "`self.population = yield positions`"
            )
        if not 1 <= len(population) <= self._pop_size:
            raise ValueError(
                f"{self._name}.population has {len(population):,} agents: it must have from 1 to "
                f"pop_size, which is {self._pop_size:,}"
            )

    def _attributes(self) -> dict[str, Any] | TypeError:
        writer, written = Writer(), {}
        for name, value in vars(self._user).items() if self._resumable else ():
            if name in self._unstored and self._unstored[name] is value:
                continue
            try:
                if value is not self._lower and value is not self._upper:
                    written[name] = writer.write(value)
                else:
                    written[name] = ["bound", value is self._upper]
            except TypeError as error:
                return TypeError(
                    f"{self._name}.{name} holds an object of type {error}, which a checkpoint "
                    "cannot store: keep to numbers, text, numeric arrays, agents and generators "
                    "from numpy, and lists, tuples, deques and dicts of them"
                )
        return written

    def _catch_up(self) -> None:
        if not self._is_behind:
            return
        latest = self._latest
        assert latest is not None
        if isinstance(latest.origin, TypeError):
            raise latest.origin
        reader = Reader(self._all_agents)
        self._user = self._new_user()
        for name, written in latest.origin.items():
            is_bound = isinstance(written, list) and written[0] == "bound"
            vars(self._user)[name] = (
                (self._lower, self._upper)[written[1]] if is_bound else reader.read(written)
            )
        try:
            is_same = not latest.asked or self._plays_again(latest)
        except Exception as error:
            raise self._not_repeated() from error
        if not is_same:
            raise self._not_repeated()
        self._is_behind = False

    def _plays_again(self, latest: _Iteration) -> bool:
        # Another CPU or version of numpy may round otherwise.
        rounding = 1e-9 * self._upper - 1e-9 * self._lower
        positions: Floats | None = self._first_batch()
        for k, stored in enumerate(latest.asked):
            if positions is None or positions.shape != stored.shape:
                return False
            if not np.allclose(positions, stored, 1e-12, rounding):
                return False
            if k == len(latest.told):
                return True
            positions = self._tell(stored, latest.told[k])
        return positions is None

    def _not_repeated(self) -> ValueError:
        return _NotRepeated(
            f"{self._name} does not propose again what its checkpoint holds. If it has been "
            f"edited, delete the file, or give the class `revision = {self._kind.revision + 1}` to "
            "go on from the stored population. It must draw only from self.rng, and keep what it "
            "remembers in attributes of self"
        )

    def save(self) -> NDArray[np.uint64]:
        latest, state = self._latest, None
        if latest is not None:
            if isinstance(latest.origin, TypeError):
                raise latest.origin
            batches = [list(map(write_array, each)) for each in (latest.asked, latest.told)]
            state = [self._pop_size, repr(self._options), latest.origin, *batches]
        text = json.dumps(state).encode()
        return np.frombuffer(text + b" " * (-len(text) % 8), "<u8")

    def load(self, words: NDArray[np.uint64]) -> None:
        if (state := json.loads(words.astype("<u8").tobytes())) is not None:
            self._pop_size, options, origin, *batches = state
            if options != repr(self._options):  # a default has been edited
                raise self._not_repeated()
            asked, told = (list(map(read_array, each)) for each in batches)
            self._latest, self._is_behind = _Iteration(dict(origin), asked, told), True
            self._catch_up()


def _like(default: object, value: float) -> float:
    """The core holds every option as a float."""
    if isinstance(default, bool):
        return bool(value)
    return int(value) if isinstance(default, int | np.integer) and value.is_integer() else value


def python_method(kind: type[Strategy], resumable: bool) -> core.Method:
    """Without `resumable`, the attributes are not copied before every iteration."""
    name = kind.__name__
    if not inspect.isgeneratorfunction(inspect.unwrap(kind.iterate)):
        raise TypeError(
            f"method={name}: it must define iterate(self), which has positions evaluated with "
            "`agents = yield positions`"
        )
    if inspect.isgeneratorfunction(kind.start):
        raise TypeError(f"method={name}: start() cannot yield. Evaluate positions in iterate()")
    if accepts(kind, 0) is False:
        raise TypeError(f"method={name}: it is made without arguments. Declare them in `options`")
    if not isinstance(kind.options, Mapping) or not all(
        isinstance(key, str) and (isinstance(value, bool) or is_number(value))
        for key, value in kind.options.items()
    ):
        raise TypeError(
            f"{name}.options={show(kind.options)}: it must be a dict from names to numbers, True "
            "or False"
        )
    for setting, value in unread_settings(kind).items():
        cure = "Name it pop_size" if "pop" in setting else "Pass it to minimize or study"
        warn(f"{name}.{setting}={show(value)}: it has no effect in a class. {cure}")
    options = {key.lower(): value for key, value in kind.options.items()}
    if len(options) < len(kind.options):
        raise ValueError(
            f"{name}.options={show(kind.options)}: the names must differ in more than letter case"
        )
    return core.python_method(
        name,
        [(key, float(value), isinstance(value, bool)) for key, value in options.items()],
        whole(f"{name}.revision", kind.revision, 0, 2**31 - 1),
        functools.partial(StrategyAdapter, kind, resumable),
    )
