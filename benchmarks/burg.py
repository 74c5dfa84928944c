"""BurgPSD against a loop over statsmodels' `burg`, on the 1,800 signals of UCI sEMG Database 1.

Exits with an error if the layer is slower, or differs by more than 1% at any bin.
"""

import argparse

import numpy as np
from statsmodels.regression.linear_model import burg
from timing import compare

import keras_biosig as kb

ORDER, N_FFT = 10, 256


def statsmodels_psd(signals: np.ndarray, sfreq: float) -> np.ndarray:
    coefficients, variances = zip(*(burg(signal, ORDER) for signal in signals), strict=True)
    polynomials = np.column_stack([np.ones(len(signals)), -np.array(coefficients)])
    density = np.array(variances)[:, None] / (sfreq * np.abs(np.fft.rfft(polynomials, N_FFT)) ** 2)
    density[:, 1:-1] *= 2
    return density


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", help="the recordings; by default, where load_uci_semg looks")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()

    trials = kb.datasets.load_uci_semg(arguments.path)
    # Each side gets its own precision, so that neither is timed converting.
    signals = trials.X.reshape(-1, trials.n_samples)
    doubles = signals.astype(np.float64)
    layer = kb.layers.BurgPSD(trials.sfreq, ORDER, N_FFT)
    error = np.abs(np.asarray(layer(signals)) / statsmodels_psd(doubles, trials.sfreq) - 1).max()
    print(f"{len(signals)} signals of {trials.n_samples} samples; largest relative difference {error:.2g}\n")
    medians = compare(
        {
            "statsmodels loop": lambda: statsmodels_psd(doubles, trials.sfreq),
            "BurgPSD": lambda: np.asarray(layer(signals)),
        },
        arguments.repeats,
    )
    if not error <= 0.01:
        raise SystemExit("BurgPSD differs from statsmodels by more than 1%.")
    if medians["BurgPSD"] > medians["statsmodels loop"]:
        raise SystemExit("BurgPSD is slower than statsmodels.")


if __name__ == "__main__":
    main()
