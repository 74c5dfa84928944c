"""Checks an export as a stock CPU server meets it. Run as a script, this is that server's stand-in."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def run_exports(jobs):
    """Runs `(version_folder, signals)` pairs through the graph loader, in one process without keras_biosig.

    Each result has "probabilities" and "label" for the batch, and "single": each row's probabilities alone.
    """
    jobs = list(jobs)
    with tempfile.TemporaryDirectory() as name:
        exchange = Path(name)
        (exchange / "folders.json").write_text(json.dumps([str(folder) for folder, _ in jobs]))
        np.savez(exchange / "signals.npz", *(np.asarray(signals, np.float32) for _, signals in jobs))
        # oneDNN and GPUs supply kernels that a stock server may lack.
        environment = os.environ | {"TF_ENABLE_ONEDNN_OPTS": "0", "CUDA_VISIBLE_DEVICES": "-1"}
        done = subprocess.run(
            [sys.executable, "-P", __file__, name], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-500:] + done.stderr[-4000:]
        results = []
        for index in range(len(jobs)):
            with np.load(exchange / f"{index}.npz") as arrays:
                results.append({key: arrays[key] for key in arrays} | {"label": arrays["label"].tolist()})
        return results


def assert_stock_ops(version_folder):
    """Fails on Python callbacks, XLA, cuDNN, a device pin, and ops that TensorFlow does not define."""
    from tensorflow import raw_ops
    from tensorflow.core.protobuf.saved_model_pb2 import SavedModel

    (meta_graph,) = SavedModel.FromString(Path(version_folder, "saved_model.pb").read_bytes()).meta_graphs
    functions = meta_graph.graph_def.library.function
    own = {function.signature.name for function in functions}
    for node in [*meta_graph.graph_def.node, *(node for function in functions for node in function.node_def)]:
        assert node.op in own or hasattr(raw_ops, node.op), f"{node.name}: unknown op {node.op}"
        assert node.op in own or not re.search("pyfunc|xla|cudnn", node.op, re.I), f"{node.name}: {node.op}"
        assert "GPU" not in node.device.upper(), f"{node.name} is pinned to {node.device}"
        assert not node.attr["_XlaMustCompile"].b, f"{node.name} needs XLA"
    for function in functions:
        assert not function.attr["_XlaMustCompile"].b, f"{function.signature.name} needs XLA"


def _run_export(folder, signals):
    import tensorflow as tf

    with tf.Graph().as_default(), tf.compat.v1.Session() as session:
        signature = tf.compat.v1.saved_model.load(session, ["serve"], folder).signature_def["serving_default"]
        fetches = {name: tensor.name for name, tensor in signature.outputs.items()}
        batch, *singles = (
            session.run(fetches, {signature.inputs["signal"].name: rows})
            for rows in (signals, *signals[:, None])
        )
    assert all(len(output) == len(signals) for output in batch.values())
    assert all(len(output) == 1 for single in singles for output in single.values())
    return {
        "probabilities": batch["probabilities"],
        "label": [label.decode() for label in batch["label"]],
        "single": np.concatenate([single["probabilities"] for single in singles]),
    }


def _main(exchange):
    sys.modules["keras_biosig"] = None  # Any import of it now fails.
    signals = np.load(exchange / "signals.npz")
    for index, folder in enumerate(json.loads((exchange / "folders.json").read_text())):
        print("running", folder, flush=True)
        np.savez(exchange / f"{index}.npz", **_run_export(folder, signals[f"arr_{index}"]))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
