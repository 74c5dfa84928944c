"""Each candidate's predictions for training windows that it did not learn from."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from keras_biosig._base import doubts
from keras_biosig._task import Task
from keras_biosig.decoder._candidates import Entrant
from keras_biosig.decoder._committee import Judge, ValueJudge
from keras_biosig.decoder._inner_folds import inner_folds
from keras_biosig.decoder._member import Member, Settings, Shared, examples_of, front_end_of
from keras_biosig.layers.base import SupervisedLayer, all_layers
from keras_biosig.models import FEW_FEATURES
from keras_biosig.trials import Trials, calibrated_lots

#: The `C` of ridge regression that suits most data.
_USUAL = 0.5
#: After a fold, a candidate that learns from labels goes on only with this share of the leader's gain over guessing.
_HOPEFUL = 0.2


@dataclasses.dataclass
class Result:
    entrant: Entrant
    note: str = ""
    #: The decoder's parameters for this candidate.
    settings: Settings = dataclasses.field(default_factory=dict)
    #: Each window's evidence for a `Judge`, from the fold that tested it. None unless every fold has run.
    logs: Any = None
    n_fits: int = 0
    loss: float = np.nan
    score: float = np.nan
    seconds: float = np.nan


class InnerFolds:
    """Runs candidates on some of the training trials. `decoder` makes an unfitted decoder."""

    def __init__(
        self, settings: Settings, task: Task, trials: Trials, weights: np.ndarray, decoder: Callable[..., Any]
    ) -> None:
        self.settings, self.task, self.trials, self.decoder = settings, task, trials, decoder
        self.targets, self.weights = task.encode(trials), weights / weights.mean()
        self.judge = (Judge if self.targets.ndim == 1 else ValueJudge)(self.targets, self.weights)
        self.folds, self.held_out = inner_folds(trials, settings["align"], settings["seed"])
        self._shared: Shared = {}

    def run(self, result: Result, leader: Result | None, is_affordable: Callable[[int], bool]) -> None:
        """Fills in the result. `is_affordable` says whether there is time to fit the front end so many times."""
        entrant = result.entrant
        result.settings = {"model": entrant.model, "model_args": entrant.candidate.model_args or None}
        try:
            member = Member.build(self.settings | result.settings | {"augment": None}, self.task, self.trials)
        except ValueError as error:
            result.note = f"not possible: {error}"
            return
        if entrant.recipe.is_solved:
            layers = all_layers(member.stages.network)
            if not any(isinstance(layer, SupervisedLayer) for layer in layers):
                self._solve(result, [self._features(result, member, None)] * len(self.folds))
            elif is_affordable(len(self.folds)):
                self._race_solved(result, member, leader)
        elif is_affordable(len(self.folds)):
            self._race_network(result, leader)
        if result.logs is not None:
            result.loss = self.judge.tempered(result.logs)[0]
            result.score = self.judge.score(result.logs)

    def _features(self, result: Result, member: Member, taught: np.ndarray | None) -> np.ndarray:
        prepared = member.prepare(self.trials, examples_of(self.trials, self.targets), False, self._shared)
        result.n_fits += 1
        front_end = front_end_of(member.parts[0], self.trials)
        values = front_end.fit(prepared, pooled=False, taught=taught).array()
        return _compressed(values) if values.shape[1] > FEW_FEATURES else values

    def _race_solved(self, result: Result, member: Member, leader: Result | None) -> None:
        """Features that read labels are computed for each fold, so a hopeless candidate stops after the first."""
        by_fold = [self._features(result, member, self.folds[0][0])]
        self._solve(result, by_fold)
        logs, result.logs, test = result.logs, None, self.folds[0][1]
        if leader:
            judge = self.judge.on(test)
            ours, leaders = (judge.tempered(own[test])[0] for own in (logs, leader.logs))
            if judge.guessing - ours < _HOPEFUL * (judge.guessing - leaders):
                result.note = f"stopped after fold 1: its loss was {ours:.3f} against {leaders:.3f}"
                return
        self._solve(result, by_fold + [self._features(result, member, train) for train, _ in self.folds[1:]])

    def _solve(self, result: Result, by_fold: list[np.ndarray]) -> None:
        """Tries ridge regression with a few penalties, and on few features LDA too."""
        folds = self.folds[: len(by_fold)]
        tested = np.concatenate([test for _, test in folds])
        judge, found = self.judge.on(tested), []

        def attempt(procedure: str, C: float | None) -> float:
            logs = np.zeros((len(self.targets), self.task.n_outputs))
            for (train, test), features in zip(folds, by_fold, strict=True):
                linear = self.task.solve(
                    procedure, C or 1.0, features[train], self.targets[train], self.weights[train]
                )
                logs[test] = judge.evidence(self.task.activate(features[test] @ linear.kernel + linear.bias))
            found.append((judge.tempered(logs[tested])[0], logs, {"procedure": procedure, "C": C}))
            return found[-1][0]

        usual = attempt("ridge", _USUAL)
        lowest = min(usual, attempt("ridge", judge.weaker[0]))
        for C in judge.weaker[1:] if lowest < usual else judge.stronger:
            if (loss := attempt("ridge", C)) >= lowest:
                break
            lowest = loss
        for procedure in (
            judge.other_procedures if result.entrant.candidate.n_features <= FEW_FEATURES else ()
        ):
            attempt(procedure, None)
        best = min(found, key=lambda own: own[0])
        _, result.logs, tuned = best if best[0] < (1 - judge.margin) * usual else found[0]
        result.settings |= tuned

    def _race_network(self, result: Result, leader: Result | None) -> None:
        """Trains fold after fold, for as long as the network is ahead on the windows tested so far."""
        settings = self.settings | result.settings | {"verbose": 0, "channel_names": None}
        settings.pop("class_weight", None)  # It is in the weights already.
        adapts = (settings["align"] or settings["ring"]) and self.held_out in ("subjects", "sessions")
        logs, tested = np.zeros((len(self.targets), self.task.n_outputs)), np.empty(0, dtype=int)
        for result.n_fits, (train, test) in enumerate(self.folds, start=1):
            try:
                fitted = self.decoder(**settings).fit(self.trials[train], sample_weight=self.weights[train])
            except ValueError as error:
                result.note = f"not possible: {error}"
                return
            with doubts.collected():  # They concern no prediction that the user has asked for.
                for rows, lot in calibrated_lots(self.trials[test], fitted.calibrate if adapts else None):
                    answers = getattr(fitted, "predict_proba", fitted.predict)(lot)
                    logs[test[rows]] = self.judge.evidence(self.task.as_outputs(answers))
            tested = np.r_[tested, test]
            if leader and result.n_fits < len(self.folds):
                ours, leaders = (
                    self.judge.on(tested).tempered(own[tested])[0] for own in (logs, leader.logs)
                )
                if ours > leaders:
                    result.note = (
                        f"stopped after fold {result.n_fits}: its loss was {ours:.3f} against {leaders:.3f}"
                    )
                    return
        result.logs = logs


def _compressed(features: np.ndarray) -> np.ndarray:
    """At most one column for each row, with the same inner products: all that a ridge regression sees."""
    if features.shape[1] <= len(features):
        return features
    products = (features @ features.T).astype(np.float64)
    products[np.diag_indices_from(products)] += 1e-4 * products.diagonal().mean() + 1e-12
    return linalg.cholesky(products, lower=True).astype(np.float32)
