"""Writing traced graphs as a SavedModel that holds only what a stock server can run."""

import re
from pathlib import Path
from typing import Any

import tensorflow as tf
from google.protobuf import message_factory

FILE_NAME = "saved_model.pb"
_UNSERVABLE_OP = re.compile(r"PyFunc|Xla|Cudnn")


def save_graphs(graphs: dict[str, Any], folder: Path) -> None:
    # Tracking just what the graphs read, and not the model, leaves out optimizer, metric and seed variables.
    root = tf.Module()
    root.weights = list(
        {id(variable): variable for graph in graphs.values() for variable in graph.variables}.values()
    )
    options = tf.saved_model.SaveOptions(experimental_custom_gradients=False)
    tf.saved_model.save(root, str(folder), signatures=graphs, options=options)
    _keep_to_stock_ops(folder)


def _keep_to_stock_ops(folder: Path) -> None:
    """Refuses ops that a server lacks, and drops requests for XLA, which Keras makes for grouped convolutions."""
    file = folder / FILE_NAME
    # The class's own module is private, but the message's name is part of the file format.
    message = tf.compat.v1.GraphDef.DESCRIPTOR.file.pool.FindMessageTypeByName("tensorflow.SavedModel")
    saved = message_factory.GetMessageClass(message).FromString(file.read_bytes())
    graph = saved.meta_graphs[0].graph_def
    nodes = [*graph.node, *(node for function in graph.library.function for node in function.node_def)]
    if unservable := sorted({node.op for node in nodes if _UNSERVABLE_OP.search(node.op)}):
        raise ValueError(
            "`model` must not use Python callbacks, XLA calls or cuDNN-only ops, which a stock server cannot "
            f"run. It uses: {', '.join(unservable)}"
        )
    if compiled := [part for part in (*nodes, *graph.library.function) if "_XlaMustCompile" in part.attr]:
        for part in compiled:
            del part.attr["_XlaMustCompile"]
        file.write_bytes(saved.SerializeToString(deterministic=True))
        # The fingerprint is optional, and describes the file as it was.
        (folder / "fingerprint.pb").unlink(missing_ok=True)
