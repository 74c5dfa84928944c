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
from keras_biosig.evaluation import BandPowerLDA, Report
from keras_biosig.papers._runs import LEAK_FREE, PAPER, PROTOCOLS, Run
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
        reports, sides = self._reports_of(runs := self._comparison_runs()), []
        for protocol in PROTOCOLS:
            columns: dict[str, dict[str, Report]] = {}
            for (row, heading), report in reports.get(protocol, {}).items():
                columns.setdefault(heading, {})[row] = report
            scores = pd.DataFrame(
                {name: {row: 100 * own[row].accuracy for row in own} for name, own in columns.items()}
            )
            method = method_of(next(iter(own.values())) for own in columns.values())
            sides.append(Ours(scores, method) if columns else None)
        windows = runs[0].trials
        note = (
            f"This table is not in the paper. It scores {len(windows):,} windows of {windows.duration:g} s."
        )
        title = "The paper's settings and ours: accuracy (%)"
        return self._table(title, pd.DataFrame(), sides[0], sides[1], [note])

    def _comparison_runs(self) -> list[Run]:
        windows, decoders = self._compared()
        estimators = {**decoders, "Covariances": Decoder("covariance"), "Band power + LDA": BandPowerLDA()}
        splits: dict[str, dict[str, Any]] = {"Shuffled windows (LEAKY)": {"split": "shuffled", "n_splits": 2}}
        if source_ids(windows).max() > group_ids(windows.subject, windows.targets).max():
            # Two folds would divide a person's three recordings unevenly, so that who it is misleads about the class.
            splits["New recordings"] = {"split": "trial", "n_splits": 3}
        if len(np.unique(windows.subject)) > 1:
            splits["New people, calibrated"] = {"split": "subject", "n_splits": 2, "calibrate": True}
        runs = []
        for heading, options in splits.items():
            protocol = PAPER if options["split"] == "shuffled" else LEAK_FREE
            for row, estimator in estimators.items():
                own = clone(estimator).set_params(align="calibrate" in options)
                runs.append(Run(row, protocol, own, windows, options, heading))
        return runs

    def _runs(self, name: str) -> list[Run]:
        return self._comparison_runs() if name == "compare_settings" else []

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
