import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import ndimage, stats
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor

import keras_biosig as kb
from keras_biosig.evaluation.splits import make_folds


def noisy(seed=0, count=200, **details):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(count, 1, 3))
    values = (X[:, 0, :2] + rng.normal(size=(count, 2)) * [0.5, 1]) * [1, 100]
    return kb.Trials(
        X, None, 10, values=values, value_names=["<a>", "b"], **{"source": np.arange(count) // 20} | details
    )


def recording():
    """Overlapping windows of one drifting signal, with a slow target that has nothing to do with it."""
    drifts = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=(9, 20_000)), 60)
    trials = kb.Trials.from_recordings([drifts[:8]], None, 100, 0.4, 0.1)
    trials.values = drifts[8, np.round(trials.onset * 100).astype(int) + 39]
    return trials


def test_scores_equal_scikit_learns_and_scipys():
    trials = noisy()
    report = kb.evaluate(Ridge(), trials)
    true, predicted = trials.values[report.predictions["trial"]], report.predicted.to_numpy()
    assert report.r2 == pytest.approx(r2_score(true, predicted, multioutput="variance_weighted"))
    assert report.r2_unweighted == pytest.approx(r2_score(true, predicted))
    for column, score in (("r2", r2_score), ("rmse", root_mean_squared_error), ("mae", mean_absolute_error)):
        np.testing.assert_allclose(
            report.per_output[column], score(true, predicted, multioutput="raw_values")
        )
    np.testing.assert_allclose(report.per_output["correlation"], stats.pearsonr(true, predicted).statistic)
    assert (
        -0.05 < report.chance < 0 < report.interval[0] < report.r2 < report.interval[1] < 1
        and not report.leaky
    )
    assert (
        "always answering the mean" in str(pickle.loads(pickle.dumps(report)))
        and "<a>" not in report._repr_html_()
    )


def test_the_interval_covers_the_true_r2():
    truth = 1 - (0.25 + 1e4) / (1.25 + 2e4)
    intervals = np.array(
        [kb.evaluate(Ridge(), noisy(seed), n_splits=2, verbose=0).interval for seed in range(30)]
    )
    assert np.mean((intervals[:, 0] < truth) & (truth < intervals[:, 1])) >= 0.9
    assert np.median(np.diff(intervals)) < 0.4


def test_subjects_with_their_own_models_count_equally():
    report = kb.evaluate(Ridge(), noisy(subject=np.arange(200) >= 60), per_subject=True, n_splits=3)
    assert report.r2 == pytest.approx(report.by_subject.mean()) and "over 2 subjects" in str(report)


def test_one_recording_is_split_into_blocks_that_do_not_leak():
    trials, model = recording(), KNeighborsRegressor(1)
    report, shuffled = kb.evaluate(model, trials), kb.evaluate(model, trials, "shuffled")
    assert report.split == "blocks" and report.r2 < 0 and not report.leaky
    assert shuffled.r2 > 0.8 and shuffled.leaky
    as_rows = kb.evaluate(model, kb.Trials(trials.X, None, 100, values=trials.values))
    assert as_rows.leaky and "consecutive rows" in str(as_rows)
    figure = kb.plots.predictions(report, seconds=10)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata()[:100], trials.values[:100, 0])
    plt.close(figure)


def test_no_training_window_overlaps_a_tested_one():
    trials = recording()
    trials.source = np.arange(len(trials)) // 100
    for fold in make_folds(trials, "trial", False, 4, None, 0):
        assert np.abs(trials.onset[fold.train, None] - trials.onset[fold.test]).min() == pytest.approx(0.4)


def test_a_subject_who_gives_the_values_away_is_a_leak():
    trials = noisy(subject=np.arange(200) // 40)
    trials.values = trials.subject * 1.5
    assert 'split="subject"' in kb.evaluate(Ridge(), trials).page().alert
    assert not kb.evaluate(Ridge(), trials, "subject").leaky


def test_a_constant_output_has_no_r2():
    trials = noisy()
    trials.values = np.c_[trials.values[:, 0], np.full(200, 0.1)]
    report = kb.evaluate(Ridge(), trials)
    assert report.per_output["r2"].isna().tolist() == [False, True] and report.r2 == pytest.approx(
        report.r2_unweighted
    )
    trials.values = np.ones(200)
    with pytest.raises(ValueError, match="constant"):
        kb.evaluate(Ridge(), trials)


def test_searches_frozen_models_and_the_cache(tmp_path):
    trials, search = noisy(), GridSearchCV(Ridge(), {"alpha": [1, 1e4]})
    first, again = (kb.evaluate(search, trials, cache=tmp_path) for _ in range(2))
    assert first.r2 == again.r2 > 0.4 and len(list(tmp_path.iterdir())) == 5
    trials.values = trials.values[::-1]
    assert kb.evaluate(search, trials, cache=tmp_path).r2 < 0.05
    fitted, test = Ridge().fit(noisy().X[:, 0], noisy().values), noisy(1)
    assert kb.evaluate(FrozenEstimator(fitted), test).r2_unweighted == pytest.approx(
        fitted.score(test.X[:, 0], test.values)
    )


def test_trials_carry_their_values():
    trials = noisy()
    joined = kb.Trials.concatenate([trials[5:7], trials[:1]]).windows(0.1)
    np.testing.assert_array_equal(joined.values, trials.values[[5, 5, 5, 6, 6, 6, 0, 0, 0]])
    assert joined.value_names == ["<a>", "b"] and "2 value(s)" in repr(joined)
    with pytest.raises(ValueError, match="`value_names` must be 2 distinct"):
        kb.Trials(trials.X, None, 10, values=trials.values, value_names=["a"])
