"""What happens where TensorFlow sees GPUs, which these tests only pretend."""

import os

import keras
import tensorflow as tf

import keras_biosig as kb
from keras_biosig.evaluation.runner import Job, run


def pretend(monkeypatch, count):
    devices = [tf.config.PhysicalDevice(f"/physical_device:GPU:{number}", "GPU") for number in range(count)]
    for name in ("get_visible_devices", "list_physical_devices"):
        monkeypatch.setattr(tf.config, name, lambda kind=None: devices)


def workers(n_jobs):
    def where(*_):
        return [
            (os.getpid(), os.environ.get("CUDA_VISIBLE_DEVICES"), os.environ.get("TF_FORCE_GPU_ALLOW_GROWTH"))
        ]

    return {own for (own,) in run(where, [Job([None], [None], None)] * 5, n_jobs, False)}


def test_one_gpu_starts_no_process(monkeypatch):
    pretend(monkeypatch, 1)
    assert [pid for pid, *_ in workers(-1)] == [os.getpid()]


def test_each_gpu_gets_one_process_that_sees_no_other(monkeypatch):
    pretend(monkeypatch, 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5")
    assert sorted(own[1:] for own in workers(-1)) == [("3", "true"), ("5", "true")]


def test_xla_stays_off_unless_it_is_asked_for(monkeypatch):
    model = kb.models.EEGNet(2, 128, 2, 128)
    gan = kb.models.DCGAN(kb.models.DCGANGenerator(4, 3, width=0.02), kb.models.DCGANDiscriminator(4, 3, 2))
    monkeypatch.setattr(keras.Model, "_resolve_auto_jit_compile", lambda _: True)
    model.compile("adam", "mse"), gan.compile()
    assert not model.jit_compile and not gan.jit_compile
    model.compile("adam", "mse", jit_compile=True)
    assert model.jit_compile

    def own(n_channels, n_samples, n_classes):
        return keras.Sequential([keras.layers.Flatten(), keras.layers.Dense(n_classes, "softmax")])

    seen = []
    watcher = keras.callbacks.LambdaCallback(on_train_begin=lambda _: seen.append(watcher.model.jit_compile))
    kb.Decoder(own, epochs=1, verbose=0).fit(kb.datasets.simulate_emg(12), callbacks=[watcher])
    assert seen == [False]
