"""A continuous target, added from this file alone."""

import dataclasses
import json

import keras
import numpy as np
import pytest
from decoder.seams.round_trip import assert_saves_loads_and_exports
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score

import keras_biosig as kb
from keras_biosig._task import Task
from keras_biosig._task.linear import Linear
from keras_biosig.decoder._core import Core
from keras_biosig.layers.signal_model import SignalModel


@dataclasses.dataclass
class Effort(Task):
    centre: float

    output, n_outputs = "effort", 1

    @classmethod
    def of(cls, trials):
        return cls(float(trials.y.mean()))

    def encode(self, trials, name="y"):
        return trials.y[:, None] - self.centre

    def network(self, build):
        whole = build(2)
        last = keras.layers.Dense(1, kernel_initializer="zeros", name="classifier")
        return SignalModel(whole.input, last(whole.get_layer("classifier").input))

    def blend(self, powers, targets, weights):
        return keras.layers.Average()

    def loss(self, smoothing):
        return keras.losses.MeanSquaredError()

    def solve(self, procedure, C, features, targets, weights, start=None):
        ridge = Ridge(1 / C).fit(features, targets[:, 0], weights)
        return Linear(ridge.coef_[:, None], np.atleast_1d(ridge.intercept_))

    def scores(self, outputs, targets, weights=None):
        return {"loss": float(np.mean((outputs - targets) ** 2))}

    def described(self):
        return {"centre": self.centre}


class EffortMeter(Core):
    _task_type = Effort

    def offsets(self, X):
        return self._run(self.model_, self.input_.conform(X))


def contractions(seed, gains=(1, 1)):
    rng = np.random.default_rng(seed)
    effort = rng.uniform(1, 3, 80)
    signals = rng.normal(size=(80, 2, 200)) * np.exp(effort)[:, None, None]
    return kb.Trials(signals * np.array(gains)[:, None], effort, 200)


@pytest.mark.parametrize("settings", [{}, {"procedure": "anneal", "epochs": 30, "learning_rate": 0.02}])
def test_it_is_fitted_calibrated_saved_loaded_and_exported(settings, tmp_path):
    def score(meter, trials):
        return r2_score(trials.y, meter.offsets(trials)[:, 0] + meter.centre_)

    meter = EffortMeter("time_domain", verbose=0, **settings).fit(contractions(0), held_out=contractions(1))
    assert score(meter, contractions(1)) > 0.9
    assert meter.history_["held_out_loss"][-1] == pytest.approx(
        (1 - score(meter, contractions(1))) * contractions(1).y.var(), rel=0.1
    )
    other = contractions(2, gains=(6, 3))
    assert score(meter, other) < 0 < 0.9 < score(meter.calibrate(other), other)
    loaded, version = assert_saves_loads_and_exports(meter, other, tmp_path, EffortMeter.offsets, "effort")
    about = json.loads((version / "assets.extra/keras_biosig.json").read_text())
    assert about["centre"] == meter.centre_ and "classes" not in about
    assert score(loaded.fine_tune(contractions(3), epochs=3), contractions(1)) > 0.9
