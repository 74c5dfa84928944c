"""Writes the catalogue's table into which-model.md.

Usage: python docs/model_table.py
"""

import re
from pathlib import Path

import keras
import numpy as np
from tqdm import tqdm

import keras_biosig as kb
from keras_biosig._base.files import write_text
from keras_biosig.dsp.montages import DEAP_CHANNELS
from keras_biosig.models.catalogue import CATALOGUE

PAGE = Path(__file__).with_name("which-model.md")
HEADER = "| Name | For | Paper | Weights | Shortest window (s) |\n|---|---|---|--:|--:|\n"
SFREQ, N_SAMPLES, N_CLASSES, CHANNELS = 250, 500, 4, DEAP_CHANNELS[:8]


def build(name: str, n_samples: int = N_SAMPLES, **changes: float) -> keras.Model:
    arguments = CATALOGUE[name].recipe.get("model_args", {}) | changes
    return kb.models.build(name, len(CHANNELS), n_samples, N_CLASSES, SFREQ, CHANNELS, **arguments)


def shortest_window(name: str, n_samples: int = 1) -> int:
    """Follows the builder's own errors upward until it accepts the length."""
    try:
        build(name, n_samples)
    except ValueError as error:
        needed = re.search(r"at least (\d+) samples", str(error))
        return shortest_window(name, max(n_samples + 1, int(needed[1]) if needed else 0))
    return n_samples


def described(name: str) -> str:
    with keras.StatelessScope(initialize_variables=False):  # The largest model would fill 130 MB.
        size = sum(int(np.prod(weight.shape)) for weight in build(name).trainable_weights)
        seconds = shortest_window(name) / SFREQ
    return f"| `{name}` | {CATALOGUE[name].purpose} | {CATALOGUE[name].paper} | {size:,} | {seconds:.3g} |"


if __name__ == "__main__":
    rows = "".join(f"{described(name)}\n" for name in tqdm(CATALOGUE))
    before, after = re.split(r"\| Name \| For .*\n(?:\|.*\n)+", PAGE.read_text("utf-8"))
    write_text(PAGE, before + HEADER + rows + after)
