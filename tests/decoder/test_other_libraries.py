"""Estimators take MNE's epochs, and work with scikit-learn's metadata routing."""

import mne
import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from small_decoders import same_weights, small_decoder

import keras_biosig as kb

SIMULATED = kb.datasets.simulate_emg(30, duration=2, sfreq=128)
EPOCHS = mne.EpochsArray(
    SIMULATED.X * 1e-6,
    mne.create_info(SIMULATED.channel_names, 128, "emg"),
    np.c_[1000 * np.arange(30), np.zeros(30, int), SIMULATED.targets],
    event_id={label: code for code, label in enumerate(SIMULATED.classes.tolist())},
    verbose="error",
)
TRIALS = kb.Trials.from_mne(EPOCHS)
BASELINES = [
    kb.evaluation.BandPowerLDA(),
    kb.evaluation.CSPLDA(),
    kb.evaluation.RBFSVM(),
    kb.evaluation.TangentSpace(),
]


@pytest.mark.parametrize(
    "estimator", [small_decoder(epochs=2), *BASELINES], ids=lambda own: type(own).__name__
)
def test_epochs_give_what_their_trials_give(estimator):
    first, second = (clone(estimator).fit(X, TRIALS.targets).calibrate(X[:12]) for X in (EPOCHS, TRIALS))
    np.testing.assert_allclose(first.predict_proba(EPOCHS), second.predict_proba(TRIALS), atol=1e-6)
    assert first.predict(EPOCHS).tolist() == second.predict(TRIALS).tolist()
    assert first.score(EPOCHS, TRIALS.targets) == second.score(TRIALS, TRIALS.targets)


def test_epochs_bring_their_labels_to_every_method():
    first, second = (small_decoder(epochs=2).fit(X, held_out=X[:9]) for X in (EPOCHS, TRIALS))
    assert first.history_ == second.history_ and first.score(EPOCHS) == second.score(TRIALS)
    assert same_weights(first.fine_tune(EPOCHS, epochs=1), second.fine_tune(TRIALS, epochs=1))
    np.testing.assert_array_equal(first.features(EPOCHS), second.features(TRIALS))
    assert kb.explain(first, EPOCHS, n_pairs=4).channels.equals(
        kb.explain(second, TRIALS, n_pairs=4).channels
    )


def test_transformers_and_evaluations_take_epochs():
    chain = make_pipeline(kb.features.Preprocess(n_selected=None), kb.evaluation.BandPowerLDA())
    splitter = StratifiedKFold(3)
    first, second = (
        cross_val_score(chain, X, TRIALS.y, cv=splitter, error_score="raise") for X in (EPOCHS, TRIALS)
    )
    assert first.tolist() == second.tolist()
    first, second = (kb.evaluate(BASELINES[0], X, n_splits=2, verbose=0) for X in (EPOCHS, TRIALS))
    assert first.accuracy == second.accuracy > 0.5


def test_routed_groups_reach_the_decoder(monkeypatch):
    from keras_biosig.decoder import _core

    seen, original = [], _core.usable_trials
    monkeypatch.setattr(_core, "usable_trials", lambda *given: seen.append(given[4]) or original(*given))
    groups, decoder = np.arange(30) // 15, kb.Decoder("time_domain", sfreq=128)
    expected = cross_val_score(decoder, TRIALS.X, TRIALS.y, groups=groups, cv=GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        for estimator in (decoder, make_pipeline(decoder)):
            scores = cross_val_score(
                estimator, TRIALS.X, TRIALS.y, cv=GroupKFold(2), params={"groups": groups}
            )
            assert scores.tolist() == expected.tolist()
    assert seen[:2] == [None, None] and [set(own) for own in seen[2:]] == [{0}, {1}] * 2


def test_evaluate_runs_a_search_inside_a_pipeline_with_routing_on():
    search = make_pipeline(StandardScaler(), GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, cv=2))
    windows = TRIALS.windows(0.25)
    expected = kb.evaluate(search, windows, n_splits=2, verbose=0).accuracy
    with sklearn.config_context(enable_metadata_routing=True):
        assert kb.evaluate(search, windows, n_splits=2, verbose=0).accuracy == expected


@pytest.mark.parametrize("baseline", BASELINES, ids=lambda own: type(own).__name__)
def test_asking_scikit_learn_for_tables_changes_no_baseline(baseline):
    expected = clone(baseline).fit(TRIALS).predict_proba(TRIALS)
    with sklearn.config_context(transform_output="pandas"):
        np.testing.assert_array_equal(clone(baseline).fit(TRIALS).predict_proba(TRIALS), expected)
