"""Solving a model's only trained layer at once, in place of gradient descent."""

import keras
import numpy as np

from keras_biosig._task import Classification, Task
from keras_biosig._task.linear import Linear, solve  # noqa: F401  # `solve` was released here.
from keras_biosig.augment.examples import Examples
from keras_biosig.training.loop import History

PROCEDURES = ("lda", "logistic", "ridge")


def run_closed_form(
    head: keras.Model,
    examples: Examples,
    procedure: str,
    C: float,
    adjust: bool,
    *callbacks: keras.callbacks.Callback,
    task: Task | None = None,
) -> History:
    """Writes the solution into `head`, which is a batch norm and the last layer. With `adjust`, it starts from the
    weights there. To the callbacks, this is one epoch.
    """
    norm, classifier = head.get_layer("normalize"), head.get_layer("classifier")
    task = task or Classification(np.arange(classifier.units))
    watchers = keras.callbacks.CallbackList(list(callbacks), model=head, epochs=1, steps=1, verbose=0)
    watchers.on_train_begin()
    watchers.on_epoch_begin(0)
    features, targets = examples.array(), np.asarray(examples.targets)
    weights = np.ones(len(examples)) if examples.weights is None else examples.weights[examples.origin]
    (mean, variance), (kernel, bias) = norm.get_weights(), classifier.get_weights()
    kernel = kernel / np.sqrt(variance + norm.epsilon)[:, None]
    linear = task.solve(
        procedure, C, features, targets, weights, Linear(kernel, bias - mean @ kernel) if adjust else None
    )
    # With the true statistics in the batch norm, a later `model.fit` goes on from this solution.
    # In pieces, since `var` and a product in float64 would each copy all the features.
    mean, pieces = (
        features.mean(axis=0, dtype=np.float64),
        np.array_split(features, 1 + features.nbytes // 2**24),
    )
    variance = sum(np.sum((piece - mean) ** 2, axis=0) for piece in pieces) / len(features)
    norm.set_weights([mean, variance])
    classifier.set_weights(
        [linear.kernel * np.sqrt(variance + norm.epsilon)[:, None], linear.bias + mean @ linear.kernel]
    )

    scores = task.scores(
        task.activate(np.concatenate([piece @ linear.kernel for piece in pieces]) + linear.bias),
        targets,
        weights,
    )
    for callback in callbacks:  # One by one, since the list would give them a copy to add to.
        callback.on_epoch_end(0, scores)
    watchers.on_train_end(scores)
    return {name: [value] for name, value in scores.items()}
