"""Draws the README's picture: python docs/overview.py"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import tensorflow as tf

import keras_biosig as kb
from keras_biosig._base.files import atomic_path

if __name__ == "__main__":
    trials = kb.datasets.load_uci_semg(subjects="female_1")
    late = np.arange(len(trials)) % 30 >= 21  # The last 9 of each grasp's 30 repetitions.
    held_out, training = trials[late], trials[~late]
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
    right = np.sum(answer["label"].numpy().astype(str) == held_out.y)
    figure.supxlabel(
        f'One person of {trials.name}. Shown: the first held-out trial, a "{held_out.y[0]}". '
        f"Of the last 30% of trials, all held out, {right} of {len(held_out)} are right; chance is 1 in 6.",
        fontsize=8,
    )
    with atomic_path(Path(__file__).with_suffix(".png")) as temporary:
        figure.savefig(temporary, dpi=110)
