"""Exports against TF Serving's own messages, and against its server where that is installed."""

import shutil
import subprocess
import tempfile

import grpc
import numpy as np
import pytest
import tensorflow as tf
from small_decoders import small_decoder
from tensorflow_serving.apis import predict_pb2, prediction_log_pb2, prediction_service_pb2_grpc

import keras_biosig as kb
from keras_biosig.serving import warmup

TRIALS = kb.datasets.simulate_emg(30)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    decoder = small_decoder().fit(TRIALS)
    return decoder, decoder.export(tmp_path_factory.mktemp("grasp"))


def warmup_logs(folder):
    records = tf.data.TFRecordDataset(str(folder / "assets.extra" / "tf_serving_warmup_requests"))
    return [prediction_log_pb2.PredictionLog.FromString(record.numpy()) for record in records]


@pytest.mark.parametrize("shape", [(1, 1), (2, 16), (2, 3000), (64, 10_000)])
def test_the_warm_up_is_tf_servings_message_and_depends_only_on_the_shape(shape, tmp_path):
    (tmp_path / "assets.extra").mkdir()
    warmup.write(tmp_path, shape)
    expected = prediction_log_pb2.PredictionLog()
    request, noise = expected.predict_log.request, np.random.default_rng(0).normal(size=(1, *shape))
    request.model_spec.signature_name = "serving_default"
    request.inputs["signal"].CopyFrom(tf.make_tensor_proto(noise.astype(np.float32)))
    assert warmup_logs(tmp_path) == [expected]


def test_an_export_answers_its_own_warm_up_request(exported):
    decoder, folder = exported
    requests, loaded = (
        [log.predict_log.request for log in warmup_logs(folder)],
        tf.saved_model.load(str(folder)),
    )
    expected = decoder.model_(tf.make_ndarray(requests[0].inputs["signal"]))
    assert len(requests) == 3
    for request in requests:
        inputs = {name: tf.make_ndarray(tensor) for name, tensor in request.inputs.items()}
        found = loaded.signatures[request.model_spec.signature_name](**inputs)["probabilities"]
        np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.skipif(
    not shutil.which("tensorflow_model_server"), reason="needs tensorflow_model_server on the PATH"
)
def test_the_model_server_matches_the_decoder(exported):
    decoder, folder = exported
    request = predict_pb2.PredictRequest()
    request.model_spec.name = "grasp"
    request.inputs["signal"].CopyFrom(tf.make_tensor_proto(TRIALS.X[:7], tf.float32))
    with tempfile.TemporaryDirectory() as private:
        # The server's TCP ports listen on every interface, so they stay off in favour of a socket file.
        command = ["tensorflow_model_server", "--port=0", f"--grpc_socket_path={private}/grpc"]
        server = subprocess.Popen([*command, "--model_name=grasp", f"--model_base_path={folder.parent}"])
        try:
            with grpc.insecure_channel(f"unix:{private}/grpc") as channel:
                stub = prediction_service_pb2_grpc.PredictionServiceStub(channel)
                outputs = stub.Predict(request, timeout=60, wait_for_ready=True).outputs
        finally:
            server.kill()
            server.wait()
    found = tf.make_ndarray(outputs["probabilities"])
    np.testing.assert_allclose(found, decoder.predict_proba(TRIALS[:7]), atol=1e-5)
    assert [text.decode() for text in outputs["label"].string_val] == list(
        map(str, decoder.predict(TRIALS[:7]))
    )
