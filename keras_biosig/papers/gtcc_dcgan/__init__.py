"""Hazra, Pratap, Agrawal and Nandy: six cognitive states from an Emotiv headset, by cepstra and a 1D DCGAN."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from keras_biosig.evaluation import Report, prediction_statistics
from keras_biosig.papers._table import Ours, Table, method_of
from keras_biosig.papers.gtcc_dcgan import _importance
from keras_biosig.papers.gtcc_dcgan._experiments import VARIANTS, Experiments, Split
from keras_biosig.papers.gtcc_dcgan._networks import gan_summaries
from keras_biosig.papers.gtcc_dcgan._published import ACCURACY, PUBLISHED, Cell, by_cell, by_class, by_layer

_Reports = Mapping[Cell, Report]

_F_MEASURE = "Many published F-measures are not the harmonic mean of their precision and recall."
_CHI_SQUARED = (
    "Ours compare how often each class was predicted with how often it occurs, over all splits. That says "
    "nothing of accuracy. Six states have 5 degrees of freedom, where the paper gives 6."
)


class GTCCDCGANStudy(Experiments):
    """Runs the GTCC paper's Tables 3 to 14 and its feature-importance figure. It takes the arguments of `Study`.

    The paper's recordings are private, so no run is a reproduction. `data` is your own 14-channel Emotiv
    recordings: a manifest with the columns `file`, `label` and `subject`, or a folder with a `manifest.csv`.
    `data=None` takes a stand-in: the mental arithmetic set, or SAM-40.

    `settings` are `subjects`; `duration`, the seconds taken from each recording; `window`, in seconds;
    `per_subject`, whether each subject has models of their own; `frames`, whether the classical classifiers read
    `"all"` frames or their `"mean"`; the CNNs' `epochs`; `gan_epochs`; the `width` of the CNNs and the
    generator; and `n_splits`, the number of 70/30 splits.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> table = kb.papers.GTCCDCGANStudy.published["table_13"]
        >>> float(table.loc[("GTCC+MFCC", "DCGAN"), "Accuracy (%)"])
        96.42
    """

    citation = (
        "Hazra, Pratap, Agrawal and Nandy (2021), On effective cognitive state classification using novel "
        "feature extraction strategies, doi:10.1007/s11571-021-09688-9"
    )
    protocol = (
        "Signals are band-passed to 8-30 Hz, and ICA keeps 8 channels. Each subject's windows are shuffled and "
        "split 70/30; for Table 9 the subjects are mixed first. The CNN trains for 30 epochs, the DCGAN for 1,000."
    )
    published = PUBLISHED

    def table_3(self) -> Table:
        """Table 3: the generator's layers."""
        note = "The paper's text gives the generator leaky ReLUs, but its table plain activations. Ours are ReLUs."
        return self._layers(3, "generator", gan_summaries()[0], note)

    def table_4(self) -> Table:
        """Table 4: the discriminator's layers."""
        note = "One real-or-fake unit cannot name a state, so for the other tables we add a class head beside it."
        return self._layers(4, "discriminator", gan_summaries()[1], note)

    def table_5(self) -> Table:
        """Table 5: five classical classifiers on GTCC, MFCC and DWT features."""
        return self._scores(5, "Classical classifiers on single feature sets", _by_class, [_F_MEASURE])

    def table_6(self) -> Table:
        """Table 6: the same classifiers on pairs of those sets, and on the CNN's features."""
        notes = [_F_MEASURE, 'The recall of MOS by LDA on GTCC+MFCC is printed as "0928"; we read 0.928.']
        return self._scores(6, "Classical classifiers on combined feature sets", _by_class, notes)

    def table_7(self) -> Table:
        """Table 7: three widths of the CNN on GTCC+MFCC."""
        published = PUBLISHED["table_7"]
        widths = {name: self._classifier(name).widths() for name in VARIANTS}

        def frame(reports: _Reports) -> pd.DataFrame:
            columns = {name: [*widths[name], 100 * report.accuracy] for (_, name), report in reports.items()}
            return pd.DataFrame(columns, published.index, dtype=object)

        return self._table(
            "Table 7. Three CNNs on GTCC+MFCC: filters, units and accuracy",
            published,
            *self._ours([("GTCC+MFCC", name) for name in VARIANTS], frame, self._splits),
            notes=[
                "The other tables use Model 2, as the paper does, whichever scores best here. The paper gives it "
                "97.29% in this table and 95.82% in Table 8."
            ],
        )

    def table_8(self) -> Table:
        """Table 8: the CNN and the DCGAN as classifiers, in the paper's subject-wise analysis."""
        return self._scores(8, "The CNN and the DCGAN as classifiers", _by_class, [_F_MEASURE])

    def table_9(self) -> Table:
        """Table 9: the DCGAN with subjects mixed, as the paper has them, and with subjects held out."""
        splits = [Split("shuffled", False), Split("subject", False)]
        notes = ['The paper calls this "subject-independent", but mixes the subjects before it splits.']
        if len(np.unique(self.trials.subject)) < 2:
            del splits[1]
            notes.append("Our data has one subject, so none can be held out.")
        if not self.settings.per_subject:
            notes.append(
                "This table needs several recordings of each state, as in the original data or SAM-40. With "
                "per_subject=False, Table 8 pools the subjects too, so these are its DCGAN rows."
            )
        return self._scores(9, "The DCGAN on all subjects together", _by_class, notes, splits)

    def table_10(self) -> Table:
        """Table 10: the values of the CNN's features against those of GTCC+MFCC."""
        published, measured = PUBLISHED["table_10"], self._measured_features()
        names = ("t", "t_p", "ks", "ks_p", "energy_distance", "pearson_r")
        training, held_out = (
            pd.DataFrame({"Value": [measured[side]["statistics"][name] for name in names]}, published.index)
            for side in ("training", "held_out")
        )
        return self._table(
            "Table 10. The CNN's features against GTCC+MFCC",
            published,
            Ours(training, "LEAKY: the windows that the CNN was trained on. Nothing is classified."),
            Ours(held_out, f"The other windows: {self._held_out_in_words()}."),
            [
                "Ours pool all z-scores of a set. Pearson's pairs are each window's means, as the sets differ in size.",
                "Two sets of z-scores have equal means, so a large p does not show that they are alike. The "
                "published t of -0.03 would give p = 0.98, not 0.901.",
            ],
        )

    def table_11(self) -> Table:
        """Table 11: chi-squared tests of the PNN and the DCGAN."""
        return self._scores(11, "Chi-squared tests of the proposed methods", _chi_squared, [_CHI_SQUARED])

    def table_12(self) -> Table:
        """Table 12: chi-squared tests of the earlier methods."""
        return self._scores(12, "Chi-squared tests of the earlier methods", _chi_squared, [_CHI_SQUARED])

    def table_13(self) -> Table:
        """Table 13: the accuracy of the proposed and the earlier methods."""
        note = (
            "The authors ran the three earlier methods on their own data. They do not describe the CNN on DWT "
            "features, so ours is Model 2 of Table 7."
        )
        return self._scores(13, "Proposed and earlier methods", _accuracies, [note])

    def table_14(self) -> Table:
        """Table 14: the networks' errors on training and test windows."""
        note = (
            "Ours are mean absolute and squared errors of the probabilities against one-hot labels. The paper's "
            "cannot be: at its accuracies a test MAE would exceed 0.005. Its MSEs are the squares of its MAEs."
        )
        return self._scores(14, "Errors of the networks", _errors, [note])

    def figure_importance(self) -> Figure:
        """Figure 9: each feature set's Fisher ratio and logistic-regression weight, and the best single features."""
        figure, axes = self._panels(2, 2, (6.2, 4.6))
        _importance.draw(self._measured_features(), axes)
        return self._labelled(figure, f"Figure 9. Feature importance ({self._held_out_in_words()})")

    def _held_out_in_words(self) -> str:
        return f"one split, 30% of the {'recordings' if self.settings.per_subject else 'subjects'} held out"

    def _layers(self, number: int, network: str, layers: Mapping[str, tuple[str, int]], note: str) -> Table:
        ours = Ours(by_layer(layers), "Read from the built model, at the paper's size.")
        table = self._table(
            f"Table {number}. The {network}'s layers", PUBLISHED[f"table_{number}"], ours, None, [note]
        )
        return dataclasses.replace(
            table, _alert="This table depends on neither the data nor the size of the run."
        )

    def _ours(
        self, cells: Sequence[Cell], frame: Callable[[_Reports], pd.DataFrame], splits: Sequence[Split]
    ) -> tuple[Ours, Ours | None]:
        sides = [self._reports(cells, split) for split in splits]
        first, *others = (Ours(frame(reports), method_of(reports.values())) for reports in sides)
        return first, others[0] if others else None

    def _scores(
        self,
        number: int,
        title: str,
        frame: Callable[[_Reports], pd.DataFrame],
        notes: Sequence[str],
        splits: Sequence[Split] | None = None,
    ) -> Table:
        """Runs the pairs of features and classifier that the published table has."""
        published = PUBLISHED[f"table_{number}"]
        cells = list(dict.fromkeys(row[:2] for row in published.index))
        ours = self._ours(cells, frame, splits or self._splits)
        return self._table(f"Table {number}. {title}", published, *ours, notes=notes)


def _by_class(reports: _Reports) -> pd.DataFrame:
    cells = {
        cell: (100 * report.accuracy, report.per_class[["precision", "recall", "f1"]].to_numpy().T)
        for cell, report in reports.items()
    }
    return by_class(cells, [str(label) for label in next(iter(reports.values())).classes])


def _accuracies(reports: _Reports) -> pd.DataFrame:
    return by_cell({cell: [100 * report.accuracy] for cell, report in reports.items()}, [ACCURACY])


def _chi_squared(reports: _Reports) -> pd.DataFrame:
    rows = {
        cell: prediction_statistics(report)[["chi2", "chi2_p", "dof"]].tolist()
        for cell, report in reports.items()
    }
    return by_cell(rows, PUBLISHED["table_11"].columns).astype({"Degrees of freedom": "Int64"})


def _errors(reports: _Reports) -> pd.DataFrame:
    rows = {
        cell: [
            *np.mean([fold["training_mae"] + fold["training_mse"] for fold in report.histories], axis=0),
            *prediction_statistics(report)[["mae", "mse"]],
        ]
        for cell, report in reports.items()
    }
    return by_cell(rows, PUBLISHED["table_14"].columns)
