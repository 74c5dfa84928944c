import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.neighbors import KNeighborsClassifier

import keras_biosig as kb
from keras_biosig.evaluation.splits import block_folds


def one_recording_a_class(window=1.0, step=0.25, seconds=(40, 55)):
    rng = np.random.default_rng(0)
    recordings = [rng.normal(size=(2, 20 * length)) for length in seconds]
    return kb.Trials.from_recordings(recordings, ["rest", "task"], 20, window, step)


@given(st.integers(5, 40), st.integers(1, 40), st.integers(0, 60), st.integers(3, 6))
def test_training_is_every_window_beyond_the_gap(size, hop, gap, n_splits):
    trials = one_recording_a_class(size / 20, hop / 20)
    trials = trials[np.random.default_rng(0).permutation(len(trials))]
    start = np.round(trials.onset * 20)
    folds = block_folds(trials, False, n_splits, gap / 20)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(trials)))
    for fold in folds:
        same = trials.source[:, None] == trials.source[fold.test]
        near = same & (np.abs(start[:, None] - start[fold.test]) < size + gap)
        assert fold.train.tolist() == np.flatnonzero(~near.any(axis=1)).tolist()
        for source in (0, 1):
            assert set(np.diff(np.sort(start[fold.test][trials.source[fold.test] == source]))) <= {hop}


def test_too_few_sources_offers_blocks_and_the_report_states_their_weakness():
    trials, model = one_recording_a_class(), KNeighborsClassifier(1)
    with pytest.raises(ValueError, match=r'more than once.*split="blocks".*`gap`'):
        kb.evaluate(model, trials)
    report = kb.evaluate(model, trials, split="blocks", gap=1.5)
    assert report.protocol == "blocks split (time blocks held out, 5 in each recording, 1.5 s gap)"
    assert report.leaky
    assert "separate time blocks" in str(report)
    assert "slow drift" in report.notes[0]


def test_subjects_with_their_own_models_keep_their_own_blocks():
    trials = kb.Trials(np.zeros((4, 1, 200)), [0, 1, 0, 1], 10, subject=list("aabb")).windows(1)
    folds = block_folds(trials, True, 4, 0)
    assert [fold.subject for fold in folds] == list("aaaabbbb")
    assert all(set(trials.subject[np.r_[fold.train, fold.test]]) == {fold.subject} for fold in folds)


@pytest.mark.parametrize(
    ("trials", "arguments", "message"),
    [
        (one_recording_a_class(), {"gap": -1}, "`gap` must be 0"),
        (one_recording_a_class(), {"gap": 100}, "Lower `gap`"),
        (one_recording_a_class(), {"test_size": 0.2}, "no `test_size`"),
        (one_recording_a_class(), {"split": "trial", "gap": 1}, "`gap` applies"),
        (one_recording_a_class(20, 20), {}, "5 windows or more"),
        (one_recording_a_class().resample(10), {}, "when each window starts"),
    ],
)
def test_refusals(trials, arguments, message):
    with pytest.raises(ValueError, match=message):
        kb.evaluate(KNeighborsClassifier(1), trials, **({"split": "blocks"} | arguments))


def test_both_scores_and_the_grid_accept_blocks():
    windows, options = one_recording_a_class(), {"split": "blocks", "n_splits": 2, "gap": 1, "verbose": 0}
    alone = kb.evaluate(kb.evaluation.BandPowerLDA(), windows, **options)
    both = kb.evaluate_both(kb.evaluation.BandPowerLDA(), windows, **options)
    sets = {"dwt": kb.features.FeatureSet("dwt", band=None)}
    cell = kb.evaluation.feature_grid(windows, sets, ["lda"], **options)["dwt", "lda"]
    for report in both.clean, cell:
        assert report.leaky and report.protocol == alone.protocol
        assert report.predictions[["fold", "trial"]].equals(alone.predictions[["fold", "trial"]])
    assert "neither score" in str(both)
