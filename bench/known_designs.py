"""Generated designs and fits whose prices, slopes, importances and standard errors are known.

A member is fixed by its number. Each is built in variables z from 0 to 1, and is then disguised by
units, offsets and logarithms.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, least_squares

import mscso

ROUGHNESS = 1e-4  # of an output whose slopes in z are about 1


def _jumps(x: Any, count: int) -> Any:
    return np.random.default_rng(zlib.crc32(np.asarray(x, float).tobytes())).normal(size=count)


@dataclass(frozen=True)
class Disguise:
    """From z to the user's variables."""

    low: Any
    high: Any
    is_log: Any

    @classmethod
    def drawn(cls, rng: np.random.Generator, n: int, plain: int = 0) -> "Disguise":
        """The first `plain` variables have no logarithm."""
        is_log = (rng.random(n) < 0.3) & (np.arange(n) >= plain)
        width = 10 ** rng.uniform(-5, 6, n)
        offset = rng.choice([0, -0.5, 0.3, 1000], n)
        low = np.where(is_log, width, offset * width)
        return cls(low, np.where(is_log, low * 10 ** rng.uniform(1, 4, n), low + width), is_log)

    def space(self) -> dict[str, Any]:
        sides = zip(self.low, self.high, self.is_log.tolist(), strict=True)
        return {f"x{j}": mscso.Real(a, b, log=log) for j, (a, b, log) in enumerate(sides)}

    @np.errstate(all="ignore")
    def z(self, x: Any) -> Any:
        logged = np.log(x / self.low) / np.log(self.high / self.low)
        return np.where(self.is_log, logged, (x - self.low) / (self.high - self.low))

    @np.errstate(all="ignore")
    def x(self, z: Any) -> Any:
        logged = self.low * (self.high / self.low) ** z
        return np.where(self.is_log, logged, self.low + z * (self.high - self.low))

    @np.errstate(all="ignore")
    def per_z(self, z: Any) -> Any:
        """The slope of x."""
        logged = self.x(z) * np.log(self.high / self.low)
        return np.where(self.is_log, logged, self.high - self.low)


class Design:
    """A convex problem that is built about its optimum, so that the multipliers are chosen."""

    def __init__(self, number: int, is_rough: bool = False) -> None:
        rng, self.is_rough = np.random.default_rng(number), is_rough
        self.n = n = int(rng.integers(2, 7))
        self.equality = (
            (None, None, "nonlinear", None, None, "linear")[number % 6] if n > 2 else None
        )
        self.has_integer, self.has_branch = number % 5 == 1, number % 7 == 3
        self.sign = -1 if number % 4 == 2 else 1
        self.disguise = Disguise.drawn(rng, n, 3 if self.equality == "linear" else 0)
        self._best, walls = rng.uniform(0.25, 0.75, n), np.zeros(n)
        if n > 3 and rng.random() < 0.6:
            self._best[-1] = rng.integers(2)
            walls[-1] = rng.uniform(0.2, 1)
        binding = int(rng.integers(1, min(3, n - int(walls.any()) - bool(self.equality)) + 1))
        count = binding + int(rng.integers(0, 3)) + bool(self.equality)
        self._normals = rng.normal(size=(count, n)) * (rng.random((count, n)) < 0.8)
        self._normals[:, 0] += ~self._normals.any(axis=1)
        self._normals[np.arange(binding), np.arange(binding)] += 2 * rng.choice([-1, 1], binding)
        self._bends = rng.uniform(0, 1, count)
        self._slack = np.where(np.arange(count) < binding, 0, rng.uniform(0.1, 1, count))
        multipliers = np.where(self._slack == 0, 10 ** rng.uniform(-1.5, 0, count), 0)
        self.names = [f"g{k}" for k in range(count)]
        if self.equality:
            self._slack[-1], self._bends[-1], multipliers[-1] = 0, 0.1, rng.uniform(0.2, 1)
            self._normals[-1] = np.append(rng.uniform(0.5, 1.5, 3), np.zeros(n - 3))
        if self.equality == "linear":
            self._bends[-1], self.names[-1] = 0, "c[0]"
        self._slope = -multipliers @ self._normals + walls * (1 - 2 * self._best)
        self._stiffness, self._mixing = 10 ** rng.uniform(-0.5, 0.5, n), rng.normal(size=n) / 2
        self._units = 10 ** rng.uniform(-6, 6, 1 + count)
        self._offset = rng.choice([0, 5, 1000])
        prices = (multipliers * self._units[0] / self._units[1:]).tolist()
        self.prices = dict(zip(self.names, prices, strict=True))
        at_walls = (walls * self._units[0] / self.disguise.per_z(self._best)).tolist()
        self.bound_prices = dict(zip(self.disguise.space(), at_walls, strict=True))
        self.space = self.disguise.space()
        if self.has_integer:
            self.space["count"] = mscso.Integer(1, (6, 200)[number % 2])
        if self.has_branch:
            self.space["kind"] = mscso.Choice(["plain", "ribbed"])
            self.space["rib"] = mscso.Real(0, 1, when={"kind": "ribbed"})

    def outputs(self, z: Any, count: Any = 0.0, rib: Any = np.nan) -> Any:
        """Free of roughness, for a point or rows. `count` is from 0 to 1, and `rib` may be NaN."""
        d = z - self._best
        bowl = (np.expm1(d) - d) @ self._stiffness + (d @ self._mixing) ** 2
        extra = (count - 0.4) ** 2 + np.nan_to_num(0.3 + 0.6 * rib)
        cost = self.sign * (d @ self._slope + bowl + extra + self._offset)
        limits = d @ self._normals.T + np.multiply.outer((d * d).sum(-1), self._bends) - self._slack
        return np.concatenate([cost[..., None], limits], -1) * self._units

    def _arguments(self, p: Any) -> tuple[Any, float, float]:
        z = self.disguise.z(np.array([p[f"x{j}"] for j in range(self.n)]))
        count = (p["count"] - 1) / (self.space["count"].high - 1) if self.has_integer else 0.0
        return z, count, p.get("rib", np.nan)

    def smooth(self, p: Any) -> dict[str, float]:
        return dict(zip(["value", *self.names], self.outputs(*self._arguments(p)), strict=True))

    def __call__(self, p: Any) -> mscso.Outcome:
        found = self.outputs(*(arguments := self._arguments(p)))
        if self.is_rough:
            found += ROUGHNESS * self._units * _jumps(np.hstack(arguments), len(found))
        limits = dict(zip(self.names, found[1:], strict=True))
        equalities = {self.names[-1]: limits.pop(self.names[-1])} if self.equality else {}
        own = equalities if self.equality == "nonlinear" else None
        return mscso.Outcome(found[0], constraints=limits, equalities=own)

    def solve(self, maxfev: int, **arguments: Any) -> Any:
        if self.equality == "linear":
            row = np.zeros(len(self.space))
            row[: self.n] = self._units[-1] * self._normals[-1] / self.disguise.per_z(self._best)
            level = row[: self.n] @ self.disguise.x(self._best)
            arguments["constraints"] = LinearConstraint(row, level, level)
        run = mscso.maximize if self.sign < 0 else mscso.minimize
        return run(self, self.space, **{"method": "auto", "rng": 0} | arguments, maxfev=maxfev)

    def slopes(self, p: Any) -> Any:
        """In z, with a row for each output."""
        z, *rest = self._arguments(p)
        steps = 1e-4 * np.eye(self.n)
        return ((self.outputs(z + steps, *rest) - self.outputs(z - steps, *rest)) / 2e-4).T

    def importances(self) -> Any:
        """Sobol's total effects over their sum, with a row for each output."""

        def at(u: Any) -> Any:
            count, rib = 0.0, np.nan
            if self.has_integer:
                levels = self.space["count"].high
                count = np.floor(u[:, self.n] * levels) / (levels - 1)
            if self.has_branch:
                rib = np.where(u[:, -2] < 0.5, np.nan, u[:, -1])
            return self.outputs(u[:, : self.n], count, rib)

        first, second = np.random.default_rng(0).random((2, 20_000, len(self.space)))
        mixed = (np.where(own, second, first) for own in np.eye(len(self.space), dtype=bool))
        effects = np.array([np.square(at(each) - at(first)).mean(axis=0) for each in mixed])
        return (effects / effects.sum(axis=0)).T


