"""Every builder trains under `tf.distribute.MirroredStrategy`.

Logical devices can be made only before TensorFlow starts, so this file runs itself in a new process.
"""

import json
import runpy
import subprocess
import sys
import traceback
from pathlib import Path

import numpy as np
import pytest


def train(name, strategy, contract):
    import keras

    with strategy.scope():
        model = contract["build"](name)
        model.compile(keras.optimizers.SGD(0.01), "sparse_categorical_crossentropy")
    before = {id(weight): weight.numpy() for weight in model.weights}
    single = contract["build"](name).get_weights()
    starts_alike = all(map(np.array_equal, model.get_weights(), single))
    # Nine trials leave one for two devices. That takes a second trace, so most models get seven.
    trials = contract["TRAIN"][: 9 if name in ("multichannel_cnn", "fb_sinc_shallownet") else 7]
    loss = model.fit(trials.X, trials.targets, batch_size=4, verbose=0).history["loss"]

    def changed(weights):
        return [not np.array_equal(weight.numpy(), before[id(weight)]) for weight in weights]

    copies = [strategy.experimental_local_results(weight.value) for weight in model.trainable_weights]
    return {
        "starts as on one device": starts_alike,
        "finite": all(np.isfinite(values).all() for values in [loss, *model.get_weights()]),
        "most weights changed": bool(np.mean(changed(model.trainable_weights)) > 0.5),
        "statistics changed": all(changed(w for w in model.weights if w.name.startswith("moving_"))),
        "devices agree": all(np.array_equal(first, second) for first, second in copies),
    }


def main(path, *names):
    import tensorflow as tf

    cpu = tf.config.list_physical_devices("CPU")[0]
    tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
    strategy = tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"])
    sys.path.append(str(Path(__file__).parents[1]))
    contract = runpy.run_path(str(Path(__file__).with_name("test_contract.py")))
    results = {}
    for name in names:
        try:
            results[name] = train(name, strategy, contract)
        except Exception:
            results[name] = {traceback.format_exc(): False}
        Path(path).write_text(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
    sys.exit()

from sweeps import every_model_slowly, selected_names  # noqa: E402  # It would start TensorFlow too early.


@pytest.fixture(scope="module")
def results(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("mirrored") / "results.json"
    done = subprocess.run(
        [sys.executable, __file__, path, *selected_names(request)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(path.read_text())


@every_model_slowly
def test_trains_on_two_devices(name, results):
    assert [check for check, passed in results[name].items() if not passed] == []
