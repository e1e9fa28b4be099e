"""Print the polynomial coefficients of cpp/simd/ and cpp/tape/ with their errors. Needs mpmath."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import mpmath
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import integrate, optimize, special

MANTEGNA_SIGMA = 0.6965745025576967


def show(title: str, coefficients: Iterable[float], error: float) -> None:
    print(f"{title}, lowest power first, error {error:.1e}")
    print("   ", ", ".join(repr(float(c)) for c in coefficients))


def fit_exactly(title: str, function: Callable[[Any], Any], domain: list[Any], terms: int) -> None:
    with mpmath.workdps(50):
        coefficients, error = mpmath.chebyfit(function, domain, terms, error=True)
    show(title, reversed(coefficients), float(error))


def sine_of_half_turns(square: Any) -> Any:
    """sin(pi r)/r, of r^2."""
    return mpmath.pi * mpmath.sincpi(mpmath.sqrt(square))


def fit_tails() -> None:
    """What follows the first terms of three series, for cpp/tape/elementary.hpp."""
    squares, half_octave = [1e-20, (math.pi / 2) ** 2 * 1.0001], 0.3466
    sqrt = mpmath.sqrt
    fit_exactly("(sin r / r - 1)/r^2, of r^2", lambda q: (mpmath.sinc(sqrt(q)) - 1) / q, squares, 8)
    fit_exactly("(cos r - 1)/r^2, of r^2", lambda q: (mpmath.cos(sqrt(q)) - 1) / q, squares, 8)
    fit_exactly(
        "(e^r - 1 - r)/r^2", lambda r: mpmath.hyp1f1(1, 3, r) / 2, [-half_octave, half_octave], 10
    )


def fit(title: str, function: Callable[[float], float], domain: list[float], terms: int) -> None:
    exact = np.vectorize(function)
    series = Chebyshev.interpolate(exact, terms - 1, domain).convert(kind=Polynomial)
    probes = np.linspace(domain[0], domain[1], 101)[1:-1]
    show(title, series.coef, float(np.abs(series(probes) / exact(probes) - 1).max()))


def levy_tail(step: float) -> float:
    """P(|sigma a / |b|^(2/3)| > step) for standard normal a and b."""

    def density(a: float) -> float:
        small_b = special.erf((MANTEGNA_SIGMA * a / step) ** 1.5 / math.sqrt(2))
        return float(small_b * math.sqrt(2 / math.pi) * math.exp(-a * a / 2))

    return float(integrate.quad(density, 0, 10, points=[min(step, 1.0)], epsabs=1e-13)[0])


def levy_shape(tail: float) -> float:
    """The step with this tail probability v, over its asymptotes (1 - v) v^(-2/3)."""
    step = optimize.brentq(lambda x: levy_tail(x) - tail, 1e-6, 1e6)
    return float(step * tail ** (2 / 3) / (1 - tail))


if __name__ == "__main__":
    for terms in 8, 4:
        fit_exactly("sin(pi r)/r, of r^2", sine_of_half_turns, [0, 0.25], terms)
    fit_tails()
    fit("Levy quantile shape", levy_shape, [0, 1], 5)
    fit("m^(-2/3) near 1", lambda m: m ** (-2 / 3), [0.909, 1.121], 4)
