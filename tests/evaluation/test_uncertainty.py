import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import LinearSVC

import keras_biosig as kb


def recordings(seed=0, effect=0.0, n=40, classes=(0, 1), n_subjects=1, n_samples=8):
    """Each has a fingerprint, which all of its windows share."""
    rng = np.random.default_rng(seed)
    y = np.resize(classes, n)
    X = rng.normal(size=(n, 6, 1)) + rng.normal(size=(n, 6, n_samples))
    X[:, 0] += effect * y[:, None]
    return kb.Trials(X, y, 2, subject=np.arange(n) * n_subjects // n)


def evaluate(trials, estimator=None, **options):
    return kb.evaluate(estimator or GaussianNB(), trials.windows(1, 0.5), verbose=0, **options)


@pytest.mark.parametrize(
    ("n_subjects", "options"), [(1, {"n_splits": 3}), (1, {"test_size": 0.3}), (3, {"split": "subject"})]
)
@pytest.mark.slow
def test_random_labels_are_seldom_significant_and_the_interval_holds_chance(n_subjects, options):
    reports = [
        evaluate(recordings(seed, n=36, n_subjects=n_subjects), seed=seed, **options) for seed in range(80)
    ]
    p_values = np.array([report.p_value for report in reports])
    assert np.mean(p_values < 0.05) <= 0.1 and 0.1 <= np.mean(p_values < 0.25) <= 0.4
    assert np.mean([report.interval[0] <= 0.5 <= report.interval[1] for report in reports]) >= 0.89


def test_more_windows_or_more_hold_outs_are_no_more_evidence():
    trials = recordings(effect=1.5)
    once = kb.evaluate(GaussianNB(), trials)
    copies = kb.Trials(np.tile(trials.X, 10), trials.y, 2).windows(4)
    tenfold = kb.evaluate(GaussianNB(), copies)
    assert tenfold.interval == pytest.approx(once.interval) and tenfold.p_value == pytest.approx(once.p_value)
    repeated = kb.evaluate(GaussianNB(), trials, test_size=0.2, n_splits=40)
    assert np.ptp(repeated.interval) > 0.7 * np.ptp(once.interval) and "over 40 recordings" in str(repeated)


@pytest.mark.parametrize("mixed", [False, True])
def test_skill_under_the_majority_share_is_found_and_a_constant_guess_is_not(mixed):
    trials = recordings(effect=1.5, n=360, classes=(0, 0, 0, 0, 0, 1), n_samples=2)
    if mixed:
        trials.source = np.arange(360) // 60
    report = evaluate(trials, LinearDiscriminantAnalysis(priors=[0.5, 0.5]))
    assert report.accuracy < report.chance and report.p_value < 0.01
    assert evaluate(trials, DummyClassifier()).p_value > 0.4


@pytest.mark.parametrize(("n_subjects", "unit"), [(2, "recording"), (4, "recording"), (6, "subject")])
def test_few_subjects(n_subjects, unit):
    report = evaluate(recordings(effect=3, n=120, n_subjects=n_subjects), split="subject")
    assert report.units == {"interval": "subject", "p_value": unit} and report.p_value < 0.01
    assert 0 <= report.interval[0] < report.accuracy < report.interval[1] <= 1
    assert (f"for these {n_subjects} subjects only" in " ".join(str(report).split())) == (unit == "recording")


def test_a_perfect_score_on_four_recordings_proves_little():
    report = evaluate(recordings(effect=50, n=4, n_samples=100))
    assert (report.accuracy, report.auc, report.interval[1]) == pytest.approx((1, 1, 1))
    assert report.p_value == pytest.approx(1 / 6) and report.interval[0] < 0.5


@pytest.mark.parametrize(("split", "unit"), [("blocks", "time block"), ("shuffled", "recording")])
def test_recognising_a_recording_is_no_evidence(split, unit):
    report = evaluate(recordings(n=2, n_samples=200), split=split)
    assert report.accuracy > 0.8 and report.p_value == 1 and report.units["interval"] == unit
    assert "no test is possible" in " ".join(str(report).split())


def test_subjects_of_one_class_each():
    trials = recordings(effect=4, n=48, classes=(0, 0, 0, 1, 1, 1), n_subjects=16)
    new_people = evaluate(trials, split="subject")
    assert new_people.p_value < 0.05 and new_people.units["p_value"] == "subject"
    assert evaluate(trials).p_value == 1


@pytest.mark.parametrize("classes", [(0, 0, 1), (0, 1, 2)])
@pytest.mark.parametrize("per_subject", [False, True])
def test_auc_is_the_mean_of_scikit_learns(classes, per_subject):
    report = evaluate(recordings(effect=1, n=90, classes=classes, n_subjects=2), per_subject=per_subject)
    areas = []
    for _, rows in report.predictions.groupby(["subject", "fold"] if per_subject else "fold"):
        shares = report.probabilities.loc[rows.index].to_numpy()
        areas.append(
            metrics.roc_auc_score(rows["true"], shares if 2 in classes else shares[:, 1], multi_class="ovr")
        )
    assert report.auc == pytest.approx(np.mean(areas))


def test_auc_ignores_each_folds_scale_and_needs_probabilities():
    report = evaluate(recordings(effect=1))
    before = report.auc
    report.probabilities[1] = report.probabilities[1] ** report.predictions["fold"]
    assert report.auc == pytest.approx(before)
    without = evaluate(recordings(effect=3), LinearSVC())
    assert np.isnan(without.auc) and without.p_value < 0.01 and "AUC" not in str(without)


def test_a_released_report_has_them():
    report = pickle.loads((Path(__file__).parents[1] / "fixtures/release-0.1.0/Report.pickle").read_bytes())
    assert report.interval[0] <= report.accuracy <= report.interval[1]
    assert 0 < report.p_value <= 1 and 0 <= report.auc <= 1 and report.explanation is None
