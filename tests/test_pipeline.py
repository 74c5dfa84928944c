import keras
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import keras_biosig as kb
from keras_biosig.augment.examples import Examples
from keras_biosig.pipeline import to_dataset


@pytest.fixture
def trials():
    """Ten windows whose first sample is eight times their index."""
    return kb.Trials(np.arange(80).reshape(5, 1, 16), list("abcab"), sfreq=8).windows(1)


def one_epoch(dataset):
    return [np.concatenate(column) for column in zip(*dataset.as_numpy_iterator(), strict=True)]


def test_batches_come_in_order(trials):
    dataset = trials.to_tf_dataset(batch_size=4)
    assert len(dataset) == 3
    assert dataset.element_spec[0].shape.as_list() == [None, 1, 8]
    assert [len(targets) for _, targets in dataset] == [4, 4, 2]
    signals, targets = one_epoch(dataset)
    assert_array_equal(signals, trials.X)
    assert_array_equal(targets, trials.targets)


def test_unlabelled_trials_give_signals_only(trials):
    (batch,) = kb.Trials(trials.X, None, 8).to_tf_dataset()
    assert_array_equal(batch, trials.X)


def test_each_epoch_is_a_new_permutation_with_matching_targets(trials):
    dataset = trials.to_tf_dataset(batch_size=3, shuffle=True, seed=0)
    orders = set()
    for _ in range(3):
        signals, targets = one_epoch(dataset)
        order = signals[:, 0, 0].astype(int) // 8
        assert sorted(order) == list(range(10))
        assert_array_equal(targets, trials.targets[order])
        orders.add(tuple(order))
    assert len(orders) == 3


def test_the_seed_fixes_order_and_noise_of_every_epoch(trials):
    def two_epochs(seed):
        dataset = trials.to_tf_dataset(4, shuffle=True, augment="white_noise", seed=seed)
        return np.stack([one_epoch(dataset)[0] for _ in range(2)])

    assert_array_equal(two_epochs(1), two_epochs(np.int64(1)))
    assert not np.array_equal(two_epochs(1), two_epochs(2))
    assert not np.array_equal(two_epochs(None), two_epochs(None))


def test_noise_is_fresh_each_epoch_and_spares_the_recorded_trials(trials):
    dataset = trials.to_tf_dataset(4, augment="white_noise", seed=0)
    (first, targets), (second, _) = one_epoch(dataset), one_epoch(dataset)
    assert_array_equal(targets, np.tile(trials.targets, 2))
    assert_array_equal([first[:10], second[:10]], [trials.X, trials.X])
    assert (first[10:] != second[10:]).mean() > 0.9


def test_only_batches_that_are_due_are_fetched():
    fetched = []

    def fetch(indices):
        fetched.extend(indices)
        return np.zeros((len(indices), 1, 4), np.float32)

    next(iter(to_dataset(Examples(fetch, 100_000, None), 8, shuffle=True, seed=0)))
    assert 8 <= len(fetched) < 200


def test_endless_epochs_have_even_batches(trials):
    dataset = to_dataset(Examples(trials.signals, 10, trials.targets), 9, shuffle=True, seed=0, endless=True)
    batches = [signals[:, 0, 0] // 8 for signals, _ in dataset.take(4).as_numpy_iterator()]
    assert [len(batch) for batch in batches] == [5] * 4
    first, second = np.reshape(batches, (2, 10)).tolist()
    assert first != second and sorted(first) == sorted(second) == list(range(10))


def test_keras_fits_without_warnings_and_repeats_with_a_seed():
    train, test = (kb.datasets.simulate_emg(30, seed=seed).windows(0.4) for seed in (0, 1))

    def fit():
        dense = keras.layers.Dense(3, activation="softmax", kernel_initializer="zeros")
        signal = keras.Input(train.shape[1:])
        model = keras.Model(signal, dense(keras.ops.log(keras.ops.std(signal, axis=-1) / 40)))
        model.compile(keras.optimizers.SGD(0.5), "sparse_categorical_crossentropy")
        batches = train.to_tf_dataset(16, shuffle=True, augment="white_noise", seed=0)
        model.fit(batches, validation_data=test.to_tf_dataset(), epochs=3, shuffle=False, verbose=0)
        assert model.optimizer.iterations.numpy() == 3 * 8
        return model

    model = fit()
    assert (model.predict(test.to_tf_dataset(7), verbose=0).argmax(axis=1) == test.targets).mean() > 0.9
    assert_array_equal(model.get_weights()[0], fit().get_weights()[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"batch_size": 0}, "`batch_size`"),
        ({"batch_size": 2.5}, "`batch_size`"),
        ({"seed": -1}, "`seed`"),
        ({"seed": "one"}, "`seed`"),
        ({"augment": "whitenoise"}, "Did you mean 'white_noise'"),
    ],
)
def test_bad_arguments(trials, arguments, message):
    with pytest.raises(ValueError, match=message):
        trials.to_tf_dataset(**arguments)


def test_no_trials(trials):
    with pytest.raises(ValueError, match="no trials"):
        trials[:0].to_tf_dataset(augment="white_noise")
