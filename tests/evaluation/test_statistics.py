import numpy as np
import pytest
from scipy import stats
from sklearn.feature_selection import f_classif
from sklearn.metrics import brier_score_loss
from sklearn.naive_bayes import GaussianNB
from statsmodels.stats.weightstats import ttest_ind

import keras_biosig as kb
from keras_biosig import evaluation

Y = np.arange(60) % 2
X = np.random.default_rng(0).normal(size=(60, 3)) + Y[:, None] * [0, 2, 0.5]


def test_fisher_ratio_is_proportional_to_f_for_two_equal_classes():
    np.testing.assert_allclose(evaluation.fisher_ratio(X, Y) * 29, f_classif(X, Y)[0])


@pytest.mark.parametrize("importance", [evaluation.fisher_ratio, evaluation.logistic_importance])
def test_importance_finds_the_feature_in_any_unit(importance):
    values = importance(np.c_[X * [1e3, 1e-6, 1], np.full(60, 0.1)], Y, list("abcd"))
    assert values.idxmax() == "b" and values["d"] == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match="`names`"):
        importance(X, Y, ["a"])
    with pytest.raises(ValueError, match="two classes"):
        importance(X, Y * 0)


def test_feature_statistics():
    a, b = X[:, 0], X[:, 1]
    result = evaluation.feature_statistics(a, b)
    np.testing.assert_allclose(result[["t", "t_p"]], ttest_ind(a, b, usevar="unequal")[:2])
    ab, aa, bb = (np.abs(u[:, None] - v).mean() for u, v in [(a, b), (a, a), (b, b)])
    assert result["energy_distance"] == pytest.approx(np.sqrt(2 * ab - aa - bb))
    assert result["ks"] == pytest.approx(max(abs(np.mean(a <= x) - np.mean(b <= x)) for x in np.r_[a, b]))
    assert evaluation.feature_statistics(X, b)["pearson_r"] == pytest.approx(np.corrcoef(X.mean(1), b)[0, 1])
    assert np.isnan(evaluation.feature_statistics(a, b[:30])["pearson_r"])


def test_prediction_statistics():
    report = kb.evaluate(GaussianNB(), kb.Trials(X[:, None], np.array(["a", "b"])[Y], 3))
    result = evaluation.prediction_statistics(report)
    true, predicted = report.predictions["true"], report.predictions["predicted"]
    assert result["mse"] == pytest.approx(brier_score_loss(true == "b", report.probabilities["b"]))
    assert result["chi2"] == pytest.approx(2 * (sum(predicted == "a") - 30) ** 2 / 30)
    assert result["chi2_p"] == pytest.approx(stats.chi2.sf(result["chi2"], 1))


def test_probabilities_keep_their_columns_when_a_class_is_untrained():
    y = np.where(np.arange(60) < 5, 0, Y + 1)
    with pytest.warns(UserWarning, match="no training trial"):
        report = kb.evaluate(
            GaussianNB(), kb.Trials(X[:, None], y, 3, subject=np.arange(60) // 20), "subject"
        )
    assert (report.probabilities.idxmax(axis=1) == report.predictions["predicted"]).all()
    assert not report.probabilities[0][report.predictions["subject"] == 0].any()
