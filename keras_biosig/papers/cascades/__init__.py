"""Chen and colleagues: valence and arousal on DEAP, by cascaded networks on electrode meshes."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import keras_biosig as kb
from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.deap import load_deap
from keras_biosig.evaluation import Report
from keras_biosig.papers._stand_ins import MentalStateStudy
from keras_biosig.papers._study import Settings
from keras_biosig.papers._table import Ours, Table, method_of, split_of
from keras_biosig.papers.cascades import _published as paper
from keras_biosig.trials import Trials

_WINDOW = 1.0
_TEST_SIZE = 0.2
_DEAP_SFREQ = 128.0
#: The pair of SAM-40's tasks that takes the place of each rating.
_SAM40_PAIRS = {"Valence": ("relax", "arithmetic"), "Arousal": ("mirror_image", "stroop")}
_PAPERS_INPUT = {"pool_bins": 1, "noise": 0.0, "shortcut": False}
_RECONSTRUCTED = (
    "Our copy of the paper lacks its method section. The mesh encoder and the training settings are our "
    "reconstruction, and that the paper shuffles windows is our reading."
)
_ONE_RECORDING = (
    "The stand-in has one recording of each class for each subject, so no split within a subject is leak-free. "
    "Its leak-free models are tested on new people, a harder task than DEAP's new videos of the same person."
)
_ONE_TASK = (
    "This table needs the original data, or SAM-40 as the stand-in. The arithmetic recordings have only one pair "
    "of classes, so our figures here repeat those of Tables 2 and 3."
)


@dataclass(frozen=True)
class CascadesSettings(Settings):
    models: Sequence[str] = tuple(paper.MODELS)
    #: Seconds taken from the start of each video or recording.
    duration: float = 60.0
    width: float = 1.0
    epochs: int = 50
    batch_size: int = 64
    learning_rate: float = 1e-4
    #: Independent 80/20 splits within each subject.
    n_splits: int = 1
    #: Folds of subjects, for the arithmetic set's leak-free scores.
    subject_folds: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive_int("subject_folds", self.subject_folds, minimum=2)
        if self.duration < 2 * _WINDOW:
            raise ValueError(f"`duration` must be at least 2 s, for two windows. Received: {self.duration!r}")
        given = self.models if isinstance(self.models, list | tuple) and self.models else [self.models]
        chosen = {checks.one_of("models", name, paper.MODELS) for name in given}
        # In the paper's order, so that naming all four is no departure from it.
        object.__setattr__(self, "models", tuple(name for name in paper.MODELS if name in chosen))


class CascadesStudy(MentalStateStudy[CascadesSettings]):
    """Runs the cascade paper's Tables 1-4 and its accuracy by subject. It takes the arguments of `Study`.

    `data` is DEAP, as `load_deap` takes it; the stand-in is the arithmetic set or SAM-40. `settings` are
    `subjects`, `models` (the rows of Tables 2-4 to run), `duration` (seconds of each recording), `width`,
    `epochs`, `batch_size`, `learning_rate`, `n_splits` (80/20 splits within each subject) and `subject_folds`
    (of the arithmetic set's leak-free split).

    References:
        - Chen and colleagues (2021). Journal of Software. <https://doi.org/10.13328/j.cnki.jos.006123>

    Examples:
        >>> import keras_biosig as kb
        >>> float(kb.papers.CascadesStudy.published["table_2"].loc[("Casc-CNN-LSTM", "PSD mesh"), "Valence"])
        93.15
    """

    citation = (
        "Chen et al. (2021), Emotion classification of spatiotemporal EEG features using hybrid neural "
        "networks, Journal of Software, doi:10.13328/j.cnki.jos.006123"
    )
    protocol = (
        "Each of a subject's 40 one-minute videos is cut into 1 s windows, labelled high if its valence or "
        "arousal was rated above 5. Each subject has models of their own, tested on 20% of the windows. The "
        "paper appears to draw these at random, which puts every video on both sides."
    )
    published = MappingProxyType(
        {
            "table_1": paper.TABLE_1,
            "table_2": paper.TABLE_2,
            "table_3": paper.TABLE_3,
            "table_4": paper.TABLE_4,
            "figure_by_subject": paper.BY_SUBJECT,
        }
    )
    _original, _n_subjects = "DEAP", 32
    _full = CascadesSettings()
    _short = CascadesSettings(list(range(6)), width=0.125, epochs=15, batch_size=16, learning_rate=1e-3)
    _short_sam40 = replace(_short, subjects=list(range(1, 5)), epochs=10)
    _quick = CascadesSettings(
        [1], ("cnn2d_v2", "casc_cnn_cnn"), 5.0, width=0.0625, epochs=1, learning_rate=1e-3
    )

    def table_1(self) -> Table:
        """Table 1: the shapes of one subject's data and labels."""
        windows = self._valence
        count = np.count_nonzero(windows.subject == windows.subject[0])
        chains, meshes = {}, {}
        for name, features in (("RAW/NORM", "norm"), ("PSD", "psd")):
            # The width has no bearing on what the first trained layer receives.
            network = kb.models.CascCNNCNN(
                *windows.shape[1:], 2, windows.sfreq, windows.channel_names, features=features, width=0.01
            )
            mesh = network.get_layer("mesh")
            chains["1D chain", name] = (count, *mesh.input.shape[:0:-1], 1)
            meshes["2D mesh", name] = (count, *mesh.output.shape[1:4])
        shapes = {
            row: [f"{windows.duration:g} s", " x ".join(map(str, shape)), f"{count} x 1"]
            for row, shape in (chains | meshes).items()
        }
        ours = Ours(paper.formats(shapes), "The first subject's windows, as the networks lay them out.")
        return self._table(
            "Table 1. One subject's data and labels", paper.TABLE_1, ours, notes=paper.NOTES[1]
        )

    def table_2(self) -> Table:
        """Table 2: valence from spectra, beside the results that the paper quotes."""
        return self._accuracies(2, "Valence", ["PSD"])

    def table_3(self) -> Table:
        """Table 3: valence from z-scored samples."""
        return self._accuracies(3, "Valence", ["NORM"])

    def table_4(self) -> Table:
        """Table 4: arousal from z-scored samples and from spectra."""
        return self._accuracies(4, "Arousal", ["NORM", "PSD"], [_ONE_TASK] * self._one_recording)

    def figure_by_subject(self) -> Figure:
        """Figures 4 and 6: each subject's valence accuracy, by the two cascades on spectra."""
        figure, axes = self._panels(2, 1, (max(9, 0.4 * len(np.unique(self.trials.subject))), 3.8))
        for ax, model in zip(axes[:, 0], ("casc_cnn_cnn", "casc_cnn_lstm"), strict=True):
            name = paper.MODELS[model][0]
            _subject_bars(ax, *self._reports(model, "psd", "Valence"))
            if self._substitute() is None:
                mean = paper.BY_SUBJECT.loc[name, "Mean"]
                ax.axhline(mean, color="C3", label=f"Published mean ({mean}%)")
            ax.set_title(name, loc="left")
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
        task = self._task("Valence")
        return self._labelled(figure, f"{task} from PSD meshes, by subject (after Figures 4 and 6)")

    def _load_original(self, path: PathLike | None) -> Trials:
        videos = load_deap(path, self.settings.subjects)
        return videos.crop(0, min(self.settings.duration, videos.duration))

    def _load_stand_in(self, path: PathLike | None) -> Trials:
        if self._one_recording and self.settings.subjects is self._quick.subjects:
            # One subject is enough for a quick run on DEAP, but here one must be held out.
            self.settings = replace(self.settings, subjects=[0, 1])
        # At DEAP's rate, a window has the paper's 128 samples and 64 frequencies.
        trials = self._recordings(path, self.settings.duration, _DEAP_SFREQ)
        if self._one_recording and len(np.unique(trials.subject)) < 2:
            raise ValueError(
                "`subjects` must be two or more, since the stand-in's leak-free split holds subjects out. "
                f"Found only subject {trials.subject[0]}."
            )
        return trials

    @property
    def _one_recording(self) -> bool:
        """Whether each subject has a single recording of each class."""
        return self.stand_in == "arithmetic"

    def _task(self, rating: str) -> str:
        if self.stand_in == "sam40":
            return " or ".join(_SAM40_PAIRS[rating]).replace("_", " ").capitalize()
        return "Rest or arithmetic" if self._stand_in else rating

    def _sam40_pair(self, rating: str) -> Trials:
        pair = self.trials[np.isin(np.asarray(self.trials.y), _SAM40_PAIRS[rating])].compact()
        pair.classes = np.unique(np.asarray(pair.y))
        return pair.windows(_WINDOW)

    @cached_property
    def _valence(self) -> Trials:
        return self._sam40_pair("Valence") if self.stand_in == "sam40" else self.trials.windows(_WINDOW)

    @cached_property
    def _arousal(self) -> Trials:
        if self._stand_in:
            return self._valence if self._one_recording else self._sam40_pair("Arousal")
        # Only the labels are kept, since DEAP's signals take 1.3 GB.
        videos, rated = copy.copy(self.trials), load_deap(self._data, self.settings.subjects, "arousal")
        videos.y, videos.classes = rated.y, rated.classes
        return videos.windows(_WINDOW)

    def _decoder(self, model: str, features: str) -> Any:
        return kb.Decoder(
            model,
            {"features": features, "width": self.settings.width, **_PAPERS_INPUT},
            self.settings.epochs,
            seed=self._seed,
            batch_size=self.settings.batch_size,
            learning_rate=self.settings.learning_rate,
        )

    def _compared(self) -> tuple[Trials, Mapping[str, Any]]:
        ours = kb.Decoder(
            "casc_cnn_lstm", {"width": self.settings.width}, self._comparison_epochs(), seed=self._seed
        )
        papers = self._decoder("casc_cnn_lstm", "psd")
        return self._valence, {"Casc-CNN-LSTM, the paper's settings": papers, "Casc-CNN-LSTM, ours": ours}

    def _reports(self, model: str, features: str, rating: str) -> tuple[Report, Report]:
        """Under the paper's protocol, and leak-free."""
        settings, decoder = self.settings, self._decoder(model, features)
        windows = self._valence if rating == "Valence" else self._arousal
        within = {"per_subject": True, "n_splits": settings.n_splits, "test_size": _TEST_SIZE}
        shuffled = self._evaluate(decoder, windows, split="shuffled", **within)
        if self._one_recording:
            return shuffled, self._evaluate(
                decoder, windows, split="subject", n_splits=settings.subject_folds
            )
        if self._stand_in:
            within["test_size"] = 1 / 3  # One of each class's three recordings.
        return shuffled, self._evaluate(decoder, windows, split="trial", **within)

    def _accuracies(self, number: int, rating: str, kinds: list[str], notes: Sequence[str] = ()) -> Table:
        pairs = {}
        for features in kinds:
            for model in self.settings.models:
                name, layout = paper.MODELS[model]
                pairs[name, f"{features} {layout}"] = self._reports(model, features.lower(), rating)
        columns = [self._task(rating), "SD"]
        sides = []
        for reports in zip(*pairs.values(), strict=True):
            scores = [[100 * report.by_subject.mean(), 100 * report.by_subject.std()] for report in reports]
            frame = paper.by_model(dict(zip(pairs, scores, strict=True)), columns)
            sides.append(Ours(frame, method_of(reports, "Mean and SD over subjects.")))
        return self._table(
            f"Table {number}. Accuracy from {' and '.join(kinds)} features (%), published for {rating.lower()}",
            self.published[f"table_{number}"],
            sides[0],
            sides[1],
            [*notes, *[_ONE_RECORDING] * self._one_recording, *paper.NOTES[number], _RECONSTRUCTED],
        )


def _subject_bars(ax: Axes, shuffled: Report, leak_free: Report) -> None:
    """Two bars a subject, each with the chance level of its own test windows."""
    places = np.arange(len(shuffled.by_subject))
    for offset, colour, report in ((-0.2, "C1", shuffled), (0.2, "C0", leak_free)):
        accuracy = 100 * report.by_subject
        label = f"{split_of(report)}: mean {accuracy.mean():.1f}%"
        ax.bar(places + offset, accuracy, 0.4, color=colour, label=label)
        shares = report.predictions.groupby("subject")["true"].value_counts(normalize=True)
        chance = 100 * shares.groupby("subject").max()
        marks = ax.hlines(chance, places + offset - 0.2, places + offset + 0.2, "black", linestyles=":")
    marks.set_label("Chance: the commoner class's share of the test windows")
    ax.set_xticks(places, shuffled.by_subject.index)
    ax.set(xlabel="Subject", ylabel="Test accuracy (%)", ylim=(0, 102))
