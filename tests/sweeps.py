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


def sweep(quick):
    marked = [
        pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in kb.models.names()
    ]
    return pytest.mark.parametrize("name", marked)


every_model = sweep(REPRESENTATIVES)
#: For the tests that take longest, the default run keeps one network and one classical model.
every_model_slowly = sweep(["multichannel_cnn", "covariance"])


def selected_names(request):
    """The models for which this run has a test that uses the fixture, so that one process can serve them all."""
    users = [item for item in request.session.items if request.fixturename in item.fixturenames]
    return [item.callspec.params["name"] for item in users if item.module is request.module]
