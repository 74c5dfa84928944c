"""The result of evaluating a regressor."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from keras_biosig.evaluation._folded import Folded, share_sources
from keras_biosig.evaluation._leaks import Leak
from keras_biosig.evaluation._uncertainty import ENOUGH_SUBJECTS, Basis, r2_interval
from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials, group_ids, numbered_values, positions, source_ids, values_of

_SHARED = (
    "LEAKY: windows of the same source were in both training and test data, so these scores overstate what new "
    'recordings would give. Use split="trial" or split="blocks" for a clean score.'
)


class RegressionReport(Folded):
    """Holds the scores of `evaluate` for continuous targets. Print it, or leave it as a notebook cell's value.

    R² is the share of a target's variance that the predictions explain: 1 is perfect, and 0 is no better than the
    test trials' own mean. Scores take the test trials of all folds together, since one fold may hold little variance.
    With `per_subject=True` they are computed for each subject, and then averaged.

    It also has the `data_name`, `estimator`, `split`, `per_subject`, `protocol`, `calibrated`, `histories`, `notes`,
    `seed` and `versions` of a `Report`.

    Attributes:
        r2: The R² of all outputs, each weighted by its variance. This suits outputs of one unit.
        r2_unweighted: The plain mean of the outputs' R², for outputs of different units.
        chance: The `r2` of always answering the training trials' mean, which is 0 or a little less.
        interval: The 95% confidence interval of `r2`, by a jackknife. It counts what `Report.interval` does.
        per_output: A DataFrame with a row for each output: `r2`, its interval from `low` to `high`, Pearson's
            `correlation`, and the errors `rmse` and `mae` in the output's own unit. `chance_r2` and `chance_rmse` are
            those of answering the mean. A constant output has no R².
        by_subject: A Series of each tested subject's `r2`.
        table: A DataFrame of sizes and `r2`, with one row per fold. For `"auto"`, `choice` names its models.
        predictions: A DataFrame with a row for each test trial of each fold: `fold`, `trial`, `subject`, `session`,
            `source`, `run`, and the `time` of its end within the `recording` of that number.
        true: A DataFrame with the rows of `predictions`, and one column for each output.
        predicted: The same for the predictions.
        leaky: Whether a model could score without reading the values from the signals.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.linear_model import Ridge
        >>> X = np.random.default_rng(0).normal(size=(100, 1, 5))
        >>> report = kb.evaluate(Ridge(), kb.Trials(X, None, sfreq=10, values=X[:, 0, -1]))
        >>> round(report.r2, 2), report.chance <= 0
        (1.0, True)
    """

    def __init__(
        self,
        trials: Trials,
        folds: Sequence[Fold],
        outcomes: Sequence[Outcome],
        *,
        estimator: str,
        split: str,
        calibrated: bool,
        seed: int,
        notes: Sequence[str],
        leak: Leak | None = None,
    ) -> None:
        super().__init__(trials, folds, outcomes, estimator, split, calibrated, seed, notes)
        values, tested = values_of(trials), self.predictions["trial"].to_numpy()
        names = trials.value_names or numbered_values(values.shape[1])
        true, predicted = values[tested], np.concatenate([outcome.predicted for outcome in outcomes])
        means = np.array(
            [values[fold.train if len(fold.train) else fold.test].mean(axis=0) for fold in folds]
        )
        self.true, self.predicted = pd.DataFrame(true, columns=names), pd.DataFrame(predicted, columns=names)
        self.predictions["time"] = trials.onset[tested] + trials.duration
        self.predictions["recording"] = positions(trials)[0][tested]

        def r2_by(groups: np.ndarray) -> list[float]:
            return [_r2(true[groups == own], predicted[groups == own])[-1] for own in range(groups.max() + 1)]

        subjects = group_ids(trials.subject[tested])
        self.by_subject = pd.Series(
            r2_by(subjects), pd.Index(np.unique(trials.subject[tested]), name="subject"), name="r2"
        )
        self.table["r2"] = r2_by(self._table_rows())
        self._note_choices(outcomes)
        is_shared = split != "blocks" and any(share_sources(trials, folds))
        self._alert = _SHARED if is_shared else leak and leak.alert
        self.leaky = bool(self._alert)

        owners = (
            [subjects == own for own in range(subjects.max() + 1)] if self.per_subject else [subjects >= 0]
        )
        each = [_scores(true[own], predicted[own], means[self._table_rows()][own]) for own in owners]
        scores = pd.concat(each).groupby(level=0).mean()
        self._basis, units = self._units(subjects, source_ids(trials)[tested])
        if len(owners) > 1:
            errors = _without_each(1 - np.array([own["r2"] for own in each]))
            bounds = r2_interval(
                errors, np.full_like(errors, len(owners) - 1), scores["r2"].to_numpy(), False
            )
        else:
            bounds = r2_interval(
                *_squares_without_each(true, predicted, units), scores["r2"].to_numpy(), len(folds) > 1
            )
        scores.insert(1, "low", bounds[0])
        scores.insert(2, "high", bounds[1])
        self.per_output, overall = scores[:-1].set_axis(pd.Index(names, name="output")), scores.iloc[-1]
        self.r2, self.chance = float(overall["r2"]), float(overall["chance_r2"])
        self.r2_unweighted = float(self.per_output["r2"].mean())
        self.interval = float(overall["low"]), float(overall["high"])

    def _units(self, subjects: np.ndarray, sources: np.ndarray) -> tuple[Basis, np.ndarray]:
        """What the interval counts, and each prediction's number among those."""
        fewest = 2 if self.per_subject or self.split == "subject" else ENOUGH_SUBJECTS
        if subjects.max() + 1 >= fewest:
            noun, units = "subject", subjects
        elif self.split == "blocks":
            noun, units = (
                "time block",
                group_ids(self.predictions["recording"].to_numpy(), self._table_rows()),
            )
        else:
            noun, units = "recording", group_ids(sources)
        return Basis(noun, int(units.max()) + 1), units

    def page(self) -> Page:
        """Returns what is printed, in parts: `alert`, `facts`, `tables` and `footer`."""
        count, (low, high) = len(self.per_output), self.interval
        weighting = (
            f"; outputs weighted by variance, or {self.r2_unweighted:.3f} as a plain mean"
            if count > 1
            else ""
        )
        facts = [
            (
                "Data",
                f"{self.data_name}: {self._n_trials} trials, {count} output(s), {self._n_subjects} subject(s)",
            ),
            ("Estimator", self.estimator),
            ("Split", self.protocol),
            ("R²", f"{self.r2:.3f} (always answering the mean {self.chance:.3f}{weighting})"),
            ("95% interval", f"{low:.3f} to {high:.3f} ({self._basis})"),
            *self._choices(),
            *(("Note", note) for note in self.notes),
        ]
        errors = {name: self.per_output[name].map("{:.4g}".format) for name in ("rmse", "mae", "chance_rmse")}
        tables = {"Outputs (errors in their own units)": self.per_output.assign(**errors).rename_axis(None)}
        if len(self.by_subject) > 1:
            tables["Subjects"] = self.by_subject.to_frame().rename_axis(None)
        return Page(self._alert, facts, tables, self._footer())

    def __repr__(self) -> str:
        return (
            f"<RegressionReport: {'LEAKY ' * self.leaky}R² {self.r2:.3f}, chance {self.chance:.3f}, "
            f"{self.data_name}, {self.protocol}>"
        )


