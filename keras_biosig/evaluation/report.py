"""The result of an evaluation: scores, and all that is needed to judge them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from keras_biosig.evaluation._folded import Folded, share_sources
from keras_biosig.evaluation._leaks import Leak
from keras_biosig.evaluation._scores import Answers, class_scores, confusion
from keras_biosig.evaluation._uncertainty import Basis, Uncertainty
from keras_biosig.evaluation.display import Page, p_text
from keras_biosig.evaluation.explanation import Explanation
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.runner.cache import package_versions  # noqa: F401  # It was released here.
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials


class Report(Folded):
    """Holds the scores of `evaluate`, and no signals. Print it, or leave it as a notebook cell's value.

    Accuracy, balanced accuracy, kappa, AUC and the chance levels follow one rule: each is a mean over the folds.
    With `per_subject=True` these means are then averaged over the subjects, so that every subject counts equally.

    Attributes:
        accuracy: The mean over folds.
        accuracy_std: The sample standard deviation over folds, or over subjects if there are several with
            models of their own. NaN for a single hold-out.
        chance: The commonest class's share of the test labels.
        balanced_accuracy: The mean recall of the classes. A class's recall is a mean over the folds that test it.
        balanced_chance: One over the number of classes tested.
        kappa: Cohen's kappa. If some fold tests a single class, it is that of the folds' mean confusion matrix.
        classes: The labels, in the order of `confusion`.
        confusion: Counts of shape `(true, predicted)`, summed over folds.
        per_class: A DataFrame of `precision`, `recall`, `f1` and `support`, from `confusion`.
        table: A DataFrame of sizes and scores, with one row per fold. For `"auto"`, `choice` names its models.
        by_subject: A Series of each tested subject's accuracy.
        predictions: A DataFrame with a row for each test trial of each fold: `fold`, `trial` (its index in
            the data), `subject`, `session`, `source`, `true`, `predicted` and `run`.
        probabilities: A DataFrame with the rows of `predictions` and one column per class, or None if the
            estimator has no `predict_proba`.
        histories: For each row of `table`, the estimator's per-epoch `history_`; empty if it has none.
        explanation: With `explain=True`, the `Explanation` of the folds' models on their test trials. Else None.
        leaky: Whether a model could score without learning the classes: a source or a copy of a trial was on both
            sides of a fold, or so was a subject, session or run that gives its label away.
        calibrated: Whether the estimator adapted to the unlabelled test signals.
        data_name: The name of the trials.
        estimator: The estimator, as text.
        split: The `split` that was asked for, or `"none"` for an estimator that was scored as it is.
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
    # For the pickles of earlier releases.
    _leak: tuple[str, str] | None = None
    _shares_sources = True
    _follows_rule = False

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
        self.classes = np.asarray(trials.classes)
        tested, predicted = self.predictions["trial"], np.concatenate([own.predicted for own in outcomes])
        runs = self.predictions.pop("run")
        self.predictions = self.predictions.assign(
            true=self.classes[trials.targets[tested]], predicted=self.classes[predicted], run=runs
        )
        known = [outcome.probabilities for outcome in outcomes if outcome.probabilities is not None]
        self.probabilities = (
            pd.DataFrame(np.concatenate(known), columns=self.classes) if len(known) == len(outcomes) else None
        )
        answers = self._answers()
        self.confusion = confusion(answers.true, answers.predicted, len(self.classes))
        self.per_class = pd.DataFrame(class_scores(self.confusion), pd.Index(self.classes, name="class"))
        by_fold = pd.DataFrame([answers.at(answers.folds == row).scores() for row in range(len(folds))])
        shared = share_sources(trials, folds)
        self._shares_sources, self._leak, self._follows_rule = (
            any(shared),
            leak and (leak.alert, leak.reason),
            True,
        )
        by_fold.insert(len(by_fold.columns) - 1, "leaky", np.logical_or(shared, bool(leak)))
        self.table = self.table.join(by_fold)
        self._note_choices(outcomes)
        self.leaky = bool(self.table["leaky"].any())

        if self.per_subject:
            self.by_subject = self.table.groupby("subject")["accuracy"].mean()
        else:
            right = self.predictions["true"] == self.predictions["predicted"]
            self.by_subject = right.groupby(self.predictions["subject"]).mean().rename("accuracy")
        over_subjects = self.per_subject and len(self.by_subject) > 1
        self._averaged_over = "subject" if over_subjects else "fold"
        self.accuracy_std = float((self.by_subject if over_subjects else self.table["accuracy"]).std())
        means = answers._replace(probabilities=None).scores()
        self.accuracy, self.chance, self.kappa = means["accuracy"], means["chance"], means["kappa"]
        self.balanced_accuracy, self.balanced_chance = means["balanced_accuracy"], means["balanced_chance"]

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
        return self._answers().scores()["auc"]

    @property
    def roc(self) -> dict[Any, tuple[np.ndarray, np.ndarray, float]]:
        """For each tested class, the false and the true positive rates of the curve behind `auc`, and its area."""
        return {self.classes.tolist()[column]: curve for column, curve in self._answers().curves().items()}

    @property
    def scores(self) -> pd.DataFrame:
        """One row for each subject in each fold: `subject`, `fold`, `n_test`, the scores and the chance levels."""
        return self._scores_by(["subject", "fold"], self._answers()).reset_index()

    @property
    def subject_scores(self) -> pd.DataFrame:
        """The same with one row for each subject. Subjects who share models are scored on all their trials at once."""
        answers = self._answers()
        if self.per_subject:
            return self._scores_by(["subject"], answers)
        table = self._scores_by(["subject"], answers._replace(folds=0 * answers.folds, probabilities=None))
        return table.assign(auc=self._scores_by(["subject"], answers)["auc"])

    @property
    def decisions(self) -> pd.DataFrame | None:
        """Where each subject has one class, as patients and controls do, one decision for each. Otherwise None.

        The columns are `true`, `predicted` and `confidence`, which is that class's mean probability over the
        subject's test trials, or its share of the predictions if there are no probabilities.
        """
        true, answers = self.predictions.groupby("subject")["true"], self._answers()
        if true.ngroups < 2 or true.nunique().max() > 1:
            return None
        votes = (
            np.eye(len(self.classes))[answers.predicted]
            if self.probabilities is None
            else answers.probabilities
        )
        means = pd.DataFrame(votes).groupby(self.predictions["subject"]).mean().to_numpy()
        return (
            true.first()
            .to_frame()
            .assign(predicted=self.classes[means.argmax(axis=1)], confidence=means.max(axis=1))
        )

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

        The split cannot tell if copies, or recordings or subjects that give their label away, are on both sides, since
        recognising them would give the same score. Nor can it if the only tested recording holds all the classes and
        is not divided into blocks.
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
        shared = self.leaky and self._shares_sources
        uncertainty = Uncertainty(rows, self.split, self.per_subject, shared, self._n_trials)
        return uncertainty.interval(), uncertainty.p_value(self._leak[1] if self._leak else "")

    def _answers(self) -> Answers:
        owners = pd.factorize(self.predictions["subject"])[0] * self.per_subject
        shares = None if self.probabilities is None else self.probabilities.to_numpy()
        true, predicted = self._class_numbers("true"), self._class_numbers("predicted")
        return Answers(true, predicted, shares, self._table_rows(), owners)

    def _scores_by(self, columns: list[str], answers: Answers) -> pd.DataFrame:
        groups = self.predictions.groupby(columns)
        numbers, sizes = groups.ngroup().to_numpy(), groups.size().to_frame("n_test")
        rows = [answers.at(numbers == number).scores() for number in range(len(sizes))]
        return sizes.join(pd.DataFrame(rows, sizes.index))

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
            *self._rule(),
            *self._decided(),
            *self._choices(),
            *(("Note", note) for note in self.notes),
        ]
        labels = self.classes.tolist()
        tables = {
            "Classes": self.per_class.rename_axis(None),
            "Confusion (rows true, columns predicted)": pd.DataFrame(self.confusion, labels, labels),
        }
        if len(self.by_subject) > 1:
            tables["Subjects"] = pd.concat([self.by_subject, self.decisions], axis=1).rename_axis(None)
        alert = (
            "LEAKY: windows of the same source were in both training and test data, so these scores overstate "
            'accuracy on new recordings. Use split="trial" for a clean score.'
        )
        if self.split == "blocks":
            alert = (
                "LEAKY: separate time blocks of the same source were in training and test data. These scores hold "
                "within the recordings, and may overstate accuracy on new ones."
            )
        if self._leak and not self._shares_sources:
            alert = self._leak[0]
        return Page(alert if self.leaky else None, facts, tables, self._footer())

    def _rule(self) -> list[tuple[str, str]]:
        if len(self.table) < 2 or not self._follows_rule:
            return []
        then = ", and then over subjects" if self._averaged_over == "subject" else ""
        return [
            ("Averaging", f"Each score above is a mean over folds{then}. The tables count all test trials.")
        ]

    def _decided(self) -> list[tuple[str, str]]:
        if (decisions := self.decisions) is None:
            return []
        right, commonest = (
            (decisions["true"] == decisions["predicted"]).sum(),
            decisions["true"].value_counts().max(),
        )
        return [("Subjects", f"{right} of {len(decisions)} are decided rightly (chance {commonest})")]

    def __repr__(self) -> str:
        return (
            f"<Report: {'LEAKY ' * self.leaky}accuracy {self.accuracy:.3f}, chance {self.chance:.3f}, "
            f"{self.data_name}, {self.protocol}>"
        )
