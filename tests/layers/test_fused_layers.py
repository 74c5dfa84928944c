import keras
import numpy as np
import pytest
from layers.stock_layers import Stock, assert_equals_stock

from keras_biosig.layers import TemporalSpatialConv
from keras_biosig.layers.attended_windows import AttendedWindows
from keras_biosig.layers.long_conv import LongConv1D
from keras_biosig.layers.merged_conv import MergedSeparableConv, MergedTemporalSpatialConv
from keras_biosig.layers.pooling import MeanPool

SINC = {"sfreq": 100, "band": (4, 40)}
both_modes = pytest.mark.parametrize("training", [True, False], ids=["training", "inference"])


@both_modes
@pytest.mark.parametrize("sinc", [None, SINC], ids=["free", "sinc"])
@pytest.mark.parametrize(
    ("n_samples", "kernel_size", "padding", "pool_size", "pool_stride"),
    [
        pytest.param(20, 5, "valid", 1, 1, id="one block, no pooling"),
        pytest.param(20, 6, "same", 4, 3, id="one block, pooling matrix"),
        pytest.param(9, 9, "valid", 1, 1, id="one output"),
        pytest.param(7, 12, "same", 2, 2, id="kernel longer than the signal"),
        pytest.param(71, 8, "valid", 4, 4, id="whole blocks"),
        pytest.param(71, 7, "same", 9, 2, id="partial block"),
        pytest.param(300, 8, "valid", 3, 3, id="ten blocks, grouped pooling"),
        pytest.param(301, 7, "same", 5, 2, id="ten blocks, stock pooling"),
        pytest.param(320, 2, "same", 2, 2, id="ten whole blocks"),
    ],
)
def test_temporal_spatial(n_samples, kernel_size, padding, pool_size, pool_stride, sinc, training):
    layer = TemporalSpatialConv(3, kernel_size, 2, padding, sinc, pool_size, pool_stride, seed=0)
    assert_equals_stock(layer, Stock.temporal_spatial, (4, n_samples), training)


@both_modes
@pytest.mark.parametrize(("n_samples", "sinc"), [(71, SINC), (301, None)])
def test_temporal_spatial_with_an_unknown_batch_size(n_samples, sinc, training):
    layer = TemporalSpatialConv(2, 6, 3, "same", sinc, pool_size=3, seed=0)
    assert_equals_stock(layer, Stock.temporal_spatial, (3, n_samples), training, traced=True)


@pytest.mark.parametrize("part", [None, "temporal_norm", "spatial_norm", "sinc_conv"])
def test_frozen_temporal_spatial(part):
    layer = TemporalSpatialConv(2, 7, sinc=SINC, pool_size=2, seed=0)
    frozen = getattr(layer, part) if part else layer
    frozen.trainable = False
    assert_equals_stock(layer, Stock.temporal_spatial, (3, 50), training=True)
    assert not frozen.trainable_weights


def test_temporal_spatial_limits_each_spatial_filter():
    layer = TemporalSpatialConv(2, 5, max_norm=0.5)
    layer.build((None, 4, 20))
    limited = layer.spatial_kernel.constraint(np.ones((4, 2, 2), "float32"))
    np.testing.assert_allclose(np.linalg.norm(limited, axis=0), 0.5, rtol=1e-5)


@pytest.mark.parametrize("kernel_size", [4, 13, 14, 27])
def test_merged_convolutions(kernel_size):
    assert_equals_stock(MergedTemporalSpatialConv(3, kernel_size, seed=0), Stock.merged, (4, 40), True)
    assert_equals_stock(MergedSeparableConv(3, kernel_size, seed=0), Stock.separable, (20, 4), True)


@pytest.mark.parametrize("kernel_size", [4, 27])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"padding": "same", "use_bias": False, "activation": "tanh"},
        {"strides": 2},
        {"dilation_rate": 2},
        {"padding": "causal"},
        {"groups": 2},
        {"data_format": "channels_first"},
    ],
    ids=str,
)
def test_long_conv(kernel_size, options):
    layer = LongConv1D(2, kernel_size, kernel_initializer=keras.initializers.GlorotUniform(0), **options)
    assert_equals_stock(layer, Stock.conv, (4, 60) if "data_format" in options else (60, 4), True)


@pytest.mark.parametrize(("n_samples", "size", "stride"), [(30, 7, 7), (30, 7, 3), (30, 2, 5), (150, 5, 2)])
def test_mean_pool(n_samples, size, stride):
    stock = keras.layers.AveragePooling1D(size, stride)
    assert_equals_stock(MeanPool(size, stride), lambda _, x, __: stock(x), (n_samples, 3), True)


@both_modes
@pytest.mark.parametrize(("n_windows", "n_steps", "traced"), [(1, 2, False), (2, 12, True)])
def test_attended_windows(n_windows, n_steps, traced, training):
    layer = AttendedWindows(n_windows, 3, 0, 0, seed=0)
    assert_equals_stock(layer, Stock.windows, (n_steps, 4), training, traced)
