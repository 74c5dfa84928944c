"""Hazra, Pratap, Agrawal and Nandy: six cognitive states from an Emotiv headset, by cepstra and a 1D DCGAN."""

import dataclasses
import textwrap
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from keras_biosig import plots
from keras_biosig.evaluation import Report, prediction_statistics
from keras_biosig.features import SharedSteps
from keras_biosig.papers._runs import LEAK_FREE, PAPER, Run
from keras_biosig.papers._table import Ours, Table, method_of, split_of
from keras_biosig.papers.gtcc_dcgan import _figures, _importance
from keras_biosig.papers.gtcc_dcgan._experiments import VARIANTS, Experiments, Split
from keras_biosig.papers.gtcc_dcgan._networks import gan_summaries
from keras_biosig.papers.gtcc_dcgan._published import ACCURACY, PUBLISHED, Cell, by_cell, by_class, by_layer

_Reports = Mapping[Cell, Report]

_ROC_CELLS = [("GTCC", "PNN"), ("GTCC+MFCC", "PNN"), ("GTCC+MFCC+CNN", "PNN"), ("GTCC+MFCC", "DCGAN")]
_OPTIMIZERS = {"adam": "Adam", "adagrad": "AdaGrad", "adadelta": "AdaDelta", "rmsprop": "RMSprop"}
_NETWORKS = {"cepstral_cnn": "CNN", "dcgan": "DCGAN"}

_ICA = "Our ICA only chooses channels, where the paper's also removes artefacts."
#: The departures that bear on a table whose rows name these.
_DEPARTURES = {
    "GTCC": "The cepstra's filter banks are those of a sound 100 times as high.",
    "DWT": "The DWT uses db4, since the paper's Morse wavelet has no discrete form.",
    "CNN": "The CNN's kernel sizes and learning rate are ours.",
    "DCGAN": "The DCGAN's class head and the lengths of its phases are ours.",
}
_F_MEASURE = "Many published F-measures are not the harmonic mean of their precision and recall."
_CHI_SQUARED = (
    "Ours compare how often each class was predicted with how often it occurs, over all splits. That says "
    "nothing of accuracy. Six states have 5 degrees of freedom, where the paper gives 6."
)


