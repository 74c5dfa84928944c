"""Checks an export as a stock CPU server meets it. Run as a script, this is that server's stand-in."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# Core ops with CPU kernels in TensorFlow itself. Before adding one, check that TF Serving links it.
STOCK_OPS = """
Abs AddV2 All Any ArgMax AssignVariableOp AvgPool BatchMatMulV2 BiasAdd BroadcastTo Cast ComplexAbs ConcatV2 Const
Conv2D DisableCopyOnRead Einsum Elu EnsureShape Equal Exp ExpandDims Fill FloorMod GatherV2 Greater GreaterEqual
Identity Imag LeakyRelu Less LessEqual Log LogicalAnd LogicalNot LogicalOr MatMul Max MaxPool Maximum Mean
MergeV2Checkpoints Min Minimum Mul Neg NoOp OnesLike Pack Pad PartitionedCall Placeholder Pow RFFT Range
ReadVariableOp Real RealDiv Relu Reshape RestoreV2 ReverseV2 Roll Round Rsqrt SaveV2 Select SelectV2 Shape
ShardedFilename Sigmoid Sign Sin Slice Softmax Split Sqrt Square Squeeze StatefulPartitionedCall
StatelessRandomGetKeyCounter StatelessRandomUniformV2 StatelessWhile StaticRegexFullMatch StopGradient StridedSlice
StringJoin Sub Sum Tanh TensorListFromTensor TensorListGetItem TensorListReserve TensorListSetItem TensorListStack
SplitV Tile TopKV2 Transpose Unpack VarHandleOp While ZerosLike
"""


def run_exports(jobs):
    """Runs `(version_folder, signals)` pairs through the graph loader, in one process without keras_biosig.

    Each result has "probabilities" and "label" for the batch, and "single": each row's probabilities alone.
    """
    jobs = list(jobs)
    with tempfile.TemporaryDirectory() as name:
        exchange = Path(name)
        (exchange / "folders.json").write_text(json.dumps([str(folder) for folder, _ in jobs]))
        np.savez(exchange / "signals.npz", *(np.asarray(signals, np.float32) for _, signals in jobs))
        _serve(name)
        results = []
        for index in range(len(jobs)):
            with np.load(exchange / f"{index}.npz") as arrays:
                results.append({key: arrays[key] for key in arrays} | {"label": arrays["label"].tolist()})
        return results


def run_signatures(jobs):
    """Runs `(version_folder, signature, requests)` in one such process, and returns every request's outputs.

    A request without a `state` gets that of the answer before it.
    """
    with tempfile.TemporaryDirectory() as name:
        Path(name, "jobs.pickle").write_bytes(pickle.dumps([(str(folder), *rest) for folder, *rest in jobs]))
        _serve(name)
        return pickle.loads(Path(name, "answers.pickle").read_bytes())


def _serve(exchange):
    # oneDNN and GPUs supply kernels that a stock server may lack.
    environment = os.environ | {"TF_ENABLE_ONEDNN_OPTS": "0", "CUDA_VISIBLE_DEVICES": "-1"}
    done = subprocess.run(
        [sys.executable, "-P", __file__, exchange], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-500:] + done.stderr[-4000:]


def assert_stock_ops(version_folder):
    """Fails on an op that is not listed as stock, on XLA, and on a device pin."""
    from tensorflow import raw_ops
    from tensorflow.core.protobuf.saved_model_pb2 import SavedModel

    (meta_graph,) = SavedModel.FromString(Path(version_folder, "saved_model.pb").read_bytes()).meta_graphs
    functions = meta_graph.graph_def.library.function
    own = {function.signature.name for function in functions}
    allowed = own | set(STOCK_OPS.split())
    for node in [*meta_graph.graph_def.node, *(node for function in functions for node in function.node_def)]:
        assert node.op in own or hasattr(raw_ops, node.op), f"{node.name}: unknown op {node.op}"
        assert node.op in allowed, f"{node.name}: {node.op} is not in STOCK_OPS"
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


def _run_requests(folder, which, requests):
    import tensorflow as tf

    with tf.Graph().as_default(), tf.compat.v1.Session() as session:
        signature, answers = (
            tf.compat.v1.saved_model.load(session, ["serve"], folder).signature_def[which],
            [{}],
        )
        fetches = {name: tensor.name for name, tensor in signature.outputs.items()}
        for request in requests:
            feed = {tensor.name: (answers[-1] | request)[name] for name, tensor in signature.inputs.items()}
            answers.append(session.run(fetches, feed))
    return answers[1:]


def _main(exchange):
    sys.modules["keras_biosig"] = None  # Any import of it now fails.
    if (exchange / "jobs.pickle").exists():
        answers = [_run_requests(*job) for job in pickle.loads((exchange / "jobs.pickle").read_bytes())]
        (exchange / "answers.pickle").write_bytes(pickle.dumps(answers))
        return
    signals = np.load(exchange / "signals.npz")
    for index, folder in enumerate(json.loads((exchange / "folders.json").read_text())):
        print("running", folder, flush=True)
        np.savez(exchange / f"{index}.npz", **_run_export(folder, signals[f"arr_{index}"]))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
