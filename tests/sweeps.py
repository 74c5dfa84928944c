"""Tests that run once for each model of the catalogue. All but one model of each family are marked slow."""

import pytest

import keras_biosig as kb

REPRESENTATIVES = [
    "multichannel_cnn",
    "fb_sinc_shallownet",
    "sincnet_r",
    "casc_cnn_lstm",
    "dcgan",
    "covariance",
]

every_model = pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in REPRESENTATIVES else pytest.mark.slow)
        for name in kb.models.names()
    ],
)


def selected_names(request):
    """The models for which this run has a test that uses the fixture, so that one process can serve them all."""
    users = [item for item in request.session.items if request.fixturename in item.fixturenames]
    return [item.callspec.params["name"] for item in users if item.module is request.module]
