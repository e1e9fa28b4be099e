"""Evaluations until a fit is within 0.1% of its least sum of squares, on NIST's regressions.

    python bench/fits.py [--signed]

Each contender runs from both of NIST's starts, within the same bounds. A call for a finite
difference counts as an evaluation.
"""

import argparse
import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import mscso
from regressions import DEVELOPMENT, REGRESSIONS, Regression

MOST = 1000  # evaluations
NEAR = 1.001
EXACT = 1e-20  # Lanczos1 has a least sum of 1e-25, which is all rounding
Contender = Callable[[Callable[[Any], Any], Any, Any], object]


class OverError(Exception):
    """The fit is near enough, or the budget is spent."""


def ours(fun: Callable[[Any], Any], start: Any, bounds: Any, seed: int = 0) -> Any:
    def outcome(x: Any) -> mscso.Outcome:
        return mscso.Outcome(residuals=fun(x))

    return mscso.minimize(outcome, bounds, x0=start, method="auto", maxfev=MOST, rng=seed)


def scipy_fit(**settings: Any) -> Contender:
    def solve(fun: Callable[[Any], Any], start: Any, bounds: Any) -> Any:
        limits = (-np.inf, np.inf) if settings.get("method") == "lm" else bounds.T
        tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
        return least_squares(fun, start, bounds=limits, max_nfev=MOST, **tight, **settings)

    return solve


def dfo_ls(fun: Callable[[Any], Any], start: Any, bounds: Any) -> Any:
    """With each variable in units of its start, which suits it best."""
    import dfols

    units = np.abs(start)
    sides = tuple(bounds.T / units)
    settings = {"maxfun": MOST, "rhoend": 1e-12, "user_params": {"model.abs_tol": 1e-30}}
    return dfols.solve(lambda u: fun(u * units), start / units, bounds=sides, **settings)


CONTENDERS: dict[str, Contender] = {
    "auto": ours,
    "least_squares": scipy_fit(),
    "with x_scale": scipy_fit(x_scale="jac"),
    "lm, unbounded": scipy_fit(method="lm", x_scale="jac"),
    "DFO-LS": dfo_ls,
}


def evaluations(contender: Contender, task: Regression, start: Any, signed: bool) -> float:
    """Infinite if it never comes near enough."""
    sums = []

    def fun(x: Any) -> Any:
        residuals = task.residuals(x)
        sums.append(residuals @ residuals)
        if sums[-1] <= NEAR * task.least_sum + EXACT or len(sums) == MOST:
            raise OverError
        return residuals

    with contextlib.suppress(OverError, ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        contender(fun, start, task.bounds(signed))
    return len(sums) if sums[-1] <= NEAR * task.least_sum + EXACT else np.inf


def print_errors(signed: bool) -> None:
    offs = []
    for name, task in REGRESSIONS.items():
        result = ours(task.residuals, task.starts[1], task.bounds(signed))
        is_same = np.allclose(result.x, task.certified, rtol=0, atol=0.1 * task.stderr)
        if is_same:
            offs.append(np.abs(result.stderr / task.stderr - 1).max())
        if not is_same or not offs[-1] < 0.05:
            print(f"{name}: {f'{offs[-1]:.3f} off' if is_same else 'another answer'}")
    good = [off for off in offs if off < 0.05]
    print(
        f"Standard errors: {len(good)} of {len(offs)} within 5%; the worst is {max(good):.2%} off."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--signed", action="store_true", help="the bounds keep each sign")
    signed, rows = parser.parse_args().signed, {}
    for name, task in REGRESSIONS.items():
        for k, start in enumerate(task.starts, start=1):
            rows[name, k] = [evaluations(each, task, start, signed) for each in CONTENDERS.values()]
            print(f"{name:9} {k}", *(f"{count:5.0f}" for count in rows[name, k]), flush=True)
    print("| |", " | ".join(CONTENDERS), "|\n|---|" + "--:|" * len(CONTENDERS))
    for label, is_held_out in ("development", False), ("held out", True):
        table = np.array(
            [row for (n, _), row in rows.items() if (n not in DEVELOPMENT) == is_held_out]
        )
        solved = np.isfinite(table)
        lines = {
            f"solved of {len(table)}": solved.sum(axis=0),
            f"in all, on the {solved.all(axis=1).sum()} that all solve": table[solved.all(1)].sum(
                0
            ),
            f"in all, with {MOST:,} for a miss": np.minimum(table, MOST).sum(axis=0),
        }
        for what, cells in lines.items():
            print(f"| {label}: {what} |", *(f"{cell:,.0f} |" for cell in cells))
    print_errors(signed)


if __name__ == "__main__":
    main()
