import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.naive_bayes import GaussianNB

import keras_biosig as kb


def noisy(seed=0, labels=("a", "b", "c"), name=None):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat([0, 1, 2], [110, 80, 50]))
    X = rng.normal(size=(240, 1, 3)) + 0.6 * y[:, None, None]
    subject = np.repeat(["ann", "bo", "cy"], [60, 70, 110])
    return kb.Trials(X, np.array(labels)[y], 3, subject=subject, name=name)


@settings(max_examples=8)
@given(seed=st.integers(0, 1000), test_size=st.sampled_from([None, 0.3]))
def test_scores_equal_scikit_learns(seed, test_size):
    report = kb.evaluate(GaussianNB(), noisy(seed), test_size=test_size, seed=seed)
    pair = report.predictions["true"], report.predictions["predicted"]
    assert np.array_equal(report.confusion, metrics.confusion_matrix(*pair))
    pairs = [(own["true"], own["predicted"]) for _, own in report.predictions.groupby("fold")]
    assert report.balanced_accuracy == pytest.approx(
        np.mean([metrics.balanced_accuracy_score(*own) for own in pairs])
    )
    assert report.kappa == pytest.approx(np.mean([metrics.cohen_kappa_score(*own) for own in pairs]))
    np.testing.assert_allclose(
        report.per_class.T, metrics.precision_recall_fscore_support(*pair, zero_division=0)
    )
    assert report.chance == pytest.approx(pair[0].value_counts(normalize=True).max())
    assert report.balanced_chance == pytest.approx(1 / 3)
    folds = [metrics.accuracy_score(f["true"], f["predicted"]) for _, f in report.predictions.groupby("fold")]
    np.testing.assert_allclose(report.table["accuracy"], folds)


def test_subjects_held_out_equal_cross_val_score():
    trials = noisy()
    X = trials.X[:, 0]
    expected = cross_val_score(GaussianNB(), X, trials.y, groups=trials.subject, cv=LeaveOneGroupOut())
    report = kb.evaluate(GaussianNB(), trials, split="subject")
    assert report.by_subject.to_dict() == pytest.approx(dict(zip(["ann", "bo", "cy"], expected, strict=True)))
    assert (report.accuracy, report.accuracy_std) == pytest.approx((expected.mean(), expected.std(ddof=1)))
    assert report.table["held_out"].tolist() == [("ann",), ("bo",), ("cy",)]


def test_per_subject_scores_are_means_of_separate_studies():
    trials = noisy()
    report = kb.evaluate(GaussianNB(), trials, per_subject=True)
    alone = [kb.evaluate(GaussianNB(), trials[trials.subject == name]) for name in ("ann", "bo", "cy")]
    for score in ("accuracy", "balanced_accuracy", "chance", "kappa"):
        assert getattr(report, score) == pytest.approx(np.mean([getattr(each, score) for each in alone]))
    np.testing.assert_allclose(report.by_subject, [each.accuracy for each in alone])
    assert len(report.table) == 15 and "over 3 subjects" in str(report)


def test_folds_of_one_class_do_not_flatter_a_constant_guess():
    trials = kb.Trials(np.zeros((6, 1, 4)), [0, 0, 0, 0, 1, 1], 4).windows(0.5)
    report = kb.evaluate(DummyClassifier(), trials, n_splits=6)
    assert (report.accuracy, report.chance) == pytest.approx((2 / 3, 2 / 3))
    assert (report.balanced_accuracy, report.kappa) == pytest.approx((0.5, 0))


@pytest.mark.parametrize("labels", [(7, -1, 3), (True, False, False), (1.0, 2.0, 4.0), ("é", "握", "")])
def test_labels_keep_their_values(labels):
    trials = noisy(labels=labels)
    report = pickle.loads(pickle.dumps(kb.evaluate(GaussianNB(), trials)))
    assert report.classes.tolist() == sorted(set(labels))
    assert report.predictions["true"].tolist() == trials.y[report.predictions["trial"]].tolist()
    assert "Confusion" in str(report) and "Confusion" in report._repr_html_()


def test_classes_dropped_from_a_subset_are_not_counted():
    trials = noisy()
    report = kb.evaluate(GaussianNB(), trials[trials.y != "b"])
    assert report.confusion.shape == (2, 2) and report.balanced_chance == 0.5


def test_text_states_data_split_chance_seed_and_versions():
    report = kb.evaluate(GaussianNB(), noisy(name="Toy"), n_splits=1, test_size=0.3, seed=7)
    for text in (str(report), report._repr_html_()):
        for part in ("Toy", "trial split", "1 hold-out of 30%", f"chance {report.chance:.3f}", "Seed 7"):
            assert part in text
    assert report.versions["numpy"] == np.__version__


def test_html_escapes_users_text():
    trials = noisy(labels=("<i>a", "b&c", "d"), name="<i>name")
    trials.subject = np.char.add("<i>", trials.subject)
    html = kb.evaluate(DummyClassifier(constant="<i>"), trials)._repr_html_()
    assert "<i>" not in html
    assert all(part in html for part in ("&lt;i&gt;a", "b&amp;c", "&lt;i&gt;name", "&lt;i&gt;ann"))
