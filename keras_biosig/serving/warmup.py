"""The request that TF Serving runs before it lets clients reach a new version."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tensorflow as tf

from keras_biosig.serving._signature import Further, Served, signature_of


def write(folder: Path, window_shape: Served, further: Sequence[Further] = ()) -> None:
    """Writes a `PredictionLog` record for each signature, with noise, so that no recording is ever shipped."""
    signature = signature_of(window_shape)
    signal = np.random.default_rng(0).normal(size=(1, *signature.window_shape)).astype(np.float32)
    with tf.io.TFRecordWriter(str(folder / "assets.extra" / "tf_serving_warmup_requests")) as writer:
        writer.write(_record(signature.name, signature.request(signal)))
        for own in further:
            writer.write(_record(own.name, own.request(signal)))


def _record(signature_name: str, inputs: dict[str, np.ndarray]) -> bytes:
    # Five nested fields are not worth tensorflow-serving-api, which constrains the version of TensorFlow.
    predict_request = _field(1, _field(3, signature_name.encode()))
    for name, value in inputs.items():
        named_input = _field(1, name.encode()) + _field(2, tf.make_tensor_proto(value).SerializeToString())
        predict_request += _field(2, named_input)
    return _field(6, _field(1, predict_request))


def _field(number: int, payload: bytes) -> bytes:
    """A length-delimited protobuf field with a number under 16."""
    header, size = [number << 3 | 2], len(payload)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*header, size]) + payload
