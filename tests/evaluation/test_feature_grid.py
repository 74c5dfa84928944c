import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import keras_biosig as kb
from keras_biosig.evaluation import classifiers, feature_grid


@pytest.fixture(scope="module")
def trials():
    return kb.datasets.simulate_eeg(n_trials=32, channel_names=["C3", "C4"], n_subjects=2)


@pytest.mark.parametrize("calibrate", [False, True])
def test_a_cell_equals_its_pipeline(trials, calibrate):
    grid = feature_grid(trials, ["mfcc", "mfcc+dwt"], ["pnn", "lda", "svm"], "subject", calibrate=calibrate)
    model = make_pipeline(kb.features.FeatureSet("mfcc+dwt", align=calibrate), classifiers()["lda"])
    alone, cell = kb.evaluate(model, trials, "subject", calibrate=calibrate), grid["mfcc+dwt", "lda"]
    assert cell.predictions.equals(alone.predictions)
    np.testing.assert_allclose(cell.probabilities, alone.probabilities, atol=1e-6)
    assert grid.table.loc["mfcc+dwt", "lda"] == alone.accuracy
    assert len(grid) == 6 and grid["mfcc", "svm"].probabilities is None
    assert ("calibrated" in str(grid)) == calibrate and "Chance" in str(grid) and not grid.leaky


def test_shared_steps_are_fitted_once_a_fold(trials, monkeypatch):
    fits, fit = [], kb.features.Preprocess.fit
    monkeypatch.setattr(kb.features.Preprocess, "fit", lambda self, X: fits.append(self.band) or fit(self, X))
    sets = {name: kb.features.FeatureSet(name) for name in ("dwt", "gtcc+dwt")}
    sets["<wide>"] = kb.features.FeatureSet("dwt", band=(2, 45))
    grid = feature_grid(trials.windows(1), sets, "pnn", "shuffled", n_splits=2)
    assert fits == [(8, 30), (2, 45)] * 2
    assert not grid["dwt", "pnn"].probabilities.equals(grid["<wide>", "pnn"].probabilities)
    assert "LEAKY" in str(grid) and "&lt;wide&gt;" in grid._repr_html_()


def test_a_cache_keeps_cells_for_any_later_grid(trials, tmp_path, monkeypatch):
    fits, fit = [], kb.evaluation.PNN.fit
    monkeypatch.setattr(
        kb.evaluation.PNN, "fit", lambda self, X, y: fits.append(self.width) or fit(self, X, y)
    )
    first = feature_grid(trials, "dwt", "pnn", n_splits=2, cache=tmp_path)
    models = {"renamed": kb.evaluation.PNN(), "pnn": kb.evaluation.PNN(9.0)}
    second = feature_grid(trials, "dwt", models, n_splits=2, cache=tmp_path, verbose=0)
    assert fits == [None, None, 9.0, 9.0]
    assert second["dwt", "renamed"].probabilities.equals(first["dwt", "pnn"].probabilities)
    for change in ({"feature_sets": "mfcc"}, {"calibrate": True}, {"trials": trials.crop(0, 1.5)}):
        fits.clear()
        arguments = {"trials": trials, "feature_sets": "dwt"} | change
        feature_grid(**arguments, classifiers="pnn", n_splits=2, cache=tmp_path)
        assert len(fits) == 2


@pytest.mark.parametrize(
    "arguments",
    [{"feature_sets": []}, {"feature_sets": {"a": "mfcc"}}, {"classifiers": ["ldaa"]}, {"test_size": 1}],
)
def test_bad_arguments(trials, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        feature_grid(trials, **arguments)
