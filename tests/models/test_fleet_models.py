import sys

import lightgbm
import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor

from rotorwatch.errors import InputError
from rotorwatch.models import regressors
from rotorwatch.models.fleet_median import fleet_median
from rotorwatch.models.fleet_regression import precision_shares
from tests.farms import BEARING, OIL, WINDINGS, during, heated, hourly, overwritten
from tests.models.quick import DATA, FARM, fitted

RNG = np.random.default_rng(0)
X = RNG.normal(size=(600, 4)).astype(np.float32)
Y = 3 * X[:, 0] - 2 * np.abs(X[:, 1])


def test_the_prediction_is_the_median_of_the_turbines():
    np.testing.assert_allclose(
        fitted("fleet-median").predict(DATA)[1], np.median(DATA.measured, axis=0), atol=1e-4
    )


@pytest.mark.parametrize(("turbines", "may_miss"), [(4, 0), (5, 1), (9, 1), (10, 4), (30, 12)])
def test_there_is_no_median_when_too_many_turbines_are_missing(turbines, may_miss):
    values = np.full((turbines, 2, 1), 60, np.float32)
    values[:may_miss, 0] = values[: may_miss + 1, 1] = np.nan
    np.testing.assert_array_equal(fleet_median(values, np.array([turbines])), [[60], [np.nan]])


@pytest.mark.parametrize("name", ["fleet-median", "elastic-net", "ensemble"])
def test_two_turbines_are_refused(name):
    with pytest.raises(InputError, match=r"needs at least 3 .* this farm has 2"):
        fitted(name, DATA.select(["T1", "T2"], DATA.signals))


def test_turbines_that_never_ran_together_are_refused():
    with pytest.raises(InputError, match="at the same time"):
        fitted("fleet-median", hourly(FARM[~during(FARM, "T1", 20) & ~during(FARM, "T2", 0, 30)]))


def test_a_sensor_that_too_few_turbines_have_is_named():
    model = fitted("elastic-net", hourly(overwritten(FARM, "T2", OIL, np.nan, first=0)))
    assert model.diagnostics == (f"Too few turbines report {OIL} for a fleet median: no verdict.",)


def test_without_its_own_component_a_component_wide_fault_stays_in_the_residual():
    model = fitted("elastic-net", own_component=False)
    hot = heated(FARM, "T1", WINDINGS, 20, first=55)  # hottest already, so the median stays put
    hotter = hourly(heated(hot, "T1", WINDINGS, 5, first=55))
    change_k = (model.predict(hotter) - model.predict(hourly(hot)))[0, 56 * 24 :, 2:]
    np.testing.assert_allclose(np.nanmean(change_k, axis=0), 0, atol=0.01)


@pytest.mark.parametrize("name", ["elastic-net", "ensemble"])
def test_a_deviation_that_another_signal_explains_is_predicted(name):
    swing = 10 * np.sin(np.arange(len(FARM)) / 40) * (FARM["turbine"] == "T1")
    data = hourly(FARM.assign(**{OIL: FARM[OIL] + swing, BEARING: FARM[BEARING] + swing}))

    def error_k(model):
        return np.nanstd((data.measured - model.predict(data))[0, 50 * 24 :, 0])

    assert error_k(fitted(name, data)) < 0.6 * error_k(fitted("fleet-median", data))


def test_a_forest_in_arrays_predicts_as_scikit_learn_does():
    theirs = RandomForestRegressor(
        4, max_depth=7, min_samples_leaf=5, max_features=1 / 3, random_state=1
    )
    ours = regressors.predict_forest(regressors.fit_forest(X, Y, 4, 7, seed=1), -X)
    np.testing.assert_allclose(ours, theirs.fit(X, Y).predict(-X), atol=1e-5)


def test_boosting_as_text_predicts_as_lightgbm_does():
    theirs = lightgbm.LGBMRegressor(n_estimators=10, num_leaves=8, n_jobs=1, verbosity=-1)
    ours = regressors.predict_boosting(regressors.fit_boosting(X, Y, 10, 8, seed=1), -X)
    np.testing.assert_allclose(ours, theirs.fit(X, Y).booster_.predict(-X), atol=1e-5)


def test_a_perceptron_in_arrays_follows_a_kink():
    ours = regressors.predict_perceptron(regressors.fit_perceptron(X, Y, 16, 150, seed=1), X)
    assert np.abs(ours - Y).mean() < 0.3  # the best line is off by about 1


def test_members_are_weighted_by_inverse_variance_whatever_their_offset_or_outliers():
    errors_k = np.array([[-1, -1, 0, 1, 90], [8, 8, 10, 12, 12.0]])
    np.testing.assert_allclose(precision_shares(errors_k), [0.8, 0.2])


@pytest.mark.parametrize(
    ("name", "module"), [("elastic-net", "sklearn.linear_model"), ("ensemble", "lightgbm")]
)
def test_a_missing_package_is_named_with_its_remedy(monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"needs {module.split('.')[0]}.*rotorwatch\[models\]"):
        fitted(name)
