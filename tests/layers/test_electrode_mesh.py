import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from keras_biosig.datasets import physionet_mi
from keras_biosig.dsp.montages import DEAP_CHANNELS, SEED_CHANNELS
from keras_biosig.layers import ElectrodeMesh

PICTURE = """
.    .    .    Fp1  Fpz  Fp2  .    .    .
.    .    .    AF3  .    AF4  .    .    .
F7   F5   F3   F1   Fz   F2   F4   F6   F8
FT7  FC5  FC3  FC1  FCz  FC2  FC4  FC6  FT8
T7   C5   C3   C1   Cz   C2   C4   C6   T8
TP7  CP5  CP3  CP1  CPz  CP2  CP4  CP6  TP8
P7   P5   P3   P1   Pz   P2   P4   P6   P8
.    PO7  PO5  PO3  POz  PO4  PO6  PO8  .
.    .    CB1  O1   Oz   O2   CB2  .    .
"""
GRID = np.reshape(PICTURE.split(), (9, 9))
EMOTIV = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def picture_of(layer, names):
    """The name in each cell, found by sending each channel's number through the layer."""
    numbers = np.arange(1, len(names) + 1, dtype="float32")[None, :, None]
    return np.array([".", *names])[np.asarray(layer(numbers))[0, 0].astype(int)]


@pytest.mark.parametrize(
    ("names", "count"),
    [(SEED_CHANNELS, 62), (DEAP_CHANNELS, 32), (EMOTIV.split(), 14), (CLINICAL.split(), 19)],
)
@pytest.mark.parametrize("spell", [str, str.upper, "EEG {}-REF".format, "{:.<4}".format])
def test_montages_take_their_cells(names, count, spell):
    modern = [MODERN.get(name, name) for name in names]
    picture = picture_of(ElectrodeMesh(map(spell, names)), modern)
    np.testing.assert_array_equal(picture, np.where(np.isin(GRID, modern), GRID, "."))
    assert np.sum(picture != ".") == count


def test_seed_is_the_grid_read_row_by_row():
    assert list(SEED_CHANNELS) == GRID[GRID != "."].tolist()


def test_physionet_names_the_three_that_do_not_fit():
    names = physionet_mi._CHANNELS
    with pytest.warns(UserWarning, match="for T9, T10, Iz, and"):
        layer = ElectrodeMesh(names)
    expected = np.where(np.isin(GRID, names), GRID, ".")
    expected[1, [1, 4, 7]] = "AF7", "AFz", "AF8"
    np.testing.assert_array_equal(picture_of(layer, names), expected)
    assert ElectrodeMesh.from_config(layer.get_config()).cells == layer.cells


RIVALS = "T7 T3 T9 t7. P7 T5 P9 AF1 AF3 Oz Iz CB1 O9 I1 PO1 PO3 Cz-REF EOG"


@given(st.lists(st.sampled_from(RIVALS.split()), unique=True).flatmap(lambda x: st.permutations([*x, "Cz"])))
def test_a_channel_has_a_cell_of_its_own_or_is_named(names):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        layer = ElectrodeMesh(names)
    meshes = np.asarray(layer(np.eye(len(names))))
    assert meshes.sum(axis=0).max() == 1
    named = {word for warning in caught for word in str(warning.message).replace(",", "").split()}
    for name, mesh in zip(names, meshes, strict=True):
        assert np.argwhere(mesh).tolist() == ([] if name in named else [list(layer.cells[name])])


def test_normalize_z_scores_the_occupied_cells():
    X = np.random.default_rng(0).normal(30, 5, size=(2, 14, 6))
    X[1, :, 5] = 0
    layer = ElectrodeMesh(EMOTIV.split(), normalize=True)
    expected = np.zeros((2, 6, 9, 9))
    rows, columns = np.transpose(list(layer.cells.values()))
    expected[:, :5, rows, columns] = stats.zscore(X[..., :5], axis=1).transpose(0, 2, 1)
    expected[0, 5, rows, columns] = stats.zscore(X[0, :, 5])
    np.testing.assert_allclose(layer(X), expected, atol=1e-5)


def test_bad_input():
    for message, call in {
        "Received: None": lambda: ElectrodeMesh(None),
        "Received: EMG1, EMG2": lambda: ElectrodeMesh(["EMG1", "EMG2"]),
        "twice": lambda: ElectrodeMesh(["Cz", "CZ"]),
        "2 channels": lambda: ElectrodeMesh(["C3", "C4"])(np.zeros((1, 5, 2))),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
