"""A search for scikit-learn's hyperparameters. It needs the extra `sklearn`."""

import dataclasses
import numbers
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

import mscso

__all__ = ["SearchCV"]

_TAIL = 1e-3  # of a distribution without an end, which is left out
_EDGE = 1e-6  # of one with an end, which no sample would hit and an estimator may refuse
_ALL_FAILED = "fits failed."  # in the error by which scikit-learn refuses a batch
_COUNT = Interval(numbers.Integral, 1, None, closed="left")


def _variable(given: Any) -> tuple[Any, Callable[[Any], Any]]:
    """One of mscso's, and the function from its value to the estimator's."""
    if hasattr(getattr(given, "dist", given), "xk"):  # a distribution over listed values
        table = getattr(given, "dist", given)
        given = (table.xk[table.pk > 0] - table.xk[0] + given.support()[0]).tolist()
    if hasattr(given, "ppf"):
        is_open = np.isinf(given.support())
        shares = np.where(is_open, [_TAIL, 1 - _TAIL], [_EDGE, 1 - _EDGE])
        if not hasattr(given, "pmf"):
            return mscso.Real(*shares), lambda share: float(given.ppf(share))
        given = mscso.Integer(*np.where(is_open, given.ppf(shares), given.support()).astype(int))
    elif isinstance(given, list | range | np.ndarray) or (
        isinstance(given, tuple) and not _is_pair(given)
    ):
        are_numbers = all(isinstance(each, numbers.Real) for each in given)
        # An estimator may tell 1 from 1.0.
        given = list(
            {(type(each), each): each for each in given}.values() if are_numbers else given
        )
        is_rising = are_numbers and (np.diff(given) > 0).all()
        given = (mscso.Ordinal if is_rising else mscso.Choice)(given)
    return given, lambda value: value


def _with_own_options(space: dict[str, Any]) -> dict[str, Any]:
    """`clone` copies an estimator in a `when` apart from the same one among the options."""

    def own(parent: str, value: Any) -> Any:
        if isinstance(value, list):
            return [own(parent, each) for each in value]
        options = getattr(space.get(parent), "values", ()) if hasattr(value, "get_params") else ()
        alike = [each for each in options if repr(each) == repr(value)]
        return alike[0] if len(alike) == 1 else value

    return space | {
        name: dataclasses.replace(each, when={k: own(k, v) for k, v in each.when.items()})
        for name, each in space.items()
        if getattr(each, "when", None)
    }


def _is_pair(given: tuple[Any, ...]) -> bool:
    return len(given) == 2 and all(type(each) in (int, float) for each in given)


class _SameSplits:
    """A splitter that shuffles would otherwise judge each candidate on other folds."""

    def __init__(self, splitter: Any) -> None:
        self._splitter, self._splits = splitter, list[Any]()

    def split(self, *args: Any, **keywords: Any) -> Iterator[Any]:
        self._splits = self._splits or list(self._splitter.split(*args, **keywords))
        return iter(self._splits)


class SearchCV(BaseSearchCV):  # type: ignore[misc]
    """Finds the parameters with the best cross-validated score, as `RandomizedSearchCV` does.

    Parameters
    ----------
    space : dict
        By parameter: a variable such as ``mscso.Real(1e-3, 1e3, log=True)``, a (low, high) tuple
        for a real number, a list of options, or a SciPy distribution.
    n_iter : int
        The most candidates. "auto" tries none twice, so a small space takes fewer.
    method : str
        As in `mscso.minimize`.
    batch_size : int
        The candidates that are fitted at a time. Raise it if `n_jobs` exceeds the folds.

    The other parameters and all attributes are those of `RandomizedSearchCV`. With several scores,
    the search follows the one that `refit` names, or else the first.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseSearchCV._parameter_constraints,
        "space": [Mapping],
        "n_iter": [_COUNT],
        "method": "no_validation",
        "batch_size": [_COUNT],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Any],
        *,
        n_iter: int = 30,
        method: Any = "auto",
        batch_size: int = 1,
        random_state: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: Any = np.nan,
        return_train_score: bool = False,
    ) -> None:
        self.space, self.n_iter, self.method = space, n_iter, method
        self.batch_size, self.random_state = batch_size, random_state
        super().__init__(
            estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        variables = {name: _variable(given) for name, given in self.space.items()}
        optimizer = mscso.Optimizer(
            _with_own_options({name: variable for name, (variable, _) in variables.items()}),
            method=self.method,
            maximize=True,
            maxfev=self.n_iter,
            batch_size=self.batch_size,
            rng=int(check_random_state(self.random_state).randint(2**31 - 1)),
        )
        cv = _SameSplits(self.cv) if hasattr(self.cv, "split") else None
        # scikit-learn refuses a batch in which every fit has failed, so those join the next.
        failed, working, refusal = list[dict[str, Any]](), None, None
        while not optimizer.done and (trials := optimizer.propose(self.batch_size)):
            batch = [
                {name: variables[name][1](value) for name, value in (trial.params or {}).items()}
                for trial in trials
            ]
            try:
                scores = self._scores(evaluate_candidates([*failed, *batch], cv))
            except ValueError as error:
                if _ALL_FAILED not in str(error):
                    raise
                failed, refusal, scores = [*failed, *batch], error, np.full(len(batch), np.nan)
            else:
                failed, scores = [], scores[-len(batch) :]
                working = batch[int(np.nan_to_num(scores, nan=-np.inf).argmax())]
            for trial, score in zip(trials, scores.tolist(), strict=True):
                optimizer.record(trial.id, score if np.isfinite(score) else None)
        if refusal is not None and failed:
            if working is None:
                raise refusal
            evaluate_candidates([*failed, _Companion(working)], cv)

    def _scores(self, results: dict[str, Any]) -> Any:
        names = [name for name in results if name.startswith("mean_test_")]
        wanted = f"mean_test_{self.refit}"
        return results[wanted if wanted in names else names[0]]

    def _format_results(
        self, candidates: list[Any], splits: int, out: list[Any], *rest: Any
    ) -> Any:
        if isinstance(candidates[-1], _Companion):
            candidates, out = candidates[:-1], out[:-splits]
        with warnings.catch_warnings():
            # scikit-learn would list all scores after each batch. It has warned of failed fits.
            if any(each["fit_error"] for each in out):
                warnings.filterwarnings("ignore", "One or more of the .* scores are non-finite")
            return super()._format_results(candidates, splits, out, *rest)


class _Companion(dict[str, Any]):
    """A candidate that is known to work. It takes the last failures along, and gets no row."""
