"""The result of an evaluation: scores, and all that is needed to judge them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from keras_biosig.evaluation._auc import mean_auc
from keras_biosig.evaluation._uncertainty import Basis, Uncertainty
from keras_biosig.evaluation.display import Page, p_text
from keras_biosig.evaluation.explanation import Explanation
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.runner.cache import package_versions
from keras_biosig.evaluation.splits import GROUP_NOUN, Fold
from keras_biosig.trials import Trials, source_ids


class Report:
    """Holds the scores of `evaluate`, and no signals. Print it, or leave it as a notebook cell's value.

    With `per_subject=True`, accuracy, balanced accuracy, kappa, AUC and the chance levels are worked out for
    each subject and then averaged, so that every subject counts equally.

    Attributes:
        accuracy: The mean over folds.
        accuracy_std: The sample standard deviation over folds, or over subjects if there are several with
            models of their own. NaN for a single hold-out.
        chance: The commonest class's share of the test labels.
        balanced_accuracy: The mean recall of the classes, over the test trials of all folds.
        balanced_chance: One over the number of classes tested.
        kappa: Cohen's kappa over the test trials of all folds.
        classes: The labels, in the order of `confusion`.
        confusion: Counts of shape `(true, predicted)`, summed over folds.
        per_class: A DataFrame of `precision`, `recall`, `f1` and `support`, with one row per class.
        table: A DataFrame of sizes and scores, with one row per fold. For `"auto"`, `choice` names its models.
        by_subject: A Series of each tested subject's accuracy.
        predictions: A DataFrame with a row for each test trial of each fold: `fold`, `trial` (its index in
            the data), `subject`, `session`, `source`, `true` and `predicted`.
        probabilities: A DataFrame with the rows of `predictions` and one column per class, or None if the
            estimator has no `predict_proba`.
        histories: For each row of `table`, the estimator's per-epoch `history_`; empty if it has none.
        explanation: With `explain=True`, the `Explanation` of the folds' models on their test trials. Else None.
        leaky: Whether some source was on both sides of a fold.
        calibrated: Whether the estimator adapted to the unlabelled test signals.
        data_name: The name of the trials.
        estimator: The estimator, as text.
        split: The `split` that was asked for.
        per_subject: Whether each subject had models of their own.
        protocol: The split as it was carried out, in words.
        notes: Anything else that bears on the scores.
        seed: The seed of the splits.
        versions: The versions of Python and of the packages involved.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> from sklearn.dummy import DummyClassifier
        >>> trials = kb.Trials(np.zeros((20, 1, 10)), ["rest"] * 15 + ["grip"] * 5, sfreq=10)
        >>> report = kb.evaluate(DummyClassifier(), trials)
        >>> report.accuracy, report.chance, report.balanced_accuracy
        (0.75, 0.75, 0.5)
    """

    explanation: Explanation | None = None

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
    ) -> None:
        self.data_name = str(trials.name or "unnamed data")
        self.estimator = estimator
        self.split = split
        self.per_subject = folds[0].subject is not None
        self.calibrated = calibrated
        self.seed = seed
        self.notes = list(notes)
        self.versions = package_versions()
        self.classes = np.asarray(trials.classes)
        self.histories = [outcome.history for outcome in outcomes]
        self.predictions = _predictions(trials, folds, outcomes)
        known = [outcome.probabilities for outcome in outcomes if outcome.probabilities is not None]
        self.probabilities = (
            pd.DataFrame(np.concatenate(known), columns=self.classes) if len(known) == len(outcomes) else None
        )
        self._n_trials, self._n_subjects = len(trials), len(np.unique(trials.subject))
        self.protocol = self._describe_split(folds)

        targets = trials.targets
        matrices = np.array(
            [
                _confusion(targets[fold.test], outcome.predicted, len(self.classes))
                for fold, outcome in zip(folds, outcomes, strict=True)
            ]
        )
        self.confusion = matrices.sum(axis=0)
        self.per_class = pd.DataFrame(_class_scores(self.confusion), pd.Index(self.classes, name="class"))
        self.table = _table(trials, folds, matrices, split)
        if any(outcome.choice for outcome in outcomes):
            self.table["choice"] = [outcome.choice for outcome in outcomes]
        self.leaky = bool(self.table["leaky"].any())

        if self.per_subject:
            subjects = self.table.groupby("subject")
            self.by_subject = subjects["accuracy"].mean()
            pooled = [matrices[rows].sum(axis=0) for rows in subjects.indices.values()]
        else:
            right = self.predictions["true"] == self.predictions["predicted"]
            self.by_subject = right.groupby(self.predictions["subject"]).mean().rename("accuracy")
            pooled = [self.confusion]
        self._averaged_over = "subject" if len(pooled) > 1 else "fold"
        accuracies = self.by_subject if len(pooled) > 1 else self.table["accuracy"]
        self.accuracy = float(accuracies.mean())
        self.accuracy_std = float(accuracies.std())
        # A fold may hold a single class, which would make these meaningless fold by fold.
        means = pd.DataFrame([_scores(matrix) for matrix in pooled]).mean()
        self.chance = float(means["chance"])
        self.balanced_accuracy = float(means["balanced_accuracy"])
        self.balanced_chance = float(means["balanced_chance"])
        self.kappa = float(means["kappa"])

    def _describe_split(self, folds: Sequence[Fold]) -> str:
        parts = ["time blocks held out" if self.split == "blocks" else f"{GROUP_NOUN[self.split]}s held out"]
        parts.append(" or ".join(dict.fromkeys(fold.scheme for fold in folds)))
        if self.per_subject:
            parts.append("per subject")
        elif self._n_subjects > 1 and self.split != "subject":
            parts.append("subjects pooled")
        if self.calibrated:
            parts.append("calibrated on unlabelled test signals")
        return f"{self.split} split ({', '.join(parts)})"

    @property
    def averaged_over(self) -> str:
        """What `accuracy` is a mean over: `"fold"` or `"subject"`."""
        return self._averaged_over

    @property
    def auc(self) -> float:
        """The area under the ROC curve, averaged as `accuracy` is. NaN without probabilities.

        With more than two classes, it is the mean of each class against the rest.

        It is computed within each fold. Folds are pooled only if most trials of a class are tested without any
        other class, and pooling tends to lower it.
        """
        if self.probabilities is None:
            return np.nan
        true, shares, folds = self._class_numbers("true"), self.probabilities.to_numpy(), self._table_rows()
        owners = self.predictions["subject"] if self.per_subject else np.zeros(len(true))
        groups = self.predictions.groupby(owners).indices.values()
        return float(pd.Series([mean_auc(true[own], shares[own], folds[own]) for own in groups]).mean())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `accuracy`, from the spread between subjects or recordings.

        It is Wilson's interval, for as many independent trials as would give that spread. It counts subjects if
        there are five or more, or if two to four are held out or have their own models. Otherwise it counts
        recordings, or time blocks under that split. Folds train on each other's test data, so the variance is
        multiplied by up to 1.75.
        """
        return self._inference[0][0]

    @property
    def p_value(self) -> float:
        """How often a model without skill would reach this balanced accuracy. 1 if the split cannot tell.

        It compares the predictions with every other order of each subject's labels, by a normal approximation and
        without training again. Over subjects, or over recordings of mixed classes, it is the larger of that value
        and a t-test's. The variance is raised as for `interval`.

        It counts subjects if there are five or more. Otherwise it counts recordings, and so holds for these
        people only. Under `split="blocks"` it counts time blocks, if each recording holds several classes.

        The split cannot tell if recordings or subjects of a single class are on both sides, since recognising
        them would give the same score. Nor can it if the only tested recording holds all the classes and is not
        divided into blocks.
        """
        return self._inference[1][0]

    @property
    def units(self) -> dict[str, str]:
        """What `"interval"` and `"p_value"` each count: `"subject"`, `"recording"` or `"time block"`."""
        return {"interval": self._inference[0][1].unit, "p_value": self._inference[1][1].unit}

    @cached_property
    def _inference(self) -> tuple[tuple[tuple[float, float], Basis], tuple[float, Basis]]:
        # On first use and from public fields alone, so that earlier releases' pickles have it too.
        weights = 1 / self.table["n_test"]
        if self.per_subject:
            weights /= self.table.groupby("subject")["fold"].transform("size")
        weight = weights.to_numpy()[self._table_rows()]
        numbers = {column: self._class_numbers(column) for column in ("true", "predicted")}
        rows = self.predictions.assign(weight=weight / weight.sum(), **numbers)
        uncertainty = Uncertainty(rows, self.split, self.per_subject, self.leaky, self._n_trials)
        return uncertainty.interval(), uncertainty.p_value()

    def _table_rows(self) -> np.ndarray:
        """Each prediction's row of `table`."""
        return np.repeat(np.arange(len(self.table)), self.table["n_test"])

    def _class_numbers(self, column: str) -> np.ndarray:
        return pd.Index(self.classes).get_indexer(self.predictions[column])

    def page(self) -> Page:
        """Returns what is printed, in parts: `alert`, `facts`, `tables` and `footer`."""
        count = self._n_subjects if self._averaged_over == "subject" else len(self.table)
        spread = f"; SD {self.accuracy_std:.3f} over {count} {self._averaged_over}s" if count > 1 else ""
        subjects = f"{self._n_subjects} subject{'s' * (self._n_subjects > 1)}"
        ((low, high), interval_basis), (p_value, p_basis) = self._inference
        auc = self.auc
        facts = [
            ("Data", f"{self.data_name}: {self._n_trials} trials, {len(self.classes)} classes, {subjects}"),
            ("Estimator", self.estimator),
            ("Split", self.protocol),
            ("Accuracy", f"{self.accuracy:.3f} (chance {self.chance:.3f}{spread})"),
            ("95% interval", f"{low:.3f} to {high:.3f} ({interval_basis})"),
            ("Balanced accuracy", f"{self.balanced_accuracy:.3f} (chance {self.balanced_chance:.3f})"),
            ("p-value", f"{p_text(p_value)} (balanced accuracy against chance, {p_basis})"),
            ("Kappa", f"{self.kappa:.3f} (chance 0)"),
            *([] if np.isnan(auc) else [("AUC", f"{auc:.3f} (chance 0.5)")]),
            *self._choices(),
            *(("Note", note) for note in self.notes),
        ]
        labels = self.classes.tolist()
        tables = {
            "Classes": self.per_class.rename_axis(None),
            "Confusion (rows true, columns predicted)": pd.DataFrame(self.confusion, labels, labels),
        }
        if len(self.by_subject) > 1:
            tables["Subjects"] = self.by_subject.rename_axis(None).to_frame()
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        alert = (
            "LEAKY: windows of the same source were in both training and test data, so these scores overstate "
            'accuracy on new recordings. Use split="trial" for a clean score.'
        )
        if self.split == "blocks":
            alert = (
                "LEAKY: separate time blocks of the same source were in training and test data. These scores hold "
                "within the recordings, and may overstate accuracy on new ones."
            )
        return Page(alert if self.leaky else None, facts, tables, f"Seed {self.seed}; {versions}")

    def _choices(self) -> list[tuple[str, str]]:
        rows = self.table.to_dict("records") if "choice" in self.table else []
        owners = (f"{row['subject']}, " if self.per_subject else "" for row in rows)
        return [
            ("Choice", f"{owner}fold {row['fold']}: {row['choice']}")
            for owner, row in zip(owners, rows, strict=True)
        ]

    def __str__(self) -> str:
        return self.page().as_text()

    def __repr__(self) -> str:
        return (
            f"<Report: {'LEAKY ' * self.leaky}accuracy {self.accuracy:.3f}, chance {self.chance:.3f}, "
            f"{self.data_name}, {self.protocol}>"
        )

    def _repr_html_(self) -> str:
        return self.page().as_html()


