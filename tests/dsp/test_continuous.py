import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from keras_biosig.dsp import Butterworth, ExponentialStandardize
from keras_biosig.dsp.continuous import checked_steps, step_from_description

SIGNALS = np.random.default_rng(0).normal(4200, 30, size=(3, 600))
STEPS = [Butterworth((4, 40)), Butterworth((None, 30), 4), Butterworth((1, None)), ExponentialStandardize()]
each_step = pytest.mark.parametrize("step", STEPS, ids=repr)


@pytest.mark.parametrize(
    ("band", "edges", "kind"), [((4, 40), (4, 40), "band"), ((None, 30), 30, "low"), ((2, None), 2, "high")]
)
def test_butterworth_equals_scipy_after_a_long_constant_past(band, edges, kind):
    padded = np.pad(SIGNALS, ((0, 0), (5000, 0)), mode="edge")
    expected = signal.lfilter(*signal.butter(3, edges, kind, fs=250), padded)[:, 5000:]
    np.testing.assert_allclose(Butterworth(band).apply(SIGNALS, 250), expected, atol=1e-5)


@pytest.mark.parametrize(("decay", "floor"), [(0.999, 1e-4), (0.9, 25.0)])
def test_standardize_equals_pandas(decay, floor):
    table = pd.DataFrame(SIGNALS.T)
    centred = table - table.ewm(alpha=1 - decay).mean()
    expected = centred / np.sqrt((centred**2).ewm(alpha=1 - decay).mean()).clip(lower=floor)
    np.testing.assert_allclose(
        ExponentialStandardize(decay, floor).apply(SIGNALS, 250), expected.T, atol=1e-9
    )


def test_a_flat_channel_standardizes_to_zero():
    assert not ExponentialStandardize().apply(np.full((1, 500), 4200.1), 250).any()


@each_step
@given(cuts=st.lists(st.integers(0, 600), max_size=8))
def test_any_chunking_equals_the_whole(step, cuts):
    push = step.start(250)
    chunks = [push(chunk) for chunk in np.split(SIGNALS, sorted(cuts), axis=1)]
    np.testing.assert_array_equal(np.hstack(chunks), step.apply(SIGNALS, 250))


@each_step
def test_refused_chunks_and_reused_buffers_leave_the_state_alone(step):
    push, buffer = step.start(250), SIGNALS[:, :300].copy()
    push(buffer)
    np.testing.assert_array_equal(buffer, SIGNALS[:, :300])
    buffer[:] = np.nan
    for bad, message in [(buffer, "has nan"), (SIGNALS[:2], "3 channels"), (SIGNALS[0], "shape")]:
        with pytest.raises(ValueError, match=message):
            push(bad)
    np.testing.assert_array_equal(push(SIGNALS[:, 300:]), step.apply(SIGNALS, 250)[:, 300:])


@each_step
def test_integer_counts_do_not_overflow(step):
    counts = SIGNALS.astype(np.uint16)
    np.testing.assert_array_equal(step.apply(counts, 250), step.apply(counts.astype(float), 250))


@pytest.mark.parametrize("step", [*STEPS, Butterworth(np.array([0, 40]), np.int64(2))], ids=repr)
def test_descriptions_survive_json_and_rebuild_the_step(step):
    description = json.loads(json.dumps(step.describe()))
    assert description == step.describe()
    assert {step_from_description(description)} == {step}
    with pytest.raises(dataclasses.FrozenInstanceError):
        step.order = 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *[
            (lambda band=band: Butterworth(band), "`band`")
            for band in (4, "48", (40, 4), (None, None), (0, None), (-1, 4), (4, 0), (4, np.nan), (1, 2, 3))
        ],
        (lambda: Butterworth((4, 40), 0), "`order`"),
        (lambda: Butterworth((4, 40)).start(80), "Nyquist"),
        (lambda: ExponentialStandardize(1), "`decay`"),
        (lambda: ExponentialStandardize(floor=0), "`floor`"),
        (lambda: ExponentialStandardize().start(0), "`sfreq`"),
        (lambda: step_from_description({"step": "Whiten"}), "`step`"),
        (lambda: step_from_description({"step": "Butterworth"}), "band, order"),
        (lambda: step_from_description("Butterworth"), "dict"),
        (lambda: checked_steps([(4, 40)]), "`preprocess`"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
