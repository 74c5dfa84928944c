"""The way of a fitted estimator to a server."""

import numpy as np
import tensorflow as tf

import keras_biosig as kb


def assert_saves_loads_and_exports(estimator, trials, folder, predict, output="probabilities"):
    """Returns the loaded estimator and the export's folder."""
    expected = predict(estimator, trials)
    loaded = kb.load(estimator.save(folder / "saved.keras"))
    assert type(loaded) is type(estimator)
    np.testing.assert_array_equal(predict(loaded, trials), expected)
    version = loaded.export(folder / "export")
    served = tf.saved_model.load(str(version))
    found = served.signatures["serving_default"](signal=tf.constant(trials.X))[output]
    np.testing.assert_allclose(found, expected, atol=1e-4)
    return loaded, version
