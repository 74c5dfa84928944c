"""Checks the time-domain features against LibEMG's, on real armband windows and UCI's grasps."""

import argparse

import numpy as np
from peers import LibEMG
from tasks import armband, grasps

import keras_biosig as kb

FEATURES = ("mav", "wl", "zc", "ssc", "rms", "dasdv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libemg", help="The Python of an environment that has LibEMG.")
    peer = LibEMG(parser.parse_args().libemg)
    print("| Data | Feature | Largest relative difference |\n|---|---|--:|")
    for task in (armband, grasps):
        windows = next(task()).train
        theirs = peer.run(windows, windows.X)
        for name in FEATURES:
            ours, expected = (
                np.asarray(kb.layers.TimeDomain([name], False, 1e-6)(windows.X)),
                theirs[name.upper()],
            )
            print(
                f"| {task.__name__} | {name} | {np.max(np.abs(ours - expected) / np.maximum(expected, 1e-9)):.1e} |"
            )


if __name__ == "__main__":
    main()
