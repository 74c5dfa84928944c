import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.svm import SVC

import keras_biosig as kb

LABELS = ["$\\nonsense$", "_rest", "grip"]


@pytest.fixture(autouse=True)
def draw_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_roc_gives_each_class_its_area():
    y = np.arange(60) % 3
    trials = kb.Trials(
        np.random.default_rng(0).normal(size=(60, 1, 2)) + y[:, None, None], np.array(LABELS)[y], 2
    )
    report = kb.evaluate(kb.evaluation.PNN(), trials)
    folds = [
        (rows["true"], report.probabilities.loc[rows.index]) for _, rows in report.predictions.groupby("fold")
    ]
    areas = np.mean([roc_auc_score(*fold, multi_class="ovr", average=None) for fold in folds], axis=0)
    shown = [text.get_text() for text in kb.plots.roc(report).axes[0].get_legend().get_texts()]
    assert shown[:3] == [f"{label} (AUC {area:.3f})" for label, area in zip(LABELS, areas, strict=True)]
    with pytest.raises(ValueError, match="predict_proba"):
        kb.plots.roc(kb.evaluate(SVC(), trials))


def test_filterbank_and_cepstrum_show_the_layer():
    layer, signal = kb.layers.GTCC(128), np.random.default_rng(0).normal(size=512)
    lines = kb.plots.filterbank(layer).axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], layer.filterbank)
    image = kb.plots.cepstrum(layer, signal).axes[0].images[0].get_array()
    assert not layer.built
    np.testing.assert_allclose(image.T, np.asarray(layer(signal[None]))[0, :, 1:], atol=1e-5)
    with pytest.raises(ValueError, match="one channel"):
        kb.plots.cepstrum(layer, np.zeros((2, 512)))
    with pytest.raises(ValueError, match="`layer`"):
        kb.plots.filterbank(kb.features.GTCC())


def test_importance_is_sorted_and_cut():
    ax = kb.plots.feature_importance(pd.Series([2, 3, 1], LABELS), top=2).axes[0]
    assert [bar.get_width() for bar in ax.patches] == [3, 2]
    assert [text.get_text() for text in ax.get_yticklabels()] == [LABELS[1], LABELS[0]]
