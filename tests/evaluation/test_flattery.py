"""Designs that score without learning the classes, and figures that must agree with each other."""

import joblib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

import keras_biosig as kb

NEAREST = KNeighborsClassifier(1)


def evaluate(*arguments, **options):
    return kb.evaluate(*arguments, verbose=0, **options)


def fingerprinted(origin, y, **columns):
    """Noise in which only the origin can be recognised."""
    rng = np.random.default_rng(0)
    return kb.Trials(
        rng.normal(size=(len(y), 2, 20)) + 2 * rng.normal(size=(origin.max() + 1, 2, 20))[origin],
        y,
        20,
        **columns,
    )


@pytest.mark.parametrize("name", ["run", "session", "subject"])
def test_an_origin_that_gives_the_label_away_is_leaky(name):
    origin = np.arange(240) // 6
    trials = fingerprinted(origin, origin % 2, **{name: origin})
    leaky, clean = evaluate(NEAREST, trials), evaluate(NEAREST, trials, name)
    assert (leaky.accuracy, leaky.leaky, leaky.p_value) == (1, True, 1)
    assert f'split="{name}"' in leaky.page().alert
    assert not clean.leaky
    assert clean.accuracy < 0.7
    assert clean.p_value > 0.05
    assert sorted(sum(clean.table["held_out"], ())) == list(range(40))


def test_runs_that_hold_some_classes_leak_and_those_that_hold_all_do_not():
    run = np.arange(120) // 20
    assert evaluate(NEAREST, fingerprinted(run, np.arange(120) % 2 + 2 * (run % 2), run=run)).leaky
    for seed in range(10):
        y = np.random.default_rng(seed).integers(4, size=120)
        assert not evaluate(NEAREST, fingerprinted(run, y, run=run)).leaky


def test_physionet_rest_labelled_by_the_kind_of_run(real_data):
    trials = kb.read_trials(real_data("physionet-mi"), pattern="S001/S001R{run}.edf", events=["T0"], tmax=3)
    trials.y = np.isin(trials.run.astype(int), (4, 8, 12))
    default, by_run = (
        evaluate(kb.evaluation.TangentSpace(), trials, split, n_splits=3) for split in ("trial", "run")
    )
    assert (default.leaky, default.p_value, by_run.leaky) == (True, 1, False)
    assert by_run.accuracy < default.accuracy


def test_people_with_one_class_each_get_one_decision():
    person = np.arange(60) // 6
    trials = fingerprinted(person % 2, np.where(person % 2, "patient", "control"), subject=person)
    trials.y = np.where(person == 0, "patient", trials.y)
    report = evaluate(LogisticRegression(), trials, "subject")
    assert report.decisions["predicted"].tolist() == ["control", "patient"] * 5
    assert "9 of 10 are decided rightly (chance 6)" in str(report)
    assert evaluate(NEAREST, fingerprinted(person, np.arange(60) % 2, subject=person)).decisions is None