class GTCCDCGANStudy(Experiments):
    """Runs the GTCC paper's Tables 3 to 14 and each kind of its figures. It takes the arguments of `Study`.

    The paper's recordings are private, so no run is a reproduction. `data` is your own 14-channel Emotiv
    recordings: a manifest with the columns `file`, `label` and `subject`, or a folder with a `manifest.csv`.
    `data=None` takes a stand-in: the mental arithmetic set, or SAM-40.

    `settings` are `subjects`; `duration`, the seconds taken from each recording; `window`, in seconds;
    `per_subject`, whether each subject has models of their own; `frames`, whether the classical classifiers read
    `"all"` frames or their `"mean"`; the CNNs' `epochs`; `gan_epochs`; the `width` of the CNNs and the
    generator; `n_splits`, the number of 70/30 splits; and `generator_activation`, `"leaky_relu"` or `"relu"`.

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
        note = "The activations are leaky ReLUs, as the paper's text says, and a tanh at the end."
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
            *self._ours("table_7", frame),
            notes=[
                self._departures("table_7"),
                "The other tables use Model 2, as the paper does, whichever scores best here. The paper gives it "
                "97.29% in this table and 95.82% in Table 8.",
            ],
        )

    def table_8(self) -> Table:
        """Table 8: the CNN and the DCGAN as classifiers, in the paper's subject-wise analysis."""
        return self._scores(8, "The CNN and the DCGAN as classifiers", _by_class, [_F_MEASURE])

    def table_9(self) -> Table:
        """Table 9: the DCGAN with subjects mixed, as the paper has them, and with subjects held out."""
        notes = ['The paper calls this "subject-independent", but mixes the subjects before it splits.']
        if len(np.unique(self.trials.subject)) < 2:
            notes.append("Our data has one subject, so none can be held out.")
        if not self.settings.per_subject:
            notes.append(
                "This table needs several recordings of each state, as in the original data or SAM-40. With "
                "per_subject=False, Table 8 pools the subjects too, so these are its DCGAN rows."
            )
        return self._scores(9, "The DCGAN on all subjects together", _by_class, notes)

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
                f"{_ICA} {_DEPARTURES['GTCC']} {_DEPARTURES['CNN']}",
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

    def figure_8(self) -> Figure:
        """Figure 8: how the GTCC, MFCC and DWT features are distributed. The paper shows one class, and we show all."""
        figure, axes = self._panels(2, 3, (4.2, 3.4))
        sets = {name: self._feature_set(name, self.settings.frames) for name in ("GTCC", "MFCC", "DWT")}
        for column, (name, features) in zip(
            axes.T, SharedSteps(sets).fit_transform(self.trials).items(), strict=True
        ):
            _figures.draw_distribution(column, name, features, np.asarray(self.trials.y))
        return self._labelled(figure, "Figure 8. The features of all windows, by class")

    def figure_importance(self) -> Figure:
        """Figure 9: each feature set's Fisher ratio and logistic-regression weight, and the best single features."""
        figure, axes = self._panels(2, 2, (6.2, 4.6))
        _importance.draw(self._measured_features(), axes)
        return self._labelled(figure, f"Figure 9. Feature importance ({self._held_out_in_words()})")

    def figure_11(self) -> Figure:
        """Figure 11: the DCGAN's held-out accuracy under four optimisers. The tables use Adam, whichever wins."""
        curves = {_OPTIMIZERS[name]: own for (_, name), own in self._curves(self._runs("figure_11")).items()}
        figure, axes = self._panels(1, 1, (9, 4.6))
        _figures.draw_curves(axes[0, 0], curves, "accuracy", training=False)
        axes[0, 0].set_title(f"GTCC+MFCC, all at a rate of 0.0002; {self._held_out_in_words()}", fontsize=10)
        return self._labelled(figure, "Figure 11. Four optimisers for the DCGAN's discriminator")

    def figure_roc(self) -> Figure:
        """Figures 13, 19, 26 and 33: the ROC curves of the PNN and the DCGAN on the test windows."""
        sides = self._sides("figure_roc")
        figure, axes = self._panels(len(next(iter(sides.values()))), len(sides), (5.2, 4.2))
        for column, reports in zip(axes.T, sides.values(), strict=True):
            for ax, ((features, classifier), report) in zip(column, reports.items(), strict=True):
                plots.roc(report, ax)
                ax.set_title(f"{classifier} on {features}\n{textwrap.fill(split_of(report), 60)}", fontsize=9)
        return self._labelled(
            figure, "ROC curves, each class against the rest (after Figures 13, 19, 26 and 33)"
        )

    def figure_learning_curves(self) -> Figure:
        """Figures 20, 21, 27 and 28: the accuracy and loss of the CNN and the DCGAN at each epoch."""
        curves = self._curves(self._runs("figure_learning_curves"))
        figure, axes = self._panels(len(curves), 2, (6, 3.8))
        for row, ((model, _), own) in zip(axes, curves.items(), strict=True):
            for ax, metric in zip(row, ("accuracy", "loss"), strict=True):
                _figures.draw_curves(ax, {_NETWORKS[model]: own}, metric, training=True)
        title = f"Learning on GTCC+MFCC (after Figures 20, 21, 27 and 28; {self._held_out_in_words()})"
        return self._labelled(figure, title)

    def _runs(self, name: str) -> list[Run]:
        if name in ("table_10", "figure_importance"):
            return [self._pooled_run("cepstral_cnn")]
        if name == "figure_11":
            return [self._pooled_run("dcgan", optimizer) for optimizer in _OPTIMIZERS]
        if name == "figure_learning_curves":
            return [self._pooled_run(model, "adam") for model in _NETWORKS]
        if name == "figure_roc":
            return self._cell_runs(_ROC_CELLS, self._splits)
        if name == "table_7":
            return self._cell_runs([("GTCC+MFCC", variant) for variant in VARIANTS], self._splits)
        if name in ("table_3", "table_4") or name not in PUBLISHED:
            return super()._runs(name)
        splits: Sequence[Split] = self._splits
        if name == "table_9":
            splits = [Split("shuffled", False), Split("subject", False)][
                : len(np.unique(self.trials.subject))
            ]
        # The pairs of features and classifier that the published table has.
        return self._cell_runs(list(dict.fromkeys(row[:2] for row in PUBLISHED[name].index)), splits)

    def _held_out_in_words(self) -> str:
        return f"one split, 30% of the {'recordings' if self.settings.per_subject else 'subjects'} held out"

    def _layers(self, number: int, network: str, layers: Mapping[str, tuple[str, int]], note: str) -> Table:
        ours = Ours(by_layer(layers), "Read from the built model, at the paper's size whatever the data.")
        table = self._table(
            f"Table {number}. The {network}'s layers", PUBLISHED[f"table_{number}"], ours, None, [note]
        )
        return dataclasses.replace(
            table, _alert="This table depends on neither the data nor the size of the run."
        )

    def _sides(self, name: str) -> dict[str, _Reports]:
        """The reports of the chosen models, by protocol."""
        cells: dict[Split, list[Cell]] = {}
        for run in self._wanted(self._runs(name)):
            cells.setdefault(Split(run.options["split"], run.options["per_subject"]), []).append(run.variant)
        return {split.protocol: self._reports(own, split) for split, own in cells.items()}

    def _ours(self, name: str, frame: Callable[[_Reports], pd.DataFrame]) -> tuple[Ours | None, Ours | None]:
        sides = {
            protocol: Ours(frame(own), method_of(own.values())) for protocol, own in self._sides(name).items()
        }
        return sides.get(PAPER), sides.get(LEAK_FREE)

    def _departures(self, name: str) -> str:
        words = " ".join(word for run in self._runs(name) for word in run.variant).replace("Model", "CNN")
        return " ".join(
            [_ICA, *(text for word, text in _DEPARTURES.items() if word in words.replace("MFCC", "GTCC"))]
        )

    def _scores(
        self, number: int, title: str, frame: Callable[[_Reports], pd.DataFrame], notes: Sequence[str]
    ) -> Table:
        name = f"table_{number}"
        ours = self._ours(name, frame)
        return self._table(
            f"Table {number}. {title}", PUBLISHED[name], *ours, notes=[self._departures(name), *notes]
        )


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
