"""The request that TF Serving runs before it lets clients reach a new version."""

from pathlib import Path

import numpy as np
import tensorflow as tf


def write(folder: Path, window_shape: tuple[int, int]) -> None:
    """Writes one `PredictionLog` record with a window of noise, so that no recording is ever shipped."""
    signal = np.random.default_rng(0).normal(size=(1, *window_shape)).astype(np.float32)
    # Five nested fields are not worth tensorflow-serving-api, which constrains the version of TensorFlow.
    model_spec = _field(3, b"serving_default")
    named_input = _field(1, b"signal") + _field(2, tf.make_tensor_proto(signal).SerializeToString())
    predict_request = _field(1, model_spec) + _field(2, named_input)
    predict_log = _field(1, predict_request)
    with tf.io.TFRecordWriter(str(folder / "assets.extra" / "tf_serving_warmup_requests")) as writer:
        writer.write(_field(6, predict_log))


def _field(number: int, payload: bytes) -> bytes:
    """A length-delimited protobuf field with a number under 16."""
    header, size = [number << 3 | 2], len(payload)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*header, size]) + payload