def test_copies_stay_on_one_side_or_are_marked():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100, 2, 20)), rng.integers(2, size=100)
    X, y = np.r_[X, X.round(4)], np.r_[y, y]
    report = evaluate(NEAREST, kb.Trials(X, y, 20))
    assert (report.leaky, report.accuracy < 0.65) == (False, True)
    assert "100 trials are copies" in report.notes[0]
    across = evaluate(NEAREST, kb.Trials(X, y, 20, subject=np.arange(200) // 100), "subject")
    assert (across.accuracy, across.leaky, across.p_value) == (1, True, 1)


@pytest.fixture(scope="module")
def unbalanced():
    rng, subject = np.random.default_rng(0), np.arange(600) // 100
    y = rng.random(600) < 0.15 + 0.02 * subject
    return kb.Trials(
        rng.normal(size=(600, 1, 2)) + (0.7 * y + 0.3 * subject)[:, None, None], y, 2, subject=subject
    )


@pytest.mark.parametrize(
    "options", [{"split": "subject", "n_splits": 4}, {"per_subject": True, "n_splits": 3}]
)
def test_every_figure_is_a_mean_over_folds(unbalanced, options):
    report = evaluate(LogisticRegression(class_weight="balanced"), unbalanced, **options)
    rows = report.predictions.assign(score=report.probabilities[True])

    def by_hand(own):
        pair = own["true"], own["predicted"]
        functions = metrics.accuracy_score, metrics.balanced_accuracy_score, metrics.cohen_kappa_score
        return [
            *(function(*pair) for function in functions),
            metrics.roc_auc_score(own["true"], own["score"]),
        ]

    names = ["accuracy", "balanced_accuracy", "kappa", "auc"]
    folds = [by_hand(own) for _, own in rows.groupby(["subject", "fold"] if report.per_subject else "fold")]
    np.testing.assert_allclose([getattr(report, name) for name in names], np.mean(folds, axis=0))
    np.testing.assert_allclose(report.table[names], folds)
    np.testing.assert_allclose(
        report.scores[names], [by_hand(own) for _, own in rows.groupby(["subject", "fold"])]
    )
    np.testing.assert_allclose(report.subject_scores["accuracy"], report.by_subject)
    (ax,) = kb.plots.roc(report).axes
    for line, text in zip(ax.lines[:2], ax.get_legend().get_texts(), strict=False):
        assert metrics.auc(*line.get_data()) == pytest.approx(report.auc)
        assert f"{report.auc:.3f}" in text.get_text()
    plt.close("all")


def test_always_answering_common_wins_only_by_accuracy_and_with_a_warning(unbalanced):
    methods = {"common": DummyClassifier(), "decoder": LogisticRegression(class_weight="balanced")}
    reports = {name: evaluate(method, unbalanced, per_subject=True) for name, method in methods.items()}
    with pytest.warns(UserWarning, match="unbalanced"):
        assert kb.evaluation.compare(reports, "common").loc["decoder", "significant"]
    for metric in ("balanced_accuracy", "kappa", "auc"):
        row = kb.evaluation.compare(reports, "decoder", metric=metric).loc["common"]
        assert row["significant"]
        assert row[f"reference_{metric}"] == pytest.approx(getattr(reports["decoder"], metric))
    with pytest.raises(ValueError, match="metric"):
        kb.evaluation.compare(reports, "decoder", metric="f1")


def test_a_fitted_decoder_is_scored_as_it_is_only_when_frozen():
    train, new = kb.datasets.simulate_emg(), kb.datasets.simulate_emg(seed=1)
    # Wrong labels, which training again would put right.
    fitted = kb.Decoder("time_domain", verbose=0).fit(train, np.roll(train.y, 1))
    before, frozen = fitted.predict_proba(new), FrozenEstimator(fitted)
    report = evaluate(frozen, new)
    assert (report.accuracy, report.leaky, report.split) == (0, False, "none")
    np.testing.assert_allclose(report.probabilities, before)
    assert "fitted beforehand" in str(report)
    assert evaluate(frozen, new, calibrate=True).calibrated
    np.testing.assert_array_equal(fitted.predict_proba(new), before)
    assert evaluate(frozen, new[new.y == "fist"]).confusion.shape == (3, 3)
    assert "trained on some of these" in evaluate(frozen, train[:30]).page().alert
    again = evaluate(fitted, new, n_splits=2)
    assert again.accuracy == 1
    assert "FrozenEstimator" in again.notes[0]


def test_a_frozen_table_model_gets_flattened_trials(unbalanced):
    model = LogisticRegression().fit(unbalanced.X[:300, 0], unbalanced.y[:300])
    report = evaluate(FrozenEstimator(model), unbalanced[300:], per_subject=True)
    assert report.accuracy == pytest.approx(model.score(unbalanced.X[300:, 0], unbalanced.y[300:]))
    with pytest.raises(ValueError, match="fitted classifier"):
        evaluate(FrozenEstimator(LogisticRegression()), unbalanced)


def test_the_calibrated_score_does_not_depend_on_the_number_of_folds():
    trials = kb.datasets.simulate_emg(90)
    trials.session = np.arange(90) // 15
    for n_splits in (3, 10):
        report = evaluate(kb.evaluation.BandPowerLDA(align=True), trials, n_splits=n_splits, calibrate=True)
        assert (report.accuracy, report.notes) == (1, [])


def test_doubts_of_the_folds_become_notes_and_are_cached(tmp_path):
    trials = kb.datasets.simulate_emg(90)
    trials.session = np.arange(90) // 30
    trials.X[60:, 1] = 0
    for _ in range(2):
        with pytest.warns(UserWarning, match="channel EMG2 is flat"):
            report = evaluate(kb.evaluation.BandPowerLDA(), trials, "session", cache=tmp_path)
        assert "channel EMG2 is flat" in report.notes[0]


def test_the_multiprocessing_backend(unbalanced):
    with joblib.parallel_config(backend="multiprocessing"):
        assert evaluate(NEAREST, unbalanced, n_jobs=2).accuracy == evaluate(NEAREST, unbalanced).accuracy
