"""Each way of writing a formula runs natively, and gives Python's numbers at every point."""

# ruff: noqa: E501, F401  (for the expressions)

import abc
import cmath
import collections
import copy
import dataclasses
import enum
import functools
import itertools
import math
import numbers
import operator
import types
import typing

import numpy as np
import pytest
from scipy import special

from taping import in_python, sample, with_jit

_rng = np.random.default_rng(0)
A, T, LONG = _rng.normal(size=(5, 4)), np.linspace(0.1, 2, 37), _rng.normal(size=(700, 4))
SIZES, GRID = [1.5, 2, 4.0, 8, 9.5, 11, 12.5], _rng.normal(size=(7, 7))
ROWS, PRICES = GRID.tolist(), dict(enumerate(SIZES, -3))
COUNTS = np.arange(4, dtype=np.int32)
Point = collections.namedtuple("Point", "east north")
SITE, OPTIONS = Point(1.0, 2.0), types.SimpleNamespace(scale=3.0, shift=np.ones(4))


class Steel(enum.Enum):
    MILD = 235
    HIGH = 355


class Part(abc.ABC):
    density = 7.8

    def __init__(self, size):
        self.size = size

    @abc.abstractmethod
    def volume(self, x): ...

    def mass(self, x):
        return self.density * math.sin(self.volume(x))


class Rod(Part):
    def volume(self, x):
        return self.size * self.square(x[0]) * self.length * self.unit()

    def mass(self, x):
        return super().mass(x) + self.table[1]

    __call__ = mass
    square = staticmethod(lambda r: math.pi * r * r)
    length = property(lambda self: 2 * self.size)
    unit = classmethod(lambda cls: cls.density)
    table = functools.cached_property(lambda self: np.arange(3.0))


@dataclasses.dataclass(frozen=True, slots=True)
class Vector:
    u: float
    v: float = 2.0

    def __add__(self, other):
        return Vector(self.u + other.u, self.v + other.v)


class Load(typing.NamedTuple):
    force: float

    def moment(self, arm):
        return self.force * math.cos(arm)


ROD, OFFSET, LOAD = Rod(0.5), Vector(1.0, 5.0), Load(3.0)


def weighed(values):
    values = np.ravel(values)
    return np.sum(values * np.cos(np.arange(len(values))))


def with_defaults(x, power=2, *rest, table=T, **more):
    return x[0] ** power * table[3] + sum(rest) + more.get("shift", 0)


def recursive(x, depth=3):
    return x[0] if depth == 0 else math.sin(recursive(x, depth - 1)) + x[depth]


def importing(x):
    import math as inner

    from numpy.linalg import norm

    return inner.cos(x[0]) + norm(x)


def with_a_closure_of_its_own(x):
    total = 0

    def add(term):
        nonlocal total
        total += term

    for each in x:
        add(each**2)
    return total


def through_views(x):
    table = np.zeros((2, 4))
    row, flat = table[0], table.ravel()
    row += x
    table.T[1:3, 1] = x[2:] * 2
    flat[-1] = x[0]
    kept = table.copy()
    table *= 2
    return weighed(table) + weighed(kept) + weighed(row)


def in_place(x):
    x -= 0.5
    x[x < 0] = 0
    whole = np.array([0, 0, 0, 0])
    whole[:] = 3 * x
    x.sort()
    return weighed(x) + weighed(whole)


def by_machine(x):
    load = np.zeros((3, 2))
    for job, each in enumerate(x):
        load[int(each) % 3, job % 2] += job + each
    return weighed(load)


def on_a_diagonal(x):
    table, other = LONG[:5] @ np.outer(x, x[:3]) + 1, np.outer(x, x)
    table.ravel()[::4] = 0
    np.fill_diagonal(other, x[0])
    x.conj()[0] = 5
    return weighed(table) + weighed(other) + weighed(x)


def with_nan(x):
    with np.errstate(invalid="ignore"):
        root = np.sqrt(x[0])
    return max(0.5, root) + (3.0 if root != root else 0.0) + np.fmin(root, x[1]) ** 2


def copying(x):
    own, rows = copy.deepcopy(x), copy.deepcopy(ROWS)
    own[0] = rows[0][0] = x[1]
    return weighed(own) + weighed(x) + rows[0][0]


def halving(x):
    steps, rest = 0, abs(x[0]) + 1
    while rest > 0.3:
        steps, rest = steps + 1, rest / 2
    return steps + rest


