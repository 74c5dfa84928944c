"""The three papers on mental states: their open stand-ins, and the comparison of their settings with ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.mental_arithmetic import load_mental_arithmetic
from keras_biosig.datasets.sam40 import load_sam40
from keras_biosig.decoder import Decoder
from keras_biosig.evaluation import BandPowerLDA
from keras_biosig.papers._study import S, Study
from keras_biosig.papers._table import Ours, Table, method_of
from keras_biosig.trials import Trials, group_ids, source_ids

_SECONDS = 60.0


class MentalStateStudy(Study[S]):
    """A study whose stand-in is either the mental arithmetic recordings or SAM-40."""

    stand_ins = ("arithmetic", "sam40")
    #: The settings for SAM-40 on two cores. `_short` has those for the arithmetic recordings.
    _short_sam40: S

    def compare_settings(self) -> Table:
        """Scores the paper's settings, ours and two baselines on the same folds, with the subjects pooled.

        Our settings are `Decoder`'s defaults. The method's page explains how they depart from the paper's.
        """
        windows, decoders = self._compared()
        estimators = {**decoders, "Covariances": Decoder("covariance"), "Band power + LDA": BandPowerLDA()}
        protocols: dict[str, dict[str, Any]] = {"Shuffled windows (LEAKY)": {"split": "shuffled"}}
        if source_ids(windows).max() > group_ids(windows.subject, windows.targets).max():
            # Two folds would divide a person's three recordings unevenly, so that who it is misleads about the class.
            protocols["New recordings"] = {"split": "trial", "n_splits": 3}
        if len(np.unique(windows.subject)) > 1:
            protocols["New people, calibrated"] = {"split": "subject", "calibrate": True}
        reports = {
            heading: [
                self._evaluate(
                    clone(estimator).set_params(align="calibrate" in protocol),
                    windows,
                    **{"n_splits": 2} | protocol,
                )
                for estimator in estimators.values()
            ]
            for heading, protocol in protocols.items()
        }

        def side(*headings: str) -> Ours | None:
            scores = {name: [100 * report.accuracy for report in reports[name]] for name in headings}
            method = method_of(reports[name][0] for name in headings)
            return Ours(pd.DataFrame(scores, list(estimators)), method) if headings else None

        leaky, *clean = reports
        note = (
            f"This table is not in the paper. It scores {len(windows):,} windows of {windows.duration:g} s."
        )
        title = "The paper's settings and ours: accuracy (%)"
        return self._table(title, pd.DataFrame(), side(leaky), side(*clean), [note])

    def _compared(self) -> tuple[Trials, Mapping[str, Any]]:
        """The windows for `compare_settings`, and the decoders by their rows."""
        raise NotImplementedError

    def _comparison_epochs(self) -> int | None:
        """Our settings include the recipe's own epochs, except in a quick run."""
        return 1 if self._is_quick else None

    def _stand_in_settings(self) -> S:
        return self._short_sam40 if self.stand_in == "sam40" else self._short

    def _recordings(self, path: PathLike | None, duration: float | None, sfreq: float = 125.0) -> Trials:
        """The first `duration` seconds of each recording of the stand-in, uncut.

        The arithmetic recordings hold next to nothing above 45 Hz, so resampling them to `sfreq` loses little.
        """
        if self.stand_in == "sam40":
            recordings = load_sam40(path, self.settings.subjects)
            return recordings.crop(0, min(duration or np.inf, recordings.duration))
        if checks.positive_float("duration", duration or _SECONDS) > _SECONDS:
            raise ValueError(
                f"`duration` must be at most {_SECONDS:g} s on the mental arithmetic stand-in. Received: {duration!r}"
            )
        return (
            load_mental_arithmetic(path, self.settings.subjects).resample(sfreq).crop(0, duration or _SECONDS)
        )
