import itertools
import pickle
import re
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from kinds_of_signal import planted
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from small_decoders import same_weights

import keras_biosig as kb
from keras_biosig._task import linear
from keras_biosig.decoder import _selection
from keras_biosig.decoder._candidates import entrants
from keras_biosig.decoder._committee import Judge, seats
from keras_biosig.decoder._inner_folds import inner_folds
from keras_biosig.trials import session_ids, source_ids

EMG = kb.datasets.simulate_emg(60)
FIXTURES = Path(__file__).parents[1] / "fixtures"


def auto(**changes):
    return kb.Decoder("auto", **({"verbose": 0} | changes))


def chosen(decoder):
    return decoder.selection_.query("chosen").index.item()


def members(decoder):
    return " ".join(decoder.selection_.query("weight > 0").index)


@pytest.mark.parametrize(
    ("kind", "families"),
    [
        ("flicker", "peaks|narrow"),
        ("codes", "templates"),
        ("evoked", "evoked|waveform"),
        ("slow", "with the mean"),
        ("envelopes", "levels"),
    ],
)
def test_it_finds_the_kind_of_signal(kind, families):
    decoder, test = auto().fit(planted(kind, 0)), planted(kind, 1)
    assert re.search(families, members(decoder))
    assert decoder.score(test) > 0.9
    assert decoder.selection_["weight"].sum() == pytest.approx(1)
    assert decoder.selection_.loc[chosen(decoder), "weight"] == decoder.selection_["weight"].max()
    if kind not in ("slow", "envelopes"):
        np.testing.assert_allclose(
            decoder.predict_proba(test.X + 4200), decoder.predict_proba(test), atol=0.02
        )


def offered(trials, **settings):
    return " ".join(own.candidate.name for own in entrants(trials, auto(**settings).get_params()))


def test_the_mean_is_kept_only_where_it_is_the_signal():
    slow, envelopes, noise = (planted(kind, 0) for kind in ("slow", "envelopes", "noise"))
    assert "with the mean" in offered(kb.Trials(slow.X + 4200, slow.y, 128))
    assert "mean" not in offered(slow, band=(0.1, 30)) and "levels" not in offered(envelopes, band=(1, 30))
    # Each recording has an offset of its own, and one class.
    offsets = 4200 + np.random.default_rng(0).normal(0, 100, (96, 4, 1))
    named = kb.Trials(noise.X + offsets, noise.y, 128)
    for trials in (
        named[:12].windows(0.5, 0.1),
        named[:3].windows(0.5, 0.1),
        EMG,
        kb.Trials(EMG.X + 512, EMG.y, 250),
    ):
        assert not re.search("mean|levels", offered(trials))


def test_a_committee_is_better_than_its_best_member_and_leaves_out_what_adds_nothing():
    rng, targets = np.random.default_rng(0), np.arange(900) % 3
    logs = [strength * np.eye(3)[targets] + rng.normal(size=(900, 3)) for strength in (1, 1, 0)]
    judge = Judge(targets, np.ones(900))
    shares, powers = seats([logs[0], 10 * logs[1], logs[2]], judge, lambda members: True)
    assert shares == {0: 0.5, 1: 0.5}
    # Independent evidence of unit strength adds up.
    assert (powers[0], 10 * powers[1]) == pytest.approx((1, 1), abs=0.15)
    assert len(seats(logs, judge, lambda members: False)[0]) == 1


def test_a_doubtful_committee_answers_with_the_classes_shares():
    rare = EMG[np.flatnonzero((EMG.targets == 0) | (np.arange(60) < 12))]
    doubtful = kb.Decoder([{"model": name, "weight": 1e-6} for name in ("time_domain", "spectra")]).fit(rare)
    np.testing.assert_allclose(
        doubtful.predict_proba(EMG[:1])[0], np.bincount(rare.targets) / len(rare), atol=1e-3
    )


def test_the_plan_stays_within_the_budget_or_says_so(monkeypatch):
    monkeypatch.setattr(_selection, "time", types.SimpleNamespace(monotonic=lambda: 0.0))
    trials = planted("noise", 0)
    tried = auto(time_budget=1).fit(trials).selection_["seconds"].notna()
    assert tried.iloc[0] and 1 < tried.sum() < 8
    with pytest.warns(UserWarning, match="more than the `time_budget` of 0.01 s"):
        assert auto(time_budget=0.01).fit(trials).selection_["seconds"].count() == 1


def test_a_slow_machine_tries_fewer_candidates(monkeypatch):
    clock = itertools.count(step=10.0)
    monkeypatch.setattr(_selection, "time", types.SimpleNamespace(monotonic=clock.__next__))
    assert (
        auto().fit(planted("noise", 0)).selection_["note"].iloc[1] == "not tried: out of time on this machine"
    )


def test_a_solver_gets_overlapping_windows_thinned_and_every_distinct_one(monkeypatch):
    sizes, solve = [], linear.solve
    monkeypatch.setattr(linear, "solve", lambda *given: sizes.append(len(given[2])) or solve(*given))
    monkeypatch.setattr("keras_biosig.decoder._member._FEATURE_BUDGET", 1)
    assert kb.Decoder("time_domain").fit(EMG.windows(0.2, 0.02)).score(EMG.windows(0.2)) > 0.9
    kb.Decoder("time_domain").fit(EMG.windows(0.2))
    assert sizes == [300, 300]


def test_what_it_saves_is_an_ordinary_decoder(tmp_path, capsys):
    decoder = auto(class_weight={"fist": 2}).fit(EMG)
    assert decoder.model == "auto" and capsys.readouterr() == ("", "")
    loaded = kb.load(decoder.save(tmp_path / "auto.keras"))
    assert len(loaded.model) == np.count_nonzero(decoder.selection_["weight"]) > 1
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


def test_it_works_inside_evaluate_and_scikit_learn_and_the_report_names_each_choice(tmp_path):
    report, cached = (kb.evaluate(auto(), EMG, n_splits=2, cache=tmp_path) for _ in range(2))
    assert report.accuracy > 0.95 and report.table.equals(cached.table)
    assert f"fold 2: {report.table['choice'][1]}" in " ".join(str(report).split())
    assert re.search("time domain|spectra|covariance", report.table["choice"][0])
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
    edges = np.concatenate(
        [own.model_args.get("bands", [own.model_args.get("band", (4, 30))]) for own in found]
    )
    assert not any("waveform" in own.name for own in found)
    assert (edges.min(), edges.max()) == (4, 30)


@pytest.mark.parametrize(
    "change", [{"model_args": {"bands": "motor"}}, {"C": 1}, {"time_budget": 0}, {"ring": "yes"}]
)
def test_bad_settings(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        auto(**change).fit(EMG)


def test_with_window_slicing_the_candidates_are_judged_on_slices():
    selection = auto(augment=kb.augment.WindowSlicing(0.25, 0.1)).fit(planted("codes", 0, 30)).selection_
    assert "peaks" not in selection.index and not selection.loc["templates", "score"] > 0.7