def _table(trials: Trials, folds: Sequence[Fold], matrices: np.ndarray, split: str) -> pd.DataFrame:
    sources = source_ids(trials)
    rows = []
    for fold, matrix in zip(folds, matrices, strict=True):
        row = {} if fold.subject is None else {"subject": fold.subject}
        row["fold"] = fold.number
        if split in ("session", "subject"):
            row["held_out"] = tuple(np.unique(getattr(trials, split)[fold.test]).tolist())
        leaky = bool(np.isin(sources[fold.test], sources[fold.train]).any())
        sizes = {"n_train": len(fold.train), "n_test": len(fold.test)}
        rows.append(row | sizes | _scores(matrix) | {"leaky": leaky})
    return pd.DataFrame(rows)


def _predictions(trials: Trials, folds: Sequence[Fold], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    tested = np.concatenate([fold.test for fold in folds])
    classes = np.asarray(trials.classes)
    return pd.DataFrame(
        {
            "fold": np.repeat([fold.number for fold in folds], [len(fold.test) for fold in folds]),
            "trial": tested,
            **{column: getattr(trials, column)[tested] for column in ("subject", "session", "source")},
            "true": classes[trials.targets[tested]],
            "predicted": classes[np.concatenate([outcome.predicted for outcome in outcomes])],
        }
    )


def _confusion(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Rows are true classes. The scores below stay defined, and silent, for the lopsided folds of group splits."""
    return np.bincount(true * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def _scores(matrix: np.ndarray) -> dict[str, float]:
    """Balanced accuracy covers the classes that were tested. Kappa is NaN where chance agreement is 1."""
    support, total = matrix.sum(axis=1), matrix.sum()
    tested = support > 0
    accuracy = np.trace(matrix) / total
    agreement = (support / total) @ (matrix.sum(axis=0) / total)
    return {
        "accuracy": float(accuracy),
        "chance": float(support.max() / total),
        "balanced_accuracy": float(np.mean(np.diag(matrix)[tested] / support[tested])),
        "balanced_chance": float(1 / tested.sum()),
        "kappa": float((accuracy - agreement) / (1 - agreement)) if agreement < 1 else np.nan,
    }


def _class_scores(matrix: np.ndarray) -> dict[str, np.ndarray]:
    """A ratio with nothing to count is 0."""
    right, support, chosen = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    return {
        "precision": right / np.maximum(chosen, 1),
        "recall": right / np.maximum(support, 1),
        "f1": 2 * right / np.maximum(support + chosen, 1),
        "support": support,
    }
