import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from small_decoders import same_weights

import keras_biosig as kb
from keras_biosig.decoder._candidates import entrants
from keras_biosig.decoder._inner_folds import inner_folds
from keras_biosig.trials import session_ids, source_ids

EMG = kb.datasets.simulate_emg(60)
FIXTURES = Path(__file__).parents[1] / "fixtures"


def auto(**changes):
    return kb.Decoder("auto", **({"time_budget": 4, "verbose": 0} | changes))


def chosen(decoder):
    return decoder.selection_.query("chosen").index.item()


def planted(kind, seed):
    rng, y, time = np.random.default_rng(seed), np.arange(120) % 2, np.arange(256) / 128
    X = rng.normal(size=(120, 3, 256)).cumsum(axis=-1)
    if kind == "narrow":
        X[:, 0] += 0.8 * np.sin(2 * np.pi * (22 + 4 * y[:, None]) * time + rng.uniform(0, 7, (120, 1)))
    else:
        X[:, 0] += 3 * (2 * y[:, None] - 1) * np.sin(2 * np.pi * 4 * time)
    return kb.Trials(X, y, 128)


@pytest.mark.parametrize("kind", ["narrow", "evoked"])
def test_it_finds_the_kind_of_signal(kind):
    decoder = auto().fit(planted(kind, 0))
    assert kind in chosen(decoder)
    assert decoder.score(planted(kind, 1)) > 0.9


def test_what_it_saves_is_an_ordinary_decoder(tmp_path, capsys):
    decoder = auto(class_weight={"fist": 2}).fit(EMG)
    assert decoder.model == "auto" and capsys.readouterr() == ("", "")
    loaded = kb.load(decoder.save(tmp_path / "auto.keras"))
    assert loaded.model == "time_domain"
    pd.testing.assert_frame_equal(loaded.selection_, decoder.selection_)
    assert same_weights(clone(loaded).fit(EMG), decoder)
    assert same_weights(pickle.loads(pickle.dumps(decoder)).fine_tune(EMG), loaded.fine_tune(EMG))
    assert not hasattr(decoder.set_params(model="covariance").fit(EMG), "selection_")


def test_format_version_2_opens():
    decoder = kb.load(FIXTURES / "decoder_v2.keras")
    with np.load(FIXTURES / "decoder_v2.npz") as expected:
        np.testing.assert_allclose(
            decoder.predict_proba(expected["signals"]), expected["probabilities"], atol=1e-3
        )
    assert (decoder.turn_, decoder.class_weight, "evoked" in chosen(decoder)) == (1, {0: 2.0}, True)


def test_it_works_inside_evaluate_and_scikit_learn():
    assert kb.evaluate(auto(), EMG, n_splits=2).accuracy > 0.95
    assert cross_val_score(auto(sfreq=250), EMG.X, EMG.y, cv=2).min() > 0.95


def test_random_labels_with_fingerprints_score_chance_inside_too():
    windows = kb.datasets.simulate_eeg(40, ["C3", "C4", "Cz"], duration=8, effect=0, fingerprint=3).windows(
        1, 0.5
    )
    selection = auto().fit(windows).selection_
    assert selection["score"].max() < 0.72
    assert set(selection["held_out"]) == {"recordings"}
    assert selection.loc["eegnet", "note"].startswith("not tried: needs a time budget")


def test_a_network_is_raced_when_the_budget_allows():
    noise = kb.datasets.simulate_eeg(24, ["C3", "C4"], duration=0.4, effect=0)
    selection = auto(time_budget=600, epochs=1).fit(noise).selection_
    assert selection.loc["eegnet", "seconds"] > 0 and selection.loc["eegnet", "classifier"] == "network"


def test_one_recording_of_each_class_is_said_to_be_optimistic():
    windows = kb.datasets.simulate_emg(3, duration=12).windows(0.5, 0.1)
    with pytest.warns(UserWarning, match="optimistic"):
        decoder = auto().fit(windows)
    assert "optimistic" in decoder.selection_["held_out"].iloc[0]
    with pytest.warns(UserWarning):
        folds, _ = inner_folds(windows, False, 0)
    for train, test in folds:
        gaps = np.abs(windows.onset[train, None] - windows.onset[test])
        assert gaps[windows.source[train, None] == windows.source[test]].min() >= 0.5 - 1e-9


@pytest.mark.parametrize(
    ("sizes", "align", "noun"),
    [
        ((3, 2), True, "subjects"),
        ((3, 2), False, "sessions"),
        ((1, 2), True, "sessions"),
        ((1, 1), True, "recordings"),
    ],
)
def test_inner_folds_keep_apart_what_the_use_will(sizes, align, noun):
    windows = kb.datasets.simulate_eeg(48, n_subjects=sizes[0], n_sessions=sizes[1]).windows(1)
    folds, held_out = inner_folds(windows, align, 0)
    groups = {
        "subjects": windows.subject,
        "sessions": session_ids(windows),
        "recordings": source_ids(windows),
    }[noun]
    assert held_out == noun
    assert not any(np.isin(groups[test], groups[train]).any() for train, test in folds)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(windows)))


def test_candidates_stay_within_the_users_filters():
    trials = kb.datasets.simulate_eeg(8)
    trials.preprocess = (kb.dsp.Butterworth((4, None)),)
    found = [own.candidate for own in entrants(trials, auto(band=(None, 30)).get_params())]
    edges = np.concatenate([candidate.model_args.get("bands", [(4, 30)]) for candidate in found])
    assert (edges.min(), edges.max()) == (4, 30)


@pytest.mark.parametrize(
    "change", [{"model_args": {"bands": "motor"}}, {"C": 1}, {"time_budget": 0}, {"ring": "yes"}]
)
def test_bad_settings(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        auto(**change).fit(EMG)
