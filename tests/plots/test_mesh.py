import matplotlib.pyplot as plt
import numpy as np
import pytest

import keras_biosig as kb

NAMES = ["Fp1", "EEG T4", "O2"]
CELLS = {"Fp1": (3, 0), "EEG T4": (8, 4), "O2": (5, 8)}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def labels(figure):
    return {text.get_text(): text.get_position() for text in figure.axes[0].texts}


def test_every_kind_of_source():
    trials = kb.Trials(np.random.default_rng(0).normal(size=(4, 3, 8)), [0, 1] * 2, 16, NAMES)
    decoder = kb.Decoder("casc_cnn_cnn", {"width": 0.01}, epochs=1, verbose=0).fit(trials)
    for source in (NAMES, np.array(NAMES), kb.layers.ElectrodeMesh(NAMES), decoder.model_, decoder):
        assert labels(kb.plots.mesh(source)) == CELLS


def test_values_follow_their_channels_past_one_that_is_left_out():
    figure, ax = plt.subplots()
    assert kb.plots.mesh(["$EOG_$", *NAMES], [99, 1, np.nan, -3], ax) is figure
    figure.canvas.draw()
    grid = ax.images[0].get_array()
    assert (grid[0, 3], grid[8, 5], grid.count(), ax.images[0].get_clim()) == (1, -3, 2, (-3, 1))
    assert labels(figure) == CELLS
    assert "$EOG_$" in ax.get_xlabel()


def test_bad_input():
    for message, arguments in {
        "10-20.*EMG": (["EMG"],),
        "twice": (["Cz", "cz"],),
        "holds 0": (kb.layers.RemoveMean(),),
        "not fitted": (kb.Decoder(),),
        r"3 channels.*\(2,\)": (NAMES, [1, 2]),
        "one number": (NAMES, NAMES),
    }.items():
        with pytest.raises(ValueError, match=message):
            kb.plots.mesh(*arguments)