def _with_total(squares: np.ndarray) -> np.ndarray:
    """One more column, for all outputs together."""
    return np.concatenate([squares, squares.sum(axis=-1, keepdims=True)], axis=-1)


def _centred(values: np.ndarray) -> np.ndarray:
    """Exactly zero for a constant output, whose mean may be rounded."""
    return np.where(np.ptp(values, axis=0), values - values.mean(axis=0), 0)


def _r2(true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    errors, spreads = (_with_total(np.sum(own**2, axis=0)) for own in (true - predicted, _centred(true)))
    return 1 - errors / np.where(spreads, spreads, np.nan)


def _scores(true: np.ndarray, predicted: np.ndarray, guessed: np.ndarray) -> pd.DataFrame:
    """A row for each output, and a last one with the R² of all."""
    ours, theirs = _centred(predicted), _centred(true)
    norms = np.linalg.norm(ours, axis=0) * np.linalg.norm(theirs, axis=0)
    columns = {
        "r2": _r2(true, predicted),
        "correlation": np.sum(ours * theirs, axis=0) / np.where(norms, norms, np.nan),
        "rmse": np.sqrt(np.mean((true - predicted) ** 2, axis=0)),
        "mae": np.mean(np.abs(true - predicted), axis=0),
        "chance_r2": _r2(true, guessed),
        "chance_rmse": np.sqrt(np.mean((true - guessed) ** 2, axis=0)),
    }
    return pd.DataFrame({name: pd.Series(column) for name, column in columns.items()})


def _without_each(sums: np.ndarray) -> np.ndarray:
    return sums.sum(axis=0) - sums


def _squares_without_each(
    true: np.ndarray, predicted: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sums of squared errors and of squared deviations, with each unit left out in turn."""
    centred = _centred(true)
    errors, squares, sums, counts = (
        _without_each(pd.DataFrame(own).groupby(units).sum().to_numpy())
        for own in ((true - predicted) ** 2, centred**2, centred, np.ones_like(true))
    )
    return _with_total(errors), _with_total(squares - sums**2 / np.maximum(counts, 1))
