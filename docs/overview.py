"""Draws the README's picture: python docs/overview.py"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import tensorflow as tf

import keras_biosig as kb
from keras_biosig._files import atomic_path

if __name__ == "__main__":
    trials = kb.datasets.load_uci_semg(subjects="female_1")
    held_out, training = trials[:1], trials[1:]
    decoder = kb.Decoder("multichannel_cnn").fit(training)
    with tempfile.TemporaryDirectory() as folder:
        served = tf.saved_model.load(decoder.export(folder))
        answer = served.signatures["serving_default"](signal=held_out.X)
    window = held_out.X[0] - held_out.X[0].mean(axis=-1, keepdims=True)
    spectra = 10 * np.log10(kb.layers.BurgPSD(trials.sfreq)(window[None])[0])

    figure, (raw, inside, out) = plt.subplots(1, 3, figsize=(11, 2.7), layout="constrained")
    raw.plot(np.arange(trials.n_samples) / trials.sfreq, window.T, linewidth=0.4)
    raw.set(title="In: a raw window", xlabel="Time (s)", ylabel="EMG (arbitrary unit)")
    inside.plot(np.linspace(0, trials.sfreq / 2, spectra.shape[-1]), spectra.T, label=trials.channel_names)
    inside.set(title="Inside the model: spectra, then a CNN", xlabel="Frequency (Hz)", ylabel="Power (dB)")
    inside.legend(frameon=False)
    out.bar(decoder.classes_, answer["probabilities"][0], color="C2")
    label = answer["label"].numpy()[0].decode()
    out.set(title=f'Out of the SavedModel: "{label}"', xlabel="Grasp", ylabel="Probability", ylim=(0, 1))
    for ax in (raw, inside, out):
        ax.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(f'A held-out "{held_out.y[0]}" trial of {trials.name}', fontsize=9)
    with atomic_path(Path(__file__).with_suffix(".png")) as temporary:
        figure.savefig(temporary, dpi=110)
