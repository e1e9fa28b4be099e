"""Print the polynomial coefficients of cpp/simd/ with their errors. Needs mpmath."""

import math
from collections.abc import Callable, Iterable

import mpmath
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import integrate, optimize, special

MANTEGNA_SIGMA = 0.6965745025576967


def show(title: str, coefficients: Iterable[float], error: float) -> None:
    print(f"{title}, lowest power first, error {error:.1e}")
    print("   ", ", ".join(repr(float(c)) for c in coefficients))


def fit_sine(terms: int) -> None:
    """sin(pi r)/r as a polynomial in r^2, for |r| <= 1/2."""
    with mpmath.workdps(40):
        coefficients, error = mpmath.chebyfit(
            lambda q: mpmath.pi * mpmath.sincpi(mpmath.sqrt(q)), [0, 0.25], terms, error=True
        )
    show(f"sine, {terms} terms", reversed(coefficients), float(error) / 2)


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
    fit_sine(8)
    fit_sine(4)
    fit("Levy quantile shape", levy_shape, [0, 1], 5)
    fit("m^(-2/3) near 1", lambda m: m ** (-2 / 3), [0.909, 1.121], 4)
