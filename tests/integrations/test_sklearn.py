"""`SearchCV`, held to scikit-learn's own search and to its checks."""

import runpy

import numpy as np
import pytest
from scipy import stats

import mscso
from helpers import ROOT, peer

peer("sklearn")
from sklearn.base import clone  # noqa: E402
from sklearn.datasets import make_regression  # noqa: E402
from sklearn.exceptions import FitFailedWarning  # noqa: E402
from sklearn.linear_model import Lasso, Ridge, RidgeClassifier  # noqa: E402
from sklearn.model_selection import GridSearchCV, KFold  # noqa: E402
from sklearn.pipeline import Pipeline  # noqa: E402
from sklearn.utils.estimator_checks import check_estimator  # noqa: E402

from mscso.integrations.sklearn import SearchCV  # noqa: E402

DATA = make_regression(60, 40, noise=150, random_state=0)
ALPHA = {"alpha": mscso.Real(1e-4, 1e6, log=True)}


def as_grid(search, **more):
    grid = [{k: [v] for k, v in each.items()} for each in search.cv_results_["params"]]
    return GridSearchCV(Ridge(), grid, **more).fit(*DATA)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore")  # the checks make fits fail on purpose
@pytest.mark.parametrize("estimator", [Ridge(), RidgeClassifier()])
def test_it_passes_the_checks_that_a_grid_search_passes(estimator):
    def failed(search):
        checks = check_estimator(search, on_fail=None)
        return {each["check_name"] for each in checks if each["status"] == "failed"}

    same = {"cv": 2, "error_score": "raise"}
    ours = failed(SearchCV(estimator, {"alpha": [0.1, 1.0]}, random_state=0, **same))
    assert ours <= failed(GridSearchCV(estimator, {"alpha": [0.1, 1.0]}, **same))
    assert len(ours) <= 2


def test_it_finds_the_best_and_reports_as_a_grid_search_would():
    same = {"scoring": ["neg_max_error", "r2"], "refit": "r2", "return_train_score": True}
    search = SearchCV(Ridge(), ALPHA, n_iter=15, random_state=0, **same).fit(*DATA)
    grid = as_grid(search, **same)
    assert search.cv_results_.keys() == grid.cv_results_.keys()
    for name in (name for name in grid.cv_results_ if "time" not in name):
        assert list(search.cv_results_[name]) == list(grid.cv_results_[name])
    assert (search.predict(DATA[0]) == grid.predict(DATA[0])).all()
    fine = GridSearchCV(Ridge(), {"alpha": np.geomspace(1e-4, 1e6, 60)}).fit(*DATA)
    assert search.best_score_ > fine.best_score_ - 1e-4


@pytest.mark.thorough
def test_jobs_change_nothing_and_every_candidate_meets_the_same_folds():
    space = {"alpha": stats.loguniform(1e-3, 1e3), "max_iter": stats.randint(50, 99)}
    one, two = (SearchCV(Ridge(), space, n_iter=6, random_state=1, n_jobs=n) for n in (1, 2))
    assert one.fit(*DATA).cv_results_["params"] == two.fit(*DATA).cv_results_["params"]
    shuffled = SearchCV(Ridge(), {"tol": (1e-5, 1e-4)}, n_iter=4, cv=KFold(shuffle=True))
    assert np.ptp(shuffled.fit(*DATA).cv_results_["mean_test_score"]) == 0


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
@pytest.mark.parametrize("seed", range(4))
def test_fits_that_fail_have_their_rows(seed):
    search = SearchCV(Ridge(), {"alpha": [-3, -2, -1, 1, 30]}, random_state=seed)
    with pytest.warns(FitFailedWarning):
        results = search.fit(*DATA).cv_results_
    assert sorted(results["param_alpha"]) == [-3, -2, -1, 1, 30]
    assert (np.isnan(results["mean_test_score"]) == (results["param_alpha"] < 0)).all()
    with pytest.raises(ValueError, match="fits failed"):
        search.set_params(space={"alpha": [-2, -1]}).fit(*DATA)


@pytest.mark.thorough
def test_the_example_reads_digits():
    assert runpy.run_path(str(ROOT / "examples" / "tune_pipeline.py"))["search"].best_score_ > 0.96


def test_a_clone_chooses_between_estimators_and_among_listed_values():
    ridge, listed = Ridge(), stats.rv_discrete(values=([1, 5, 9], [0.2, 0.3, 0.5]))
    space = {"model": [ridge, Lasso()], "model__alpha": listed}
    space["model__tol"] = mscso.Ordinal([1e-4, 1e-3], when={"model": ridge})
    search = clone(SearchCV(Pipeline([("model", ridge)]), space, cv=2, random_state=0))
    tried = search.fit(*DATA).cv_results_["params"]
    assert {each["model__alpha"] for each in tried} == {1, 5, 9}
    assert [isinstance(each["model"], Ridge) for each in tried] == [
        "model__tol" in each for each in tried
    ]
    assert len(tried) == 9


def test_options_may_repeat_and_no_end_of_a_distribution_is_tried():
    space = {"alpha": stats.expon(scale=1e-3), "max_iter": np.array([10, 10, 20])}
    tried = SearchCV(Ridge(), space, n_iter=25, random_state=0).fit(*DATA).cv_results_["params"]
    assert min(each["alpha"] for each in tried) > 0
    assert {each["max_iter"] for each in tried} == {10, 20}
