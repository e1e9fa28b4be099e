"""Holds each number of `explain`, and each standard error, to an exact answer.

    python bench/explanations.py --problems 150

A number is right, unknown (NaN), off under a note that says it may be, or wrong.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import mscso
from known_designs import Design, Fit

PER_VARIABLE, MORE_PER_VARIABLE = 25, 12  # evaluations of the run, and of `explain`
TOLERANCE = 0.1  # of a number's size, and of an importance
Verdict = tuple[str, str]  # the kind of number, and one of these
VERDICTS = "right", "unknown", "noted", "wrong"


def verdict(found: float, true: float, allowed: float, has_note: bool = False) -> str:
    if np.isnan(found):
        return "unknown"
    return "right" if abs(found - true) <= allowed else "noted" if has_note else "wrong"


def stderr_verdicts(result: Any, errors: Iterable[float], tolerance: float) -> list[str]:
    has_note = any(words in result.report() for words in ("not converged", "may be off"))
    pairs = zip(result.stderr, errors, strict=True)
    return [verdict(found, true, tolerance * true, has_note) for found, true in pairs]


def _of_design(design: Design, result: Any, why: Any) -> Iterator[Verdict]:
    for kind in "prices", "bound_prices":
        for name, true in getattr(design, kind).items():
            found, has_note = getattr(why, kind)[name], f"of {name} is rough" in str(why.notes)
            yield kind, verdict(found, true, TOLERANCE * abs(true), has_note)
    per_z = design.disguise.per_z(design.disguise.z(result.x[: design.n]))
    outputs = ["value", *design.names]
    for name, row in zip(outputs, design.slopes(result.params), strict=True):
        has_note = any(name in each and "off by a tenth" in each for each in why.notes)
        for j, true in enumerate(row):
            allowed = TOLERANCE * max(abs(true), TOLERANCE * np.abs(row).max())
            yield "slopes", verdict(why.slopes[name][f"x{j}"] * per_z[j], true, allowed, has_note)
    for name, true in zip(outputs, design.importances(), strict=True):
        shares = np.array(list(why.importance_for(name).values()))
        has_note = not why._found.importances[why._found.place_of(name)].is_final
        yield "importances", verdict(np.abs(shares - true).max(), 0, TOLERANCE, has_note)
    rng = np.random.default_rng(0)
    for reach in 0.03, 0.1, 0.3, 1:
        z = design.disguise.z(result.x[: design.n])
        x = design.disguise.x((z + reach * (rng.random(design.n) - z)).clip(1e-9, 1 - 1e-9))
        params = result.params | {f"x{j}": each for j, each in enumerate(x)}
        if design.has_integer:
            params["count"] += 1 if params["count"] == 1 else -1
        said, true = why.predict(params), design.smooth(params)["value"]
        yield "within two deviations", verdict(said.value, true, 2 * said.extras["error"])


def design_verdicts(number: int, is_rough: bool) -> dict[str, list[Verdict]]:
    """From the run alone, and with more evaluations."""
    design = Design(number, is_rough)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = design.solve(PER_VARIABLE * len(design.space))
        more = {"fun": design, "maxfev": MORE_PER_VARIABLE * len(design.space)}
        return {
            way: list(_of_design(design, result, mscso.explain(result, **given)))
            for way, given in {"the run": {}, "with fun": more}.items()
        }


def fit_verdicts(number: int, is_rough: bool) -> dict[str, list[Verdict]]:
    fit = Fit(number, is_rough)
    result, (_, errors) = fit.solve(PER_VARIABLE * fit.n), fit.least_squares()
    return {"the run": [("stderr", each) for each in stderr_verdicts(result, errors, TOLERANCE)]}


def tally(members: Iterable[dict[str, list[Verdict]]]) -> dict[tuple[str, str], Counter[str]]:
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for member in members:
        for way, verdicts in member.items():
            for kind, said in verdicts:
                counts[kind, way][said] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=150, help="of each kind")
    parser.add_argument("--first", type=int, default=4000, help="those below served development")
    given = parser.parse_args()
    numbers = range(given.first, given.first + given.problems)
    print("| Models | Numbers | From | Right | Unknown | Off, with a note | Wrong |")
    print(f"|---|---|---|{'--:|' * len(VERDICTS)}")
    with ProcessPoolExecutor() as pool:
        for models, is_rough in ("smooth", False), ("rough", True):
            for judge in design_verdicts, fit_verdicts:
                counts = tally(pool.map(judge, numbers, [is_rough] * len(numbers)))
                for (kind, way), count in sorted(counts.items()):
                    cells = (f"{count[each]:,}" for each in VERDICTS)
                    print(f"| {models} | {kind} | {way} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