FUNCTIONS = [
    *(with_defaults, functools.partial(with_defaults, power=3, shift=2), recursive, importing),
    *(with_a_closure_of_its_own, through_views, in_place, by_machine, with_nan, copying, halving),
    *(on_a_diagonal, ROD, ROD.mass),
]
EXPRESSIONS = """
x; -x; +x; abs(x); x + 1; 1 - x; x * x[0]; 2 / (x + 7); x ** 3; 2 ** x; (x + 4) ** x; (x + 4) ** -2
x // 0.3; x % 0.7; 7 % (x + 4); divmod(x[0], -0.4); np.fmod(x, 0.7); x[::-1]; x[[0, 0, 3]]; x[None].T
x[:, None] - x; x[..., 1:]; x * [1, 2, 3, 4]; x[0] + [1, 2]; x[0] * T; T[:4] ** x; x * COUNTS
x > 0; (x > 0) & (x < 2) | (x == -1); ~(x >= 1) ^ (x != 0); (x > 0) + (x > 1); (x > 0) * 2 - 1
(x[0] > 0) + (x[1] > 0); (float(x[0]) > 0) + (float(x[1]) > 0); int(x[0] > 0) + int(x[1] > 0)
(float(x[0]) > 0) is True; x[0] > 0 and x[1] or 5; 0 < x[0] < 2; x[0] in (1, 2); 1 in x
int(x[0]); int(x[0]) // 2; int(x[0]) % 2; int(x[0]) ** 2; (int(x[0]) + 9) ** -1; 2 ** abs(int(x[0]))
round(x[0]); round(x[0], 1); round(float(x[0]), 2); round(10 * x[0], -1); np.round(x, 1); x.round()
math.copysign(1, int(x[0] / 4)); x.astype(int); x.astype(bool); np.int64(x[0]); np.float64(x)
max(x); min(x[0], 1, x[2]); max(0, x[0]) ** 2; max(v * v for v in x); max(x, key=abs); sum(x)
sorted(x); sorted(x, reverse=True); sorted(range(4), key=lambda k: x[k]); any(v > 2 for v in x)
x.tolist(); x[0].item(); list(reversed(x)); [a * b for a, b in itertools.combinations(x, 2)]
functools.reduce(operator.mul, x); math.prod(x); math.fsum(v for v in x); pow(x[0], 2); len(x) * x.size
math.floor(x[0]); math.ceil(x[0]); math.trunc(x[0]); math.hypot(*x); math.dist(x[:2], SITE)
math.log(x[0] + 4, 2); math.floor(math.log2(abs(x[0]) + 1)); math.atan2(x[0], x[1]); math.erf(x[0])
math.pow(x[0] + 4, 1.5); math.radians(x[0]); math.isnan(x[0]); math.gamma(x[0] + 4); math.fabs(x[0])
math.factorial(int(abs(x[0]))); np.ones(int(abs(x[0])) + 1); sum(range(int(x[0]))); [2] * int(x[0] + 4)
special.erfc(x); special.expit(x); np.sign(x); np.square(x); np.exp2(x); np.degrees(x); np.cbrt(x + 0.1)
np.maximum(x, 0); np.fmax(x, x[0]); np.logical_and(x, x > 1); np.logical_not(x); np.isfinite(x)
np.where(x > 0, x, 2 * x[0]); np.where(x[0] > 0, 1, 2); np.clip(x, -1, x[0]); x.clip(min=0)
np.clip(x[0], None, 1); min(np.where(x > 0, x, np.inf).min(), 5)
x.sum(); (A * x).sum(axis=0); np.sum(A * x, 1, keepdims=True); np.sum([x[0], 1]); (x > 0).sum()
np.mean(A * x, axis=-1); x.prod(); np.prod(A * x, axis=0); x.max(); (A * x).min(axis=0); np.ptp(x)
x.argmax(); (A * x).argmin(axis=1); np.any(x > 2); (A < x).all(axis=0); np.count_nonzero(x)
x.std(); np.var(A * x, axis=0, ddof=1); np.median(x); np.median(A * x, axis=0); np.nansum(x)
np.average(x, weights=T[:4]); np.cumsum(x); (A * x).cumsum(axis=0); np.cumprod(x); np.diff(x, 2)
np.sort(x); np.sort(A * x, axis=0); np.argsort(x); np.argsort(x.astype(int), kind="stable")
np.argsort(np.round(LONG[:40] @ x)); np.interp(x, [-2, 0, 1], [3, 1, 2]); np.interp(T, T[::12], x)
x @ x; A @ x; x @ A.T; LONG @ x; np.dot(x, 2); x.dot(A.T); np.outer(x, T); np.inner(A, x)
np.tanh(LONG @ np.outer(x, x[:3]) + x[:3]) @ x[1:]; x.reshape(2, 2) @ x.reshape(2, 2).T
np.linalg.norm(x); np.linalg.norm(x, 1); np.linalg.norm(x, np.inf); np.linalg.norm(A * x, axis=1)
np.linalg.norm(A * x); np.linalg.norm(x, 3); np.cross(x[:3], x[1:]); np.trace(np.outer(x, x))
np.polyval(x, T); np.polyval([1, 2, 3], x[0]); np.linspace(x[0], x[1], 6); np.isclose(x, 1)
np.linalg.inv(GRID)[0, :4] * x; np.finfo(float).eps + x; np.full(3, x[0]); np.full_like(x, 2) + x
np.zeros_like(x) + x; np.array([[x[0], 1], [2, x[1]]]); np.array(x, dtype=int); np.asarray(list(x))
np.concatenate([x, [1], T]); np.vstack([x, A]); np.column_stack((x, x)); np.append(x, x[0])
np.roll(x, 1); np.tile(x, 2); np.repeat(x, 2); np.diag(x); np.triu(np.outer(x, x)); np.split(x, 2)[1]
x.flatten(); np.atleast_2d(x).T; x[x > 2].sum(); np.delete(x, 1); x.reshape((-1, 2)).transpose()
SIZES[int(x[0])]; ROWS[int(x[0])][int(x[1])]; sum(ROWS[int(x[0])]); PRICES[round(x[0])]
(1, 2, 3, 4)[int(x[0])]; GRID[int(x[0]), int(x[1])]; GRID[int(x[0])][2]; GRID[1:3, int(x[0])]
GRID[x.astype(int), np.roll(x, 1).astype(int)]; GRID[x.astype(int)]; x[int(x[0])]; x[np.argsort(x)]
abs(x + 1j); (x[0] + 2j).imag; ((x + 1j) / (2 + 1j * T[:4])).real; np.angle(1j * x + 4)
abs(np.exp(1j * x * T[:, None]).sum(axis=0)); np.sqrt(x + 4 + 1j).imag; abs((x - 2j) ** 3 - 1)
((1 + 1j * x) ** 0.7).real; np.conj(x * 1j).imag; abs(complex(x[0], 2) * 1j - x[1]); abs((A * 1j) @ x)
cmath.exp(1j * x[0]).real; cmath.phase(x[0] + 1j); np.linalg.norm(x + 1j); np.where(x > 0, 1j, x).imag
isinstance(x, np.ndarray) + isinstance(x[0], float) + 2 * isinstance(x[0], (int, list)) + x
(type(x[0]) is np.float64) + hasattr(x, "shape") + 2 * hasattr(float(x[0]), "shape") + x
isinstance(x[0], numbers.Real) + isinstance(SIZES, list) + np.isscalar(x[0]) + np.ndim(x) + x
(Vector(x[0]) + OFFSET).v * x[1]; Point(*x[:2]).north + SITE.east; LOAD.moment(x[0]); Rod(x[1]).mass(x)
math.fsum([1e20, x[0], -1e20]); sum([1e20, float(x[0]), -1e20]); math.isclose(x[0], 1); np.heaviside(x, 0.5)
np.select([x < -1, x < 1], [-x, x * x], 7); GRID[np.ix_(np.argsort(x), np.argsort(x))]; np.argsort(np.argsort(x))
np.linalg.eigh(GRID @ GRID.T)[0][:4] * x; np.rot90(np.outer(x, T)); x.astype(float, copy=False)
np.array([max(0, v) for v in x]) ** 2; np.angle((x[0] + 3) / (x[1] * (1j * T) ** 2 + 1j * T + 1))
OPTIONS.scale * (x - OPTIONS.shift); Steel.HIGH.value * x; dict(a=x[0])["a"]; isinstance(ROD, Part) * x
"""


def from_text(expression):
    return eval(f"lambda x: weighed({expression})")


def check(fun, strict):
    points = sample(1)
    values, compiled, warned = with_jit(fun, points, strict)
    expected = in_python(fun, points)
    assert np.isfinite(expected).all()
    assert warned == []
    np.testing.assert_allclose(values, expected, rtol=1e-12, atol=1e-12)
    assert compiled >= (0.3 if strict else 0.7) * len(points)


@pytest.mark.parametrize("expression", EXPRESSIONS.strip().replace("\n", "; ").split("; "))
def test_an_expression(expression):
    check(from_text(expression), strict=False)
    check(from_text(expression), strict=True)


@pytest.mark.parametrize("fun", FUNCTIONS, ids=lambda fun: getattr(fun, "__name__", "object"))
def test_a_function(fun):
    check(fun, strict=False)
    check(fun, strict=True)
