import keras
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

import keras_biosig as kb

NAMES = ["EEG Fz", "T3", "c3..", "C4-REF", "$EOG_$", "T6"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def decoder():
    rng = np.random.default_rng(0)
    trials = kb.Trials(rng.normal(size=(6, 6)) @ rng.normal(size=(8, 6, 100)), [0, 1] * 4, 100, NAMES)
    return kb.Decoder(model_args={"filters": 1}, epochs=1, align=True, verbose=0).fit(trials)


def test_bands_are_the_current_cutoffs(decoder):
    layer = decoder.model_.layers[-1].get_layer("temporal_spatial")
    for source in (decoder, decoder.model_, layer, layer.sinc_conv):
        bars = kb.plots.sinc_filters(source).axes[0].patches
        np.testing.assert_allclose([bar.get_bbox().intervalx for bar in bars], layer.sinc_conv.cutoffs)


def test_responses_pass_their_band():
    figure, axes = plt.subplots(2)
    assert kb.plots.sinc_filters(kb.layers.SincConv(1, 101, 100, (10, 20)), axes) is figure
    gains = np.interp([5, 10, 15, 20, 25], *axes[1].lines[0].get_data())
    np.testing.assert_allclose(gains, [0, 0.5, 1, 0.5, 0], atol=0.01)


@pytest.mark.parametrize("layout", ["interleaved", "per_channel"])
def test_interleaved_cutoffs_are_not_called_eeg_frequencies(layout):
    model = kb.models.SincNetR(8, 100, 2, 200, filters=6, width=0.01, layout=layout)
    bands, responses = kb.plots.sinc_filters(model).axes
    assert len(bands.patches) == 6
    assert ("not EEG frequencies" in " ".join(bands.get_title().split())) == (layout == "interleaved")
    assert responses.get_xlabel().startswith("Nominal") == (layout == "interleaved")


def test_maps_weigh_the_electrodes_before_alignment(decoder, monkeypatch):
    drawn, draw = [], mne.viz.plot_topomap
    monkeypatch.setattr(mne.viz, "plot_topomap", lambda *a, **k: drawn.append(a) or draw(*a, **k))
    figure = kb.plots.spatial_filters(decoder, filters=[1])
    figure.canvas.draw()

    impulses = np.asarray(decoder.model_.get_layer("align")(np.eye(6, dtype="float32")[None]))[0]
    kernel = decoder.model_.layers[-1].get_layer("temporal_spatial").spatial_kernel.numpy()
    for (values, places), expected in zip(
        drawn, np.delete(kernel[:, 1].T @ impulses, 4, axis=1), strict=True
    ):
        # Fz, T7, C3, C4 and P8, from left to right and from back to front.
        assert (places[:, 0].argsort().tolist(), places[:, 1].argmin(), places[:, 1].argmax()) == (
            [1, 2, 0, 3, 4],
            4,
            0,
        )
        np.testing.assert_allclose(values, expected / abs(expected).max(), atol=1e-5)
    assert "$EOG_$" in figure.get_supxlabel()
    assert figure.axes[0].get_title().startswith("1: 8.0-14.0")


def test_bad_input(decoder):
    empty = keras.Sequential([keras.Input((3,)), keras.layers.Dense(1)])
    for message, call in {
        "not fitted": lambda: kb.plots.sinc_filters(kb.Decoder()),
        "Received: str": lambda: kb.plots.sinc_filters("eegnet"),
        "no SincConv": lambda: kb.plots.sinc_filters(empty),
        "two Matplotlib": lambda: kb.plots.sinc_filters(decoder, plt.gca()),
        "holds 0": lambda: kb.plots.spatial_filters(empty),
        "pass `channel_names`": lambda: kb.plots.spatial_filters(decoder.model_),
        "all 6": lambda: kb.plots.spatial_filters(decoder, ["C3"]),
        "not recognised.*'u'": lambda: kb.plots.spatial_filters(decoder, list("uvwxyz")),
        "both at T7": lambda: kb.plots.spatial_filters(decoder, ["T7", *NAMES[1:]]),
        "0 to 3": lambda: kb.plots.spatial_filters(decoder, filters=[4]),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