class Fit:
    """A curve with up to five constants, and noisy measurements of it."""

    def __init__(self, number: int, is_rough: bool = False) -> None:
        rng, self.is_rough = np.random.default_rng(number), is_rough
        self.n = n = int(rng.integers(2, 6))
        self.has_equality = n > 2 and number % 4 == 3
        self.disguise = Disguise.drawn(rng, n, n if self.has_equality else 0)
        self.truth, self._shape = rng.uniform(0.3, 0.7, n), number % 3
        self._times = np.linspace(0, 1, int(rng.integers(25, 80)))
        self._unit = 10 ** rng.uniform(-6, 6)
        self._measured = self._curve(self.truth) + rng.normal(0, 0.003, len(self._times))

    def _curve(self, z: Any) -> Any:
        t = self._times
        main = (
            (1 + z[0]) * np.exp(-(1 + 6 * z[1]) * t),
            np.exp(8 * (z[0] - 0.5) - 8 * (z[1] - 0.5) * (1 - 0.2 * t)),  # as Arrhenius' law
            (1 + z[0]) * t / (t + 0.05 + z[1] / 2),
        )[self._shape]
        return main + sum(z[k] * np.cos(3 * k * t) for k in range(2, self.n))

    def __call__(self, p: Any) -> mscso.Outcome:
        z = self.disguise.z(np.array(list(p.values())))
        jumps = self.is_rough * ROUGHNESS * _jumps(z, len(self._times))
        return mscso.Outcome(residuals=self._unit * (self._curve(z) + jumps - self._measured))

    def solve(self, maxfev: int) -> Any:
        row = 1 / self.disguise.per_z(self.truth)
        level = row @ self.disguise.x(self.truth)
        plane = LinearConstraint(row, level, level) if self.has_equality else ()
        space = self.disguise.space()
        return mscso.minimize(self, space, method="auto", maxfev=maxfev, rng=0, constraints=plane)

    def least_squares(self) -> tuple[Any, Any]:
        """SciPy's answer and its standard errors."""
        ways = np.linalg.svd(np.ones((1, self.n)))[2][1:].T if self.has_equality else np.eye(self.n)
        found = least_squares(
            lambda u: self._curve(self.truth + ways @ u) - self._measured,
            np.zeros(ways.shape[1]),
            jac="3-point",
        )
        variance = 2 * found.cost / (len(found.fun) - len(found.x))
        covariance = variance * ways @ np.linalg.inv(found.jac.T @ found.jac) @ ways.T
        z = self.truth + ways @ found.x
        return self.disguise.x(z), np.sqrt(np.diag(covariance)) * self.disguise.per_z(z)
